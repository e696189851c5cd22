"""A refractive index that depends on radius alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

IndexLaw = Callable[[np.ndarray], np.ndarray]
_LEAST_ROWS = 1000


class Layer(NamedTuple):
    """A uniform layer has its ``peak_index`` throughout. A graded one has a ``law`` of the radius, smooth
    between its knots.
    """

    outer_mm: float
    peak_index: float
    law: IndexLaw | None = None
    knots_mm: np.ndarray = np.array([])


@dataclass(frozen=True)
class Profile:
    """Concentric layers, numbered from the centre. Outside the last is air.

    Layer i ends at ``outer_mm[i]``, and has the uniform index ``indices[i]`` unless it is one of the ``graded``.
    """

    outer_mm: np.ndarray
    indices: np.ndarray
    graded: Mapping[int, Layer] = field(default_factory=dict)

    @classmethod
    def of_layers(cls, layers: Sequence[Layer]) -> "Profile":
        graded = {number: layer for number, layer in enumerate(layers) if layer.law is not None}
        outer_mm, indices = np.array([layer[:2] for layer in layers]).T
        return cls(outer_mm, indices, graded)

    @property
    def edges_mm(self) -> np.ndarray:
        return np.append(0.0, self.outer_mm)

    @property
    def is_singular(self) -> bool:
        """Whether the index grows without bound at the centre."""
        return bool(np.isinf(self.indices[0]))

    def index(self, radius_mm: np.ndarray, layer: np.ndarray | int | None = None) -> np.ndarray:
        """The index at each radius. Naming the layer settles which side of a step is meant."""
        if layer is None:
            layer = np.searchsorted(self.outer_mm, radius_mm)
        layer = np.broadcast_to(np.minimum(layer, len(self.outer_mm)), np.shape(radius_mm))
        index = np.append(self.indices, 1.0)[layer]
        for number, (outer_mm, _, law, _) in self.graded.items():
            if law is not None and (here := layer == number).any():
                index[here] = law(np.minimum(radius_mm[here], outer_mm))
        return index

    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """Radii and indices out to the rim, with a step as two samples of one radius. A singular centre is left out."""
        edges = self.edges_mm
        counts = np.ceil(_LEAST_ROWS * np.diff(edges) / edges[-1]).astype(int) + 1
        radius_mm = np.concatenate([np.linspace(edges[i], edges[i + 1], count) for i, count in enumerate(counts)])
        kept = slice(self.is_singular, None)
        radius_mm, index = radius_mm[kept], self.index(radius_mm[kept], np.repeat(np.arange(len(counts)), counts)[kept])
        is_new = np.append(True, (np.diff(radius_mm) > 0) | (np.abs(np.diff(index)) > 1e-8))
        return radius_mm[is_new], index[is_new]
