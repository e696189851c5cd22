"""The linear system at one frequency: cell interiors are eliminated, and the rest is factorized once."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import splu

from femlens.wave.forms import Block
from femlens.wave.halves import Half
from femlens.wave.space import scatter_add, times

# A dense matrix on a few unknowns of the cells' edges.
BoundaryTerm = tuple[np.ndarray, np.ndarray]
_GOOD_RESIDUAL = 1e-9


class Factorization:
    """K − k²M plus the boundary terms, on one half's unknowns."""

    def __init__(self, half: Half, blocks: Sequence[Block], wavenumber: float, terms: Sequence[BoundaryTerm]) -> None:
        self._half = half
        self._interiors: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        pieces = [self._eliminate_interiors(block, wavenumber) for block in blocks]
        self._matrix = half.gather(pieces + [(dofs[None], matrix[None]) for dofs, matrix in terms], half.edge_count)
        del pieces
        # The matrix is complex symmetric: ordering it as such, and pivoting rarely, is several times quicker.
        self._lu = splu(
            self._matrix,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=1e-3,
            relax=4,
            panel_size=4,
            options={"SymmetricMode": True},
        )
        self.residual = 0.0

    def solve(self, loads: np.ndarray) -> np.ndarray:
        """Fields for loads (unknowns, n)."""
        edges, fields = self._half.on_edges, self.with_interiors(self.solve_edges(self.onto_edges(loads)))
        for dofs, inverse, _ in self._interiors:
            fields[dofs[:, edges:]] += times(inverse, loads[dofs[:, edges:]])
        return fields

    def onto_edges(self, loads: np.ndarray) -> np.ndarray:
        """The loads on the edges that do there what these do. It is the transpose of :meth:`with_interiors`."""
        half, edges = self._half, self._half.on_edges
        reduced = loads[: half.edge_count].astype(complex)
        for dofs, _, coupling in self._interiors:
            pushed = scatter_add(dofs[:, :edges], times(coupling.mT, loads[dofs[:, edges:]]), half.size + 1)
            reduced -= pushed[: half.edge_count]
        return reduced

    def solve_edges(self, loads: np.ndarray) -> np.ndarray:
        """For loads and fields on the cells' edges alone. ``residual`` keeps the worst relative residual so far."""
        fields = self._lu.solve(loads.astype(complex, order="F"))
        # Of many loads, a few random mixes show as much as all would.
        count = loads.shape[1]
        mix = np.eye(count) if count <= 4 else np.random.default_rng(0).standard_normal((count, 2))
        scale = np.maximum(np.linalg.norm(loads @ mix, axis=0), np.finfo(float).tiny)
        # Rare pivoting can lose digits, which iterative refinement wins back.
        for refinements_left in (2, 1, 0):
            residual = float((np.linalg.norm(loads @ mix - self._matrix @ (fields @ mix), axis=0) / scale).max())
            if residual < _GOOD_RESIDUAL or not refinements_left:
                break
            fields += self._lu.solve(loads - self._matrix @ fields)
        self.residual = float(np.maximum(self.residual, residual))
        return fields

    def estimate_edges(self, loads: np.ndarray) -> np.ndarray:
        """As :meth:`solve_edges` without its check, for where a few digits are enough."""
        return self._lu.solve(loads)

    def with_interiors(self, on_edges: np.ndarray) -> np.ndarray:
        """The whole of fields that have no load inside the cells."""
        half, edges = self._half, self._half.on_edges
        fields = np.zeros((half.size + 1, on_edges.shape[1]), dtype=complex)
        fields[: half.edge_count] = on_edges
        for dofs, _, coupling in self._interiors:
            fields[dofs[:, edges:]] = -times(coupling, fields[dofs[:, :edges]])
        return fields[:-1]

    def _eliminate_interiors(self, block: Block, wavenumber: float) -> BoundaryTerm:
        edges, dofs = self._half.on_edges, self._half.cell_dofs[block.cells]
        matrix = block.stiffness - wavenumber**2 * block.mass
        inverse = np.linalg.inv(matrix[:, edges:, edges:])
        coupling = inverse @ matrix[:, edges:, :edges]
        self._interiors.append((dofs, inverse, coupling))
        return dofs[:, :edges], matrix[:, :edges, :edges] - matrix[:, :edges, edges:] @ coupling
