"""The finite-element space on a tagged mesh: its unknowns, and integrals over its cells and edges."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from skfem.assembly import Dofs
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
        self._nodes = (tagged.mesh.doflocs[0] + 1j * tagged.mesh.doflocs[1])[tagged.mesh.dofs.element_dofs.T]
        self._geometry = self._geometry_table(self._reference)

    def cell_rule(self, cells: np.ndarray) -> CellRule:
        points, along_u, along_v = self._nodes[cells] @ self._geometry
        determinant = (along_u.conj() * along_v).imag
        if not (determinant * determinant[:, :1] > 0).all():
            raise RuntimeError("the mesh has a folded element")
        gradients = np.array([-1j * along_v, 1j * along_u]) / determinant
        return CellRule(cells, points, np.abs(determinant) * self._weights, gradients)

    def dof_points(self) -> np.ndarray:
        points = np.empty(self.size, dtype=complex)
        points[self.cell_dofs] = self._nodes @ self._geometry_table(self.element.doflocs.T)[0]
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

    def facet_loads(
        self, name: str, profiles: Callable[[np.ndarray], np.ndarray], extra_points: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns on a boundary, and ∫ profile·v ds for each. ``profiles`` adds a last axis to complex points."""
        order, mesh = self.element.maxdeg, self.tagged.mesh
        nodes, weights = np.polynomial.legendre.leggauss(2 * order + 4 + extra_points)
        on_edge = np.array([(nodes + 1) / 2, np.zeros_like(nodes)])
        shapes = [mesh.elem().lbasis(on_edge, node) for node in (0, 1, 3, 4, 5)]
        x, y = mesh.doflocs[:, _along_facets(mesh.dofs, self.tagged, name)]
        points = (x + 1j * y) @ np.array([value for value, _ in shapes])
        lengths_mm = np.abs((x + 1j * y) @ np.array([slope[0] for _, slope in shapes])) * weights / 2
        basis = self.element.tabulate(on_edge)[0][:, [0, 1, *range(3, order + 2)]]
        dofs, local = np.unique(self.facet_dofs(name), return_inverse=True)
        return dofs, scatter_add(local, basis.T @ (lengths_mm[..., None] * profiles(points)), len(dofs))

    def _geometry_table(self, points: np.ndarray) -> np.ndarray:
        """The mesh's shape functions and their two derivatives at reference points, as (3, nodes, points)."""
        shapes = [self.tagged.mesh.elem().lbasis(points, node) for node in range(self._nodes.shape[1])]
        return np.array([[value, *slopes] for value, slopes in shapes]).swapaxes(0, 1)


def scatter_add(rows: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """Sum values (..., n) into the rows (...) of a (size, n) array."""
    summing = sparse.csc_array((np.ones(rows.size), rows.ravel(), np.arange(rows.size + 1)), shape=(size, rows.size))
    return summing @ values.reshape(rows.size, values.shape[-1])


def _along_facets(dofs: Dofs, tagged: TaggedMesh, name: str) -> np.ndarray:
    facets = tagged.facets[name]
    return np.vstack([dofs.nodal_dofs[0, tagged.mesh.facets[:, facets]], dofs.facet_dofs[:, facets]]).T


def times(matrix: Any, values: np.ndarray) -> np.ndarray:
    """A dense or sparse matrix times complex values. A real one stays real, which halves the work."""
    if np.iscomplexobj(matrix):
        return matrix @ values
    return (matrix @ np.ascontiguousarray(values, dtype=complex).view(float)).view(complex)
