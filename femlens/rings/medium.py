"""The lens as the wave sees it: concentric layers of complex permittivity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femlens.design.limits import TOUCH_MM
from femlens.design.ring_table import Ring
from femlens.optics.profile import Profile


@dataclass(frozen=True)
class Medium:
    """A profile with a loss tangent per layer."""

    profile: Profile
    loss_tangents: np.ndarray

    @classmethod
    def smooth(cls, profile: Profile) -> "Medium":
        return cls(profile, np.zeros(len(profile.outer_mm)))

    @classmethod
    def of_rings(cls, rings: Sequence[Ring], air_to_mm: float = 0.0) -> "Medium":
        """Rings listed from the centre outwards, with air in the gaps and on to ``air_to_mm``."""
        layers, reached_mm = [], 0.0
        for ring in rings:
            if ring.inner_mm > reached_mm + TOUCH_MM:
                layers.append((ring.inner_mm, 1.0, 0.0))
            layers.append((ring.outer_mm, ring.permittivity, ring.loss_tangent))
            reached_mm = ring.outer_mm
        if air_to_mm > reached_mm + TOUCH_MM:
            layers.append((air_to_mm, 1.0, 0.0))
        outer_mm, permittivities, loss_tangents = np.array(layers).T
        return cls(Profile(outer_mm, np.sqrt(permittivities)), loss_tangents)

    @property
    def outer_mm(self) -> np.ndarray:
        return self.profile.outer_mm

    @property
    def radius_mm(self) -> float:
        return float(self.outer_mm[-1])

    @property
    def layer_permittivities(self) -> np.ndarray:
        """ε(1 − j·tanδ) per layer. For a graded core, its highest."""
        return self.profile.indices**2 * (1 - 1j * self.loss_tangents)

    def permittivity(self, radius_mm: np.ndarray, layer: np.ndarray) -> np.ndarray:
        """ε(1 − j·tanδ) at points of known layers. Any number past the last layer is air."""
        loss_tangent = np.append(self.loss_tangents, 0.0)[np.minimum(layer, len(self.outer_mm))]
        return self.profile.index(radius_mm, layer) ** 2 * (1 - 1j * loss_tangent)
