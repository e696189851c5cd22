"""The linear system at one frequency: cell interiors are eliminated, and the rest is factorized once."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from femlens.wave.forms import Block
from femlens.wave.space import Space, scatter_add

# A dense matrix on a few unknowns of the cells' edges.
BoundaryTerm = tuple[np.ndarray, np.ndarray]
GOOD_RESIDUAL = 1e-8


class Factorization:
    """K − k²M plus the boundary terms, with the field held at zero on metal."""

    def __init__(self, space: Space, blocks: Sequence[Block], wavenumber: float, terms: Sequence[BoundaryTerm]) -> None:
        self._space = space
        self._on_edges = 3 * space.element.maxdeg
        is_free = np.zeros(space.size, dtype=bool)
        is_free[space.cell_dofs[:, : self._on_edges]] = True
        is_free[space.facet_dofs("metal")] = False
        self._free = np.flatnonzero(is_free)
        self._interiors: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        pieces = [self._eliminate_interiors(block, wavenumber) for block in blocks]
        self._matrix = self._gather(pieces + [(dofs[None], matrix[None]) for dofs, matrix in terms])
        del pieces
        # The matrix is complex symmetric: ordering it as such, and pivoting rarely, is several times quicker.
        self._lu = splu(
            self._matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True}
        )
        self.residual = 0.0

    def solve(self, loads: np.ndarray) -> np.ndarray:
        """Fields for loads (unknowns, n). ``residual`` keeps the worst relative residual so far."""
        edges, reduced = self._on_edges, loads.astype(complex)
        for dofs, _, coupling in self._interiors:
            if (inside := loads[dofs[:, edges:]]).any():
                reduced -= scatter_add(dofs[:, :edges], coupling.mT @ inside, len(loads))
        fields = np.zeros_like(reduced)
        fields[self._free] = self._solve_edges(reduced[self._free])
        for dofs, inverse, coupling in self._interiors:
            fields[dofs[:, edges:]] = inverse @ loads[dofs[:, edges:]] - coupling @ fields[dofs[:, :edges]]
        return fields

    def _solve_edges(self, loads: np.ndarray) -> np.ndarray:
        fields, remainder = np.zeros_like(loads), loads
        scale = np.maximum(np.linalg.norm(loads, axis=0), np.finfo(float).tiny)
        # Rare pivoting can lose digits, which iterative refinement wins back.
        for _ in range(3):
            fields += self._lu.solve(remainder)
            remainder = loads - self._matrix @ fields
            residual = float((np.linalg.norm(remainder, axis=0) / scale).max())
            if residual < GOOD_RESIDUAL:
                break
        self.residual = float(np.maximum(self.residual, residual))
        return fields

    def _eliminate_interiors(self, block: Block, wavenumber: float) -> BoundaryTerm:
        edges, dofs = self._on_edges, self._space.cell_dofs[block.cells]
        matrix = block.stiffness - wavenumber**2 * block.mass
        inverse = np.linalg.inv(matrix[:, edges:, edges:])
        coupling = inverse @ matrix[:, edges:, :edges]
        self._interiors.append((dofs, inverse, coupling))
        return dofs[:, :edges], matrix[:, :edges, :edges] - matrix[:, :edges, edges:] @ coupling

    def _gather(self, pieces: Sequence[BoundaryTerm]) -> sparse.csc_array:
        size = len(self._free)
        # Unknowns on metal go to one spare row and column, which are then cut off.
        number = np.full(self._space.size, size, dtype=np.int32)
        number[self._free] = np.arange(size)
        rows = np.concatenate([np.repeat(number[dofs], dofs.shape[1], axis=1).ravel() for dofs, _ in pieces])
        columns = np.concatenate([np.tile(number[dofs], dofs.shape[1]).ravel() for dofs, _ in pieces])
        values = np.concatenate([matrix.ravel() for _, matrix in pieces], dtype=complex)
        return sparse.csc_array((values, (rows, columns)), shape=(size + 1, size + 1))[:size, :size]
