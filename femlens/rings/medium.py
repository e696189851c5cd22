"""The lens as the wave sees it: concentric layers of complex permittivity."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femlens.design.limits import TOUCH_MM
from femlens.design.ring_table import Ring
from femlens.errors import InputError
from femlens.optics.profile import Layer, Profile

_INDEX_RATIO_PER_LAYER = 1.3
# A change in the index's slope, per lens radius, that an element should not straddle.
_CORNER = 0.05
_MOST_CORNERS = 40


@dataclass(frozen=True)
class Medium:
    """A profile with a loss tangent per layer."""

    profile: Profile
    loss_tangents: np.ndarray

    @classmethod
    def smooth(cls, profile: Profile) -> "Medium":
        """A graded layer is cut at its corners and wherever its index has changed much, for the mesh to follow."""
        if profile.is_singular:
            raise InputError(
                "this lens has a singular centre, where its index grows without bound, so it cannot be solved or made. "
                "Cap the index with lens.max_index, or give [rings]."
            )
        layers = []
        for number, (inner_mm, outer_mm) in enumerate(pairwise(profile.edges_mm)):
            if number not in profile.graded:
                layers.append(Layer(outer_mm, profile.indices[number]))
                continue
            for start_mm, stop_mm in pairwise(_cuts_mm(profile, number, inner_mm, outer_mm)):
                highest = profile.index(np.linspace(start_mm, stop_mm, 65), number).max()
                layers.append(profile.graded[number]._replace(outer_mm=stop_mm, peak_index=highest))
        return cls(Profile.of_layers(layers), np.zeros(len(layers)))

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
        """ε(1 − j·tanδ) per layer. For a graded one, its highest."""
        return self.profile.indices**2 * (1 - 1j * self.loss_tangents)

    def permittivity(self, radius_mm: np.ndarray, layer: np.ndarray) -> np.ndarray:
        """ε(1 − j·tanδ) at points of known layers. Any number past the last layer is air."""
        loss_tangent = np.append(self.loss_tangents, 0.0)[np.minimum(layer, len(self.outer_mm))]
        return self.profile.index(radius_mm, layer) ** 2 * (1 - 1j * loss_tangent)


def _cuts_mm(profile: Profile, layer: int, inner_mm: float, outer_mm: float) -> np.ndarray:
    radii_mm = np.linspace(inner_mm, outer_mm, 2001)
    index = profile.index(radii_mm, layer)
    change = np.append(0, np.cumsum(np.abs(np.diff(np.log(index)))))
    count = max(int(np.ceil(change[-1] / np.log(_INDEX_RATIO_PER_LAYER) - 0.3)), 1)
    cuts_mm = np.interp(change[-1] * np.arange(1, count) / count, change, radii_mm)
    step_mm, knots_mm = 1e-6 * outer_mm, profile.graded[layer].knots_mm
    knots_mm = knots_mm[(knots_mm > inner_mm + 2 * step_mm) & (knots_mm < outer_mm - 2 * step_mm)]
    kinks = np.abs(profile.index(knots_mm[:, None] + step_mm * np.array([-1, 0, 1]), layer) @ [1, -2, 1]) * 1e6
    sharpest = np.argsort(-kinks)[:_MOST_CORNERS]
    cuts_mm = np.union1d([inner_mm, *cuts_mm], knots_mm[sharpest[kinks[sharpest] > _CORNER]])
    return np.append(cuts_mm[np.diff(cuts_mm, append=outer_mm) > step_mm], outer_mm)
