"""Line feeds on a meshed lens. The mesh carries the scattered field, so it need not follow the sources."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from femlens.rings.medium import Medium
from femlens.wave.far_field import peak_field
from femlens.wave.forms import in_blocks
from femlens.wave.line_source import free_far_harmonics, free_sheets
from femlens.wave.model import HalfModel, Model, Reading, Setting
from femlens.wave.solution import Solution


class LineDrive:
    def __init__(self, model: Model, halves: Sequence[HalfModel], medium: Medium) -> None:
        self._model, self._halves = model, halves
        tagged = model.space.tagged
        cells = np.flatnonzero(np.append(medium.layer_permittivities != 1, [False, False])[tagged.layer])
        self._rules = [model.space.cell_rule(block) for block in in_blocks(cells)]
        self._contrasts = [
            medium.permittivity(np.abs(rule.points), tagged.layer[rule.cells, None])[..., None] - 1
            for rule in self._rules
        ]

    def solve(self, setting: Setting) -> tuple[Solution, np.ndarray]:
        """The solution, and the scattered fields."""
        feeds, space, outside = self._model.feeds, self._model.space, self._model.outside
        wavenumber, freq_ghz, count = setting.wavenumber, setting.freq_ghz, feeds.count
        sheets = [
            np.stack([free_sheets(rule.points, feeds, beam, wavenumber) for beam in range(count)], axis=-1)
            for rule in self._rules
        ]
        parts = list(zip(self._rules, self._contrasts, sheets, strict=True))
        loads = np.zeros((space.size, count), dtype=complex)
        for rule, contrast, sheet in parts:
            loads += space.cell_loads(rule, wavenumber**2 * contrast * sheet.sum(axis=0))
        # A horn answers the source's own field too. As (monopoles or dipoles, mode, beam).
        at_horn = np.zeros((2, outside.mode_count, count), dtype=complex)
        for beam in range(count if outside.horn else 0):
            at_horn[:, outside.far_rows, beam] = outside.far.amplitudes_of(
                partial(free_sheets, feeds=feeds, beam=beam, wavenumber=wavenumber)
            )
        echo = -setting.weights[:, None] * at_horn.sum(axis=0)
        first, *others = (self._read(half, setting, loads, echo) for half in self._halves)
        reading = sum(others, first)
        assert reading.fields is not None
        free = free_far_harmonics(feeds, wavenumber, np.arange(-outside.far.top, outside.far.top + 1))
        power, absorbed = (np.abs(free) ** 2).sum(axis=1), np.zeros(count)
        for rule, contrast, (monopoles, dipoles) in parts:
            total = monopoles + dipoles + space.values(reading.fields, rule.cells)
            absorbed -= wavenumber**2 * np.tensordot(rule.weights_mm2, contrast.imag * np.abs(total) ** 2)
            # The lens's echo changes the power that a source gives. By reciprocity, the change is an integral over
            # the lens against the source turned round, whose monopoles have the opposite sign.
            power -= wavenumber**2 * np.tensordot(rule.weights_mm2, contrast * total * (dipoles - monopoles)).imag
        echo -= setting.weights[:, None] * reading.amplitudes
        power -= (echo * (at_horn[1] - at_horn[0])).sum(axis=0).imag
        own = outside.far_harmonics(at_horn.sum(axis=0), freq_ghz) if outside.horn else free
        harmonics = (own + outside.far_harmonics(reading.amplitudes, freq_ghz)) / np.sqrt(power)[:, None]
        drift = outside.far_harmonics(reading.drift, freq_ghz) / np.sqrt(power)[:, None]
        nothing = np.zeros((count, count), dtype=complex)
        error = peak_field(drift) / peak_field(harmonics)
        solution = Solution(freq_ghz, harmonics, nothing, absorbed / power, np.zeros(count), reading.residual, error)
        return solution.through(outside.horn.get(freq_ghz)), reading.fields

    def _read(self, model: HalfModel, setting: Setting, loads: np.ndarray, echo: np.ndarray) -> Reading:
        system = model.factorize(setting)
        folded = model.half.fold @ loads[:, model.half.beams]
        folded[: model.half.edge_count] += model.loads(echo[model.rows][:, model.half.beams])
        fields = system.solve(folded)
        drift, no_heat = model.drift(system, setting, fields), np.zeros(fields.shape[1])
        return model.reading(model.measure(fields), drift, no_heat, system.residual, fields)
