"""The weak form ∫ ∇u·Λ∇v − k²·ε·s·u·v, as one matrix per cell. Neither part depends on frequency.

Outside the PML, Λ and s are 1. All cells share the reference basis, so each form is one matrix product:
scikit-fem's own assembler, which the tests hold this to, loops over pairs of basis functions instead.
"""

from dataclasses import dataclass

import numpy as np

from femlens.meshing.pml_layers import STRETCH
from femlens.rings.medium import Medium
from femlens.wave.space import CellRule, Space

_CELLS_PER_BLOCK = 1024


@dataclass(frozen=True)
class Block:
    """Stiffness and mass (cells, functions, functions) of some cells. They are real unless there is loss or PML."""

    cells: np.ndarray
    stiffness: np.ndarray
    mass: np.ndarray
    # ∫ |ε| over each cell, or 0 in the PML.
    bulk_mm2: np.ndarray


def assemble_blocks(space: Space, medium: Medium) -> list[Block]:
    """For the cells that are solved: of a mirrored mesh, one half."""
    tagged = space.tagged
    lossy = np.append(medium.loss_tangents > 0, [False, False])[tagged.layer]
    value, du, dv = space.table
    value_pairs = _pairs(value, value)
    slope_pairs = np.vstack([_pairs(du, du), _pairs(du, dv) + _pairs(dv, du), _pairs(dv, dv)])
    blocks = []
    for group in (~lossy & ~tagged.in_pml, lossy, tagged.in_pml):
        for cells in in_blocks(np.flatnonzero(group[tagged.solved_cells])):
            rule = space.cell_rule(cells)
            radius_mm = np.abs(rule.points)
            radial, azimuthal = _stretches(radius_mm, tagged.far_radius_mm) if tagged.in_pml[cells[0]] else (1.0, 1.0)
            density = medium.permittivity(radius_mm, tagged.layer[cells, None]) * radial * azimuthal
            stiffness = _contract(_metric(rule, azimuthal / radial), slope_pairs)
            weights = density * rule.weights_mm2
            bulk_mm2 = np.abs(weights).sum(axis=1) * ~tagged.in_pml[cells]
            blocks.append(Block(cells, stiffness, _contract(weights, value_pairs), bulk_mm2))
    return blocks


def in_blocks(cells: np.ndarray) -> list[np.ndarray]:
    return [cells[start : start + _CELLS_PER_BLOCK] for start in range(0, len(cells), _CELLS_PER_BLOCK)]


def _stretches(radius_mm: np.ndarray, inner_mm: float) -> tuple[complex, np.ndarray]:
    """dr̃/dr and r̃/r for the PML's complex radius r̃."""
    return STRETCH, (inner_mm + STRETCH * (radius_mm - inner_mm)) / radius_mm


def _metric(rule: CellRule, ratio: np.ndarray | complex) -> np.ndarray:
    """The three entries of Λ = diag(ratio, 1/ratio), turned from (radial, azimuthal) to reference coordinates."""
    u, v = rule.gradients * np.exp(-1j * np.angle(rule.points))
    return np.hstack(
        [(a.real * b.real * ratio + a.imag * b.imag / ratio) * rule.weights_mm2 for a, b in ((u, u), (u, v), (v, v))]
    )


def _pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[:, :, None] * second[:, None, :]


def _contract(weights: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    real = np.tensordot(weights.real, pairs, axes=1)
    return real + 1j * np.tensordot(weights.imag, pairs, axes=1) if weights.imag.any() else real
