"""The surroundings' answer to every harmonic over a band, from their fields at a few frequencies.

Those fields are the reduced basis. At any other frequency they are mixed so as to leave the least residual, and the
worst frequency joins them until none is left. The lens is no part of this, so its resonances cannot be missed.
"""

from collections.abc import Callable, Sequence

import numpy as np

from femlens.wave.model import HalfModel, Setting
from femlens.wave.outside import Outside
from femlens.wave.response import HalfResponse

_LOADS_PER_SOLVE = 16
# A residual is read from so many random projections: the chance of reading a third of it is 5e-6.
_PROJECTIONS = 16
_TRAINING_FREQUENCIES = 40
_MOST_MIXED = 80


class Snapshots:
    def __init__(
        self, model: HalfModel, outside: Outside, settings: Sequence[Setting], tick: Callable[[], None]
    ) -> None:
        assert outside.lens is not None
        self._model, self._settings, self._tick = model, settings, tick
        on_lens = np.flatnonzero(model.rows >= outside.lens_rows.start)
        self._loaded = np.append(on_lens, model.driven)
        self._orders = outside.lens.orders[model.rows[on_lens] - outside.lens_rows.start]
        self._load_norms = np.linalg.norm(model.unit_loads(self._loaded), axis=0)
        # Per frequency that is mixed, the share of each member that the basis had then.
        self._mixes: dict[int, np.ndarray] = {}
        self._members: list[int] = []
        self._solved: dict[int, HalfResponse] = {}

    def solve(self, index: int) -> HalfResponse:
        """At one frequency, outright."""
        self._solved[index] = self._solve(index)[0]
        return self._solved[index]

    def cover(self, tolerance: float) -> None:
        """Enrich the basis until it serves every frequency, or is too large to be worth it."""
        model, random = self._model, np.random.default_rng(0)
        sketch = random.standard_normal((model.half.size, _PROJECTIONS)) / np.sqrt(_PROJECTIONS)
        self._sketched_mass = model.matrix(model.blocks, "mass") @ sketch
        self._weights = np.array([setting.weights[model.rows] for setting in self._settings])
        self._squares = np.array([setting.wavenumber**2 for setting in self._settings])
        self._active = np.flatnonzero(self._weights.any(axis=0))
        self._sketched_probes = model.measure(sketch)[self._active].T
        self._trial_loads = random.standard_normal((len(self._loaded), _PROJECTIONS)) / self._load_norms[:, None]
        self._trial_loads /= np.sqrt(_PROJECTIONS * len(self._loaded))
        self._mass_parts: list[np.ndarray] = []
        pending = np.arange(len(self._settings))
        training, worst = pending[:: 1 + len(pending) // _TRAINING_FREQUENCIES], len(pending) // 2
        while len(self._members) < _MOST_MIXED:
            self._add(worst)
            pending, training = pending[pending != worst], training[training != worst]
            if not training.size or (residuals := self._mix(training)).max() <= tolerance:
                parts = np.array_split(pending, 1 + len(pending) // 200)
                residuals = np.concatenate([self._mix(part) for part in parts]) if pending.size else np.array([])
                pending, residuals = pending[residuals > tolerance], residuals[residuals > tolerance]
                if not pending.size:
                    break
                worst_first = np.argsort(-residuals)[:_TRAINING_FREQUENCIES]
                training, residuals = pending[worst_first], residuals[worst_first]
            worst = int(training[residuals.argmax()])
        for index in pending:
            self.solve(int(index))
        members = [self._solved[member] for member in self._members]
        amplitudes = np.array([member.amplitudes for member in members])
        self._stacks = amplitudes, np.array([member.drift for member in members]), np.array(self._mass_parts)
        self._at_probes = np.ascontiguousarray(amplitudes[:, self._active].swapaxes(0, 1))

    def is_mixed(self, index: int) -> bool:
        return index not in self._solved

    def response(self, index: int) -> HalfResponse:
        if not self.is_mixed(index):
            return self._solved[index]
        shares = self._mixes[index]
        members = self._members[: len(shares)]
        mixes = shares, shares.astype("c8"), shares * (self._squares[members] - self._squares[index])
        amplitudes, drift, misfit = (
            np.tensordot(mix, stack[: len(mix)], 1) for mix, stack in zip(mixes, self._stacks, strict=True)
        )
        changes = (self._weights[index] - self._weights[members])[:, self._active].T * shares
        misfit += self._sketched_probes @ (changes[:, None] @ self._at_probes[:, : len(shares)])[:, 0]
        return self._response(amplitudes, drift, max(self._solved[one].residual for one in members), misfit)

    def _solve(self, index: int, against: np.ndarray | None = None) -> tuple[HalfResponse, np.ndarray]:
        model, setting = self._model, self._settings[index]
        system = model.factorize(setting)
        fields = np.empty((model.half.edge_count, len(self._loaded)), dtype=complex)
        for start in range(0, len(self._loaded), _LOADS_PER_SOLVE):
            self._tick()
            part = slice(start, start + _LOADS_PER_SOLVE)
            fields[:, part] = system.solve_edges(model.unit_loads(self._loaded[part]))
        # Only an estimate, so single precision will do.
        drift = setting.wavenumber**2 * fields.astype("c8").T @ model.dispersion_times(fields).astype("c8")
        response = self._response(model.measure(fields), drift, system.residual, np.zeros((1, len(self._loaded))))
        return response, np.array([]) if against is None else system.onto_edges(against).T @ fields

    def _response(self, amplitudes: np.ndarray, drift: np.ndarray, residual: float, misfit: np.ndarray) -> HalfResponse:
        model = self._model
        misfit = misfit / self._load_norms[len(self._orders) :].min()
        return HalfResponse(
            model.rows, model.driven, self._orders, model.half.spread, amplitudes, drift, residual, misfit
        )

    def _add(self, index: int) -> None:
        self._solved[index], mass_part = self._solve(index, self._sketched_mass)
        self._members.append(index)
        self._mass_parts.append(mass_part)

    def _mix(self, indices: np.ndarray) -> np.ndarray:
        """Find the shares, which sum to 1, at these frequencies, and return the residuals for a typical load."""
        self._tick()
        squares = self._squares
        # Member j meets its own system, so what it leaves at another frequency is (A − Aⱼ)·Xⱼ.
        columns = []
        for member, mass_part in zip(self._members, self._mass_parts, strict=True):
            changes = (self._weights[indices] - self._weights[member])[:, self._active]
            at_probes = self._solved[member].amplitudes[self._active] @ self._trial_loads
            per_mode = (self._sketched_probes.T[:, :, None] * at_probes[:, None]).reshape(len(self._active), -1)
            columns.append(
                np.outer(squares[member] - squares[indices], mass_part @ self._trial_loads) + changes @ per_mode
            )
        triangles = np.asarray(np.linalg.qr(np.stack(columns, axis=-1), mode="r"))
        halfway = np.linalg.solve(triangles.conj().mT, np.ones((len(indices), len(columns), 1)))
        shares = np.linalg.solve(triangles, halfway)[..., 0]
        self._mixes |= dict(zip(indices.tolist(), shares / shares.sum(axis=1, keepdims=True), strict=True))
        return np.nan_to_num(1 / np.linalg.norm(halfway[..., 0], axis=1), nan=np.inf)
