"""Quartic triangles that follow the circles, and the tags that the solver needs on them."""

from dataclasses import dataclass

import numpy as np
from skfem import ElementTriP4, MeshTri1

# Each geometry node's barycentric coordinates, (3, 15).
NODE_WEIGHTS = np.vstack([1 - ElementTriP4.doflocs.sum(axis=1), *ElementTriP4.doflocs.T])


@dataclass(repr=False)
class MeshTri4(MeshTri1):
    """A scikit-fem mesh of quartic triangles. Each triangle's vertices must ascend, or high orders tear apart."""

    elem: type = ElementTriP4
    affine: bool = False
    sort_t: bool = False


@dataclass(frozen=True)
class TaggedMesh:
    """``layer`` numbers each triangle's layer of the lens. The next number is air, and the one after it the PML.

    ``facets`` names the boundaries: "metal" (with the PML's end), "far" (the PML's inner circle), "rim" (the lens's
    outer circle), "port1", ... With ``axis_deg``, the second half of the triangles mirrors the first about that line.
    """

    mesh: MeshTri4
    layer: np.ndarray
    facets: dict[str, np.ndarray]
    axis_deg: float | None = None

    @property
    def solved_cells(self) -> np.ndarray:
        return np.arange(len(self.layer) // (1 if self.axis_deg is None else 2))

    @property
    def in_pml(self) -> np.ndarray:
        return self.layer == self.layer.max()

    @property
    def far_radius_mm(self) -> float:
        return self.radius_mm("far")

    def radius_mm(self, circle: str) -> float:
        return float(np.hypot(*self.mesh.doflocs[:, self.mesh.facets[0, self.facets[circle][0]]]))


def curved_mesh(points: np.ndarray, triangles: np.ndarray, circle: np.ndarray, polar: np.ndarray) -> MeshTri4:
    """Curve straight triangles (n, 3) on complex points.

    ``circle`` numbers the circle that each point is on, or is −1. ``polar`` triangles become straight in
    (radius, angle). In the others, an edge with both ends on one circle becomes its arc.
    """
    triangles = np.sort(triangles, axis=1)
    vertices = points[triangles]
    nodes = vertices @ NODE_WEIGHTS
    nodes[polar] = _polar_blend(vertices[polar], NODE_WEIGHTS)
    for first, second in ((0, 1), (1, 2), (0, 2)):
        on = circle[triangles[:, [first, second]]]
        bent = ~polar & (on[:, 0] >= 0) & (on[:, 0] == on[:, 1])
        nodes[bent] += _bulge(vertices[bent][:, [first, second]], NODE_WEIGHTS[first], NODE_WEIGHTS[second])
    topology = np.ascontiguousarray(triangles.T)
    dofs = MeshTri4(np.array([points.real, points.imag]), topology).dofs
    located = np.empty(dofs.N, dtype=complex)
    located[dofs.element_dofs.T] = nodes
    return MeshTri4(np.array([located.real, located.imag]), topology)


def _polar_blend(vertices: np.ndarray, weights: np.ndarray) -> np.ndarray:
    heading = vertices[:, :1] / np.abs(vertices[:, :1])
    return heading * (np.abs(vertices) @ weights) * np.exp(1j * np.angle(vertices / heading) @ weights)


def _bulge(ends: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The arc's offset from its chord, faded smoothly to nothing on the triangle's other two edges."""
    along = np.array([1 + first - second, 1 + second - first]) / 2
    fade = np.divide(first * second, along.prod(axis=0), out=np.zeros_like(first), where=first * second > 0)
    return fade * (_polar_blend(ends, along) - ends @ along)
