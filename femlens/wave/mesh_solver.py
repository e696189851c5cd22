"""The Helmholtz problem on a meshed lens: assembled once, then one factorization per frequency for all feeds."""

from dataclasses import replace

import numpy as np

from femlens.design.feed_layout import FeedLayout
from femlens.meshing.curved import TaggedMesh
from femlens.rings.medium import Medium
from femlens.units import wavenumber_per_mm
from femlens.wave.far_field import FarCircle, harmonic_orders, peak_field
from femlens.wave.forms import assemble_blocks, in_blocks
from femlens.wave.line_source import free_far_harmonics, free_sheets
from femlens.wave.near_field import NearField
from femlens.wave.ports import Ports
from femlens.wave.solution import Solution
from femlens.wave.space import Space, scatter_add
from femlens.wave.system import Factorization


class MeshSolver:
    def __init__(self, tagged: TaggedMesh, medium: Medium, feeds: FeedLayout, order: int, highest_ghz: float) -> None:
        self.space = Space(tagged, order)
        self._feeds = feeds
        self._blocks = assemble_blocks(self.space, medium)
        self._far = FarCircle(self.space, harmonic_orders(wavenumber_per_mm(highest_ghz), feeds.reach_mm))
        self._ports = Ports(self.space, feeds) if feeds.has_metal else None
        # Waveguides need volume integrals only where there is loss. Line feeds drive all of the dielectric.
        matters = medium.loss_tangents > 0 if feeds.has_metal else medium.layer_permittivities != 1
        cells = np.flatnonzero(np.append(matters, [False, False])[tagged.layer])
        self._rules = [self.space.cell_rule(block) for block in in_blocks(cells)]
        self._contrasts = [
            medium.permittivity(np.abs(rule.points), tagged.layer[rule.cells, None])[..., None] - 1
            for rule in self._rules
        ]

    def solve(self, freq_ghz: float, dispersion: float = 0.0) -> tuple[Solution, NearField]:
        """``dispersion`` is the relative error of the wavenumber whose effect the solution reports."""
        wavenumber = wavenumber_per_mm(freq_ghz)
        terms = self._ports.terms(wavenumber) if self._ports else []
        system = Factorization(self.space, self._blocks, wavenumber, terms)
        if self._ports:
            solution, fields, power = self._drive_ports(self._ports, system, freq_ghz)
        else:
            solution, fields, power = self._drive_lines(system, freq_ghz)
        drift = system.solve(2 * wavenumber**2 * self._mass_times(fields))
        sensitivity = peak_field(self._far.harmonics(drift, wavenumber) / np.sqrt(power)[:, None])
        sensitivity /= peak_field(solution.harmonics)
        if self._ports:
            sensitivity = max(sensitivity, np.abs(self._ports.amplitudes(drift)[0]).max())
        solution = replace(solution, residual=system.residual, dispersion_error=float(dispersion * sensitivity))
        return solution, NearField(freq_ghz, self.space, self._feeds, fields)

    def _drive_ports(
        self, ports: Ports, system: Factorization, freq_ghz: float
    ) -> tuple[Solution, np.ndarray, np.ndarray]:
        wavenumber, count = wavenumber_per_mm(freq_ghz), self._feeds.count
        fields = system.solve(ports.loads(wavenumber))
        beta, amplitudes = ports.propagation(wavenumber).real, ports.amplitudes(fields)
        totals = [self.space.values(fields, rule.cells) for rule in self._rules]
        solution = Solution(
            freq_ghz,
            harmonics=self._far.harmonics(fields, wavenumber) / np.sqrt(beta[0]),
            s_matrix=amplitudes[0] - np.eye(count),
            absorbed=self._absorbed(totals, wavenumber) / beta[0],
            higher_modes=beta[1:] @ (np.abs(amplitudes[1:]) ** 2).sum(axis=1) / beta[0],
        )
        return solution, fields, np.full(count, beta[0])

    def _drive_lines(self, system: Factorization, freq_ghz: float) -> tuple[Solution, np.ndarray, np.ndarray]:
        """Solve for the scattered field, so that the mesh need not follow the sources."""
        wavenumber, count, space = wavenumber_per_mm(freq_ghz), self._feeds.count, self.space
        sheets = [
            np.stack([free_sheets(rule.points, self._feeds, beam, wavenumber) for beam in range(count)], axis=-1)
            for rule in self._rules
        ]
        parts = list(zip(self._rules, self._contrasts, sheets, strict=True))
        loads = np.zeros((space.size, count), dtype=complex)
        for rule, contrast, sheet in parts:
            loads += space.cell_loads(rule, wavenumber**2 * contrast * sheet.sum(axis=0))
        fields = system.solve(loads)
        totals = [sheet.sum(axis=0) + space.values(fields, rule.cells) for rule, _, sheet in parts]
        free = free_far_harmonics(self._feeds, wavenumber, self._far.orders)
        # The lens's echo changes the power that a source gives. By reciprocity, the change is an integral over the
        # lens against the source turned round, whose monopoles have the opposite sign.
        power = (np.abs(free) ** 2).sum(axis=1)
        for (rule, contrast, (monopoles, dipoles)), total in zip(parts, totals, strict=True):
            power -= wavenumber**2 * np.tensordot(rule.weights_mm2, contrast * total * (dipoles - monopoles)).imag
        solution = Solution(
            freq_ghz,
            harmonics=(free + self._far.harmonics(fields, wavenumber)) / np.sqrt(power)[:, None],
            s_matrix=np.zeros((count, count), dtype=complex),
            absorbed=self._absorbed(totals, wavenumber) / power,
            higher_modes=np.zeros(count),
        )
        return solution, fields, power

    def _absorbed(self, totals: list[np.ndarray], wavenumber: float) -> np.ndarray:
        """k²·∫ ε″·|E|² per beam."""
        absorbed = np.zeros(self._feeds.count)
        for rule, contrast, total in zip(self._rules, self._contrasts, totals, strict=True):
            absorbed -= wavenumber**2 * np.tensordot(rule.weights_mm2, contrast.imag * np.abs(total) ** 2)
        return absorbed

    def _mass_times(self, fields: np.ndarray) -> np.ndarray:
        product = np.zeros_like(fields)
        for block in self._blocks:
            if not self.space.tagged.in_pml[block.cells[0]]:
                dofs = self.space.cell_dofs[block.cells]
                product += scatter_add(dofs, block.mass @ fields[dofs], len(fields))
        return product
