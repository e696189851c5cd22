"""A refractive index that depends on radius alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_LEAST_ROWS = 1000


@dataclass(frozen=True)
class Profile:
    """Concentric layers, numbered from the centre. Outside the last is air.

    Layer i ends at ``outer_mm[i]`` and has the uniform index ``indices[i]``, except that
    ``core``, where given, is the index of layer 0 as a function of radius.
    """

    outer_mm: np.ndarray
    indices: np.ndarray
    core: Callable[[np.ndarray], np.ndarray] | None = None

    def index(self, radius_mm: np.ndarray, layer: np.ndarray | None = None) -> np.ndarray:
        """The index at each radius. Naming the layer settles which side of a step is meant."""
        if layer is None:
            layer = np.searchsorted(self.outer_mm, radius_mm)
        layer = np.broadcast_to(np.minimum(layer, len(self.outer_mm)), np.shape(radius_mm))
        index = np.append(self.indices, 1.0)[layer]
        if self.core is not None:
            index[layer == 0] = self.core(np.minimum(radius_mm[layer == 0], self.outer_mm[0]))
        return index

    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """Radii and indices from the centre to the rim, with a step as two samples of one radius."""
        edges = np.append(0.0, self.outer_mm)
        counts = np.ceil(_LEAST_ROWS * np.diff(edges) / edges[-1]).astype(int) + 1
        radius_mm = np.concatenate([np.linspace(edges[i], edges[i + 1], count) for i, count in enumerate(counts)])
        return radius_mm, self.index(radius_mm, np.repeat(np.arange(len(counts)), counts))
