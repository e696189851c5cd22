"""Many frequencies from a few factorizations: a basis of fields, enriched until every frequency's residual is small.

Nothing is interpolated between frequencies. A resonance that the basis lacks leaves a residual at the frequencies
that excite it, so it is found and added.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg, sparse

from femlens.wave.model import HalfModel, Reading, Setting
from femlens.wave.space import times

FEWEST_FOR_A_BASIS = 12
# Fields added for each factorization and beam: the solution and its first changes with frequency.
_MOMENTS = 6
_TRAINING_FREQUENCIES = 16
_MOST_FIELDS = 700
# A residual's norm is read from so many random projections: the chance of reading a third of it is below 1e-9.
_PROJECTIONS = 32


def solve_by_reduced_basis(
    model: HalfModel, settings: Sequence[Setting], tolerance: float, keep_at_ghz: float, tick: Callable[[], None]
) -> list[Reading]:
    """``tick`` is called between steps, and may raise to stop the work."""
    basis = _Basis(model)
    training = set(np.linspace(0, len(settings) - 1, _TRAINING_FREQUENCIES).round().astype(int).tolist())
    readings: dict[int, Reading] = {}
    worst, factorized = len(settings) // 2, set()
    while worst not in factorized and basis.size < _MOST_FIELDS:
        tick()
        factorized.add(worst)
        basis.enrich(settings[worst], settings[worst - 1 if worst else 1])
        residuals = {index: basis.solve(settings[index])[2] for index in training}
        if max(residuals.values()) <= tolerance:
            residuals = {}
            for index in sorted(set(range(len(settings))) - set(readings)):
                tick()
                reading = basis.read(settings[index], settings[index].freq_ghz == keep_at_ghz)
                if reading.residual <= tolerance:
                    readings[index] = reading
                else:
                    residuals[index] = reading.residual
            if not residuals:
                break
            training = set(sorted(residuals, key=residuals.__getitem__)[-_TRAINING_FREQUENCIES:])
        worst = max(residuals, key=residuals.__getitem__)
    for index in sorted(set(range(len(settings))) - set(readings)):
        tick()
        readings[index] = model.solve(settings[index], settings[index].freq_ghz == keep_at_ghz)
    return [readings[index] for index in range(len(settings))]


class _Basis:
    """Orthonormal fields V, and the model projected as Vᴴ·A·V, which loses power as A does and so stays regular."""

    def __init__(self, model: HalfModel) -> None:
        self._model, size, self._edges = model, model.half.size, model.half.edge_count
        stiffness, self._mass = (model.matrix(model.blocks, part) for part in ("stiffness", "mass"))
        loss = -model.matrix(lossy, "mass").imag if (lossy := model.lossy_blocks()) else sparse.csr_array((size, size))
        # Real and imaginary parts are each symmetric, so their projections are Hermitian: new columns give new rows.
        self._parts = [part.copy() for matrix in (stiffness, self._mass) for part in (matrix.real, matrix.imag)] + [
            loss
        ]
        for part in self._parts:
            part.eliminate_zeros()
        self._loads = model.unit_loads(model.driven)
        self._load_norms = np.linalg.norm(self._loads, axis=0)
        self._sketch = np.random.default_rng(0).standard_normal((_PROJECTIONS, size)) / np.sqrt(_PROJECTIONS)
        self._sketched_probes = model.measure(self._sketch.T).T
        # Stored as rows, so that adding some copies none.
        self._fields = np.empty((_MOST_FIELDS + _MOMENTS * len(model.driven), size), dtype=complex)
        # Of each part, and then of the dispersion.
        self._projected = np.zeros((6, 0, 0), dtype=complex)
        self._sketched = np.zeros((2, _PROJECTIONS, 0), dtype=complex)
        self._amplitudes = np.zeros((len(model.rows), 0), dtype=complex)

    @property
    def size(self) -> int:
        return self._amplitudes.shape[1]

    def enrich(self, setting: Setting, neighbour: Setting) -> None:
        model, system = self._model, self._model.factorize(setting)
        moments = [system.with_interiors(system.solve_edges(self._loads))]
        weight_change = (neighbour.weights - setting.weights)[model.rows, None]
        for _ in range(_MOMENTS - 1):
            loads = (setting.wavenumber**2 - neighbour.wavenumber**2) * (self._mass @ moments[-1])
            loads[: self._edges] += model.loads(weight_change * model.measure(moments[-1]))
            moments.append(system.solve(loads / np.linalg.norm(loads, axis=0)))
        self._add(np.hstack(moments))

    def solve(self, setting: Setting) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray, float]:
        """The reduced system's factors, its solution, and the worst relative residual in the whole system."""
        square, weights, driven = setting.wavenumber**2, setting.weights[self._model.rows], self._model.driven
        active = np.flatnonzero(weights)
        coupled = self._amplitudes[active]
        matrix = (
            self._stiffness_and_mass[0]
            - square * self._stiffness_and_mass[1]
            + coupled.conj().T @ (weights[active, None] * coupled)
        )
        factors = linalg.lu_factor(matrix, overwrite_a=True, check_finite=False)
        mix = linalg.lu_solve(factors, self._amplitudes[driven].conj().T, check_finite=False)
        remainder = (self._sketched[0] - square * self._sketched[1]) @ mix - self._sketched_probes[:, driven]
        remainder += self._sketched_probes[:, active] @ (weights[active, None] * (coupled @ mix))
        return (
            factors,
            mix,
            float(np.nan_to_num(np.linalg.norm(remainder, axis=0) / self._load_norms, nan=np.inf).max()),
        )

    def read(self, setting: Setting, keep_fields: bool) -> Reading:
        factors, mix, residual = self.solve(setting)
        amplitudes = self._amplitudes @ mix
        loads = setting.wavenumber**2 * self._projected[5] @ mix
        loads += self._amplitudes.conj().T @ (setting.errors[self._model.rows, None] * amplitudes)
        drift = self._amplitudes @ linalg.lu_solve(factors, loads, check_finite=False)
        heat = (mix.conj() * (self._projected[4] @ mix)).real.sum(axis=0)
        fields = self._fields[: self.size].T @ mix if keep_fields else None
        return self._model.reading(amplitudes, drift, heat, residual, fields)

    def _add(self, fields: np.ndarray) -> None:
        old, known = self.size, self._fields[: self.size]
        fields = fields / np.linalg.norm(fields, axis=0)
        # Twice, because the first pass loses what it divides by.
        for least in (1e-7, 0.5):
            fields -= known.T @ (known @ fields.conj()).conj()
            sizes, directions = np.linalg.eigh(fields.conj().T @ fields)
            kept = sizes > max(least**2 * sizes[-1], 1e-22)
            fields = fields @ (directions[:, kept] / np.sqrt(sizes[kept]))
        self._fields[old : old + fields.shape[1]] = fields.T
        known = self._fields[: old + fields.shape[1]]
        products = [times(part, fields) for part in self._parts] + [self._model.dispersion_times(fields)]
        columns = np.array([_projection(known, product) for product in products])
        self._projected = np.pad(self._projected, ((0, 0), (0, fields.shape[1]), (0, fields.shape[1])))
        self._projected[:, old:], self._projected[:, :, old:] = columns.conj().mT, columns
        self._stiffness_and_mass = self._projected[0:4:2] + 1j * self._projected[1:4:2]
        sketched = [times(self._sketch, real + 1j * imaginary) for real, imaginary in (products[:2], products[2:4])]
        self._sketched = np.concatenate([self._sketched, sketched], axis=2)
        self._amplitudes = np.hstack([self._amplitudes, self._model.measure(fields)])


def _projection(known: np.ndarray, product: np.ndarray) -> np.ndarray:
    """Vᴴ·product. The PML's parts, for one, touch few unknowns."""
    rows = np.flatnonzero(product.any(axis=1))
    if len(rows) < len(product) / 4:
        return (known[:, rows] @ product[rows].conj()).conj()
    return (known[:, : len(product)] @ product.conj()).conj()
