"""The finite-element space on a tagged mesh: its unknowns, and integrals over its cells and edges."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from skfem.assembly import Dofs
from skfem.mapping import MappingIsoparametric
from skfem.quadrature import get_quadrature

from femlens.meshing.curved import TaggedMesh
from femlens.wave.element import LagrangeTriangle

_HIGHEST_QUADRATURE = 19


@dataclass(frozen=True)
class CellRule:
    """A quadrature rule on some cells. Arrays are (cells, points), and positions are complex."""

    cells: np.ndarray
    points: np.ndarray
    weights_mm2: np.ndarray
    # Per reference coordinate, its gradient as a complex vector: (2, cells, points).
    gradients: np.ndarray


class Space:
    def __init__(self, tagged: TaggedMesh, order: int) -> None:
        self.tagged = tagged
        self.element = LagrangeTriangle(order)
        self.dofs = Dofs(tagged.mesh, self.element)
        self.size = int(self.dofs.N)
        self.cell_dofs: np.ndarray = np.ascontiguousarray(self.dofs.element_dofs.T)
        self._reference, self._weights = get_quadrature(self.element.refdom, min(2 * order + 1, _HIGHEST_QUADRATURE))
        self.table = self.element.tabulate(self._reference)

    def cell_rule(self, cells: np.ndarray) -> CellRule:
        mapping = self._mapping()
        (xu, xv), (yu, yv) = mapping.DF(self._reference, cells)
        determinant = xu * yv - xv * yu
        if not (determinant * determinant[:, :1] > 0).all():
            raise RuntimeError("the mesh has a folded element")
        x, y = mapping.F(self._reference, cells)
        gradients = np.array([yv - 1j * xv, 1j * xu - yu]) / determinant
        return CellRule(cells, x + 1j * y, np.abs(determinant) * self._weights, gradients)

    def dof_points(self) -> np.ndarray:
        x, y = self._mapping().F(self.element.doflocs.T)
        points = np.empty(self.size, dtype=complex)
        points[self.cell_dofs] = x + 1j * y
        return points

    def values(self, fields: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Fields (unknowns, n) at the cells' quadrature points, as (cells, points, n)."""
        return self.table[0] @ fields[self.cell_dofs[cells]]

    def cell_loads(self, rule: CellRule, sources: np.ndarray) -> np.ndarray:
        """∫ source·v for every basis function v. Sources are (cells, points, n), and loads (unknowns, n)."""
        return scatter_add(
            self.cell_dofs[rule.cells], self.table[0].T @ (rule.weights_mm2[..., None] * sources), self.size
        )

    def facet_dofs(self, name: str) -> np.ndarray:
        """Per facet of a boundary, its two ends' unknowns and then those between."""
        return _along_facets(self.dofs, self.tagged, name)

    def facet_loads(self, name: str, profiles: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns on a boundary, and ∫ profile·v ds for each. ``profiles`` adds a last axis to complex points."""
        order, mesh = self.element.maxdeg, self.tagged.mesh
        nodes, weights = np.polynomial.legendre.leggauss(2 * order + 4)
        on_edge = np.array([(nodes + 1) / 2, np.zeros_like(nodes)])
        shapes = [mesh.elem().lbasis(on_edge, node) for node in (0, 1, 3, 4, 5)]
        x, y = mesh.doflocs[:, _along_facets(mesh.dofs, self.tagged, name)]
        points = (x + 1j * y) @ np.array([value for value, _ in shapes])
        lengths_mm = np.abs((x + 1j * y) @ np.array([slope[0] for _, slope in shapes])) * weights / 2
        basis = self.element.tabulate(on_edge)[0][:, [0, 1, *range(3, order + 2)]]
        dofs, local = np.unique(self.facet_dofs(name), return_inverse=True)
        return dofs, scatter_add(local, basis.T @ (lengths_mm[..., None] * profiles(points)), len(dofs))

    def _mapping(self) -> MappingIsoparametric:
        # A new one each time: the mesh's own would keep every Jacobian that it has computed.
        return MappingIsoparametric(self.tagged.mesh, self.tagged.mesh.elem())


def scatter_add(rows: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """Sum values (..., n) into the rows (...) of a (size, n) array."""
    summing = sparse.csc_array((np.ones(rows.size), rows.ravel(), np.arange(rows.size + 1)), shape=(size, rows.size))
    return summing @ values.reshape(rows.size, values.shape[-1])


def _along_facets(dofs: Dofs, tagged: TaggedMesh, name: str) -> np.ndarray:
    facets = tagged.facets[name]
    return np.vstack([dofs.nodal_dofs[0, tagged.mesh.facets[:, facets]], dofs.facet_dofs[:, facets]]).T
