"""The lens as an exact operator on a circle.

The mesh keeps a thin skin of air on a metal core in the lens's place. For each harmonic, the lens's u′/u on the
circle less the skin's is then a weight that turns the one into the other, and that dies away at high orders.
"""

import math
from dataclasses import dataclass

import numpy as np

from femlens.design.feed_layout import FeedLayout
from femlens.design.ring_table import Ring
from femlens.meshing.levels import Level
from femlens.meshing.plan import MeshPlan, guided_indices, plan_surroundings
from femlens.rings.medium import Medium
from femlens.units import wavenumber_per_mm
from femlens.wave.radial import RadialWaves

# Bounds the arrays of one pass over many frequencies.
_VALUES_PER_PASS = 100_000


@dataclass(frozen=True)
class Condensation:
    plan: MeshPlan
    rim_index: float
    top: int

    @property
    def circle_mm(self) -> float:
        return self.plan.lens_radius_mm

    @property
    def skin(self) -> Medium:
        core_mm = float(self.plan.layer_outer_mm[0])
        return Medium.of_rings([Ring(0, core_mm, 1, 0), Ring(core_mm, self.circle_mm, 1, 0)])

    def layers_of(self, medium: Medium, highest_ghz: float) -> Medium:
        return uniform_layers(medium, highest_ghz, self.plan.level).padded_to(self.circle_mm)

    def skin_slopes(self, freqs_ghz: list[float]) -> np.ndarray:
        return rim_slopes(self.skin, freqs_ghz, self.top, metal_core=True).real

    def lens_slopes(self, medium: Medium, freqs_ghz: list[float]) -> np.ndarray:
        return rim_slopes(self.layers_of(medium, freqs_ghz[-1]), freqs_ghz, self.top)

    def weights(self, medium: Medium, freqs_ghz: list[float]) -> np.ndarray:
        """As (frequency, order)."""
        return self.lens_slopes(medium, freqs_ghz) - self.skin_slopes(freqs_ghz)

    def resolves(self, medium: Medium, freq_ghz: float) -> bool:
        """Whether every harmonic that another lens traps is among those kept."""
        wavenumber = wavenumber_per_mm(freq_ghz)
        return wavenumber * (medium.profile.indices * medium.outer_mm).max() < self.top or (
            wavenumber * _trapping_radius_mm(medium, wavenumber) < self.top
        )


def condense(
    medium: Medium,
    feeds: FeedLayout,
    band_ghz: tuple[float, float],
    level: Level,
    farthest_mm: float = math.inf,
    circle_mm: float | None = None,
) -> Condensation:
    """For lenses like this one, out to its own radius or to ``circle_mm``."""
    wavenumber, circle_mm = wavenumber_per_mm(band_ghz[1]), circle_mm or medium.radius_mm
    rim_index = max(_trapping_radius_mm(medium, wavenumber) / medium.radius_mm, 1.0)
    top = math.ceil(wavenumber * circle_mm * (rim_index + level.harmonic_reach) + 10 * level.harmonic_reach)
    return Condensation(plan_surroundings(circle_mm, rim_index, feeds, band_ghz, level, farthest_mm), rim_index, top)


def uniform_layers(medium: Medium, highest_ghz: float, level: Level) -> Medium:
    """A graded lens's steps are short enough that their error is far below the level's."""
    return medium.staircase(1.5 * level.tolerance**0.25 / wavenumber_per_mm(highest_ghz))


def rim_slopes(layers: Medium, freqs_ghz: list[float], top: int, metal_core: bool = False) -> np.ndarray:
    wavenumbers = np.array([wavenumber_per_mm(freq_ghz) for freq_ghz in freqs_ghz])
    passes = min(math.ceil(len(wavenumbers) * len(layers.outer_mm) * top / _VALUES_PER_PASS), len(wavenumbers))
    parts = np.array_split(wavenumbers, passes)
    slopes = np.vstack([RadialWaves(layers, part, top, metal_core).rim_slopes for part in parts])
    return slopes if layers.loss_tangents.any() else slopes.real + 0j


def _trapping_radius_mm(medium: Medium, wavenumber: float) -> float:
    """The largest n·r. A harmonic below k times this may be trapped in the lens, and resonate."""
    return float((guided_indices(medium, wavenumber) * medium.outer_mm).max())
