"""The antenna as things to make. An outline is a closed polygon of points radius + j·z, to be turned about z."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from femlens.design.horn_shape import HornShape
from femlens.design.limits import TOUCH_MM
from femlens.design.ring_table import Ring

Material = tuple[float, float]


@dataclass(frozen=True)
class RingSet:
    """Rings that reach from z = −height/2 to height/2. A base of the first material takes up the bottom of that."""

    rings: tuple[Ring, ...]
    height_mm: float
    base_mm: float = 0.0

    @property
    def materials(self) -> list[Material]:
        """Permittivity and loss tangent, from the centre outwards."""
        return list(dict.fromkeys(ring[2:] for ring in self.rings))

    def all_outlines(self) -> list[np.ndarray]:
        return [outline for material in self.materials for outline in self.outlines(material)]

    def outlines(self, material: Material) -> list[np.ndarray]:
        """One for each separate piece, counter-clockwise. Rings of one material that touch are one."""
        spans: list[list[float]] = []
        for ring in (ring for ring in self.rings if ring[2:] == material):
            if spans and ring.inner_mm - spans[-1][1] <= TOUCH_MM:
                spans[-1][1] = ring.outer_mm
            else:
                spans.append([ring.inner_mm * (ring.inner_mm > TOUCH_MM), ring.outer_mm])
        bottom, top = -0.5j * self.height_mm, 0.5j * self.height_mm
        floor = bottom + 1j * self.base_mm
        teeth = [[outer + floor, outer + top, inner + top, inner + floor] for inner, outer in spans]
        if not self.base_mm or material != self.materials[0]:
            return [np.array(tooth) for tooth in teeth]
        rim_mm = self.rings[-1].outer_mm
        comb = [bottom, rim_mm + bottom, rim_mm + floor, *(point for tooth in teeth[::-1] for point in tooth), floor]
        # A point that is listed twice lies on a straight side.
        return [np.array([point for point, run in groupby(comb) if len(list(run)) == 1])]


def plate_outlines(horn: HornShape) -> list[np.ndarray]:
    return [horn.outline, horn.outline.conj()[::-1]]
