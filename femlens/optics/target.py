"""What the lens should do to each ray, and the beam that geometric optics then predicts."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femlens.design.schema import Design
from femlens.errors import InputError
from femlens.optics.feed_pattern import PowerPattern, cumulative_power
from femlens.units import power_db, wrap_deg

# The heading β on leaving the lens, as a function of the incidence ψ at the rim. Radians.
ExitLaw = Callable[[np.ndarray], np.ndarray]


def launch_angle(psi: np.ndarray, focal_distance: float) -> np.ndarray:
    """α = arcsin(sin ψ / f), in a form that keeps its digits at grazing incidence."""
    if math.isinf(focal_distance):
        return np.zeros_like(psi)
    return np.arctan2(np.sin(psi), np.sqrt(focal_distance**2 - 1 + np.cos(psi) ** 2))


@dataclass(frozen=True)
class Sector:
    """A flat-topped beam. ``power_within`` is the feed's cumulative pattern, or None for a plane wave."""

    half_width_deg: float
    focal_distance: float
    power_within: PowerPattern | None

    @property
    def caught_power(self) -> float:
        """The share of the feed's power that meets the lens."""
        if self.power_within is None:
            return 1.0
        return float(self.power_within(np.arcsin(1 / self.focal_distance)))

    @property
    def level_db(self) -> float:
        return float(power_db(self.caught_power * 180 / abs(self.half_width_deg)))

    def exit_angle(self, psi: np.ndarray) -> np.ndarray:
        """β(ψ) from the balance of power in a tube of rays: equations (6) and (7)."""
        if self.power_within is None:
            share = np.sin(psi)
        else:
            share = self.power_within(launch_angle(psi, self.focal_distance)) / self.caught_power
        return math.radians(self.half_width_deg) * share

    def contains(self, offset_deg: np.ndarray) -> np.ndarray:
        return np.abs(wrap_deg(offset_deg)) <= abs(self.half_width_deg) + 1e-9

    def gain_db(self, offset_deg: np.ndarray) -> np.ndarray:
        """The geometric-optics gain at angles from the beam's azimuth."""
        return np.where(self.contains(offset_deg), self.level_db, power_db(0.0))


def design_target(design: Design, fallback_freq_ghz: float | None = None) -> Sector | None:
    """The design's target. The fallback serves a ring table, whose target is only drawn and needs no frequency."""
    if design.target is None:
        return None
    focal_distance = design.lens.focal_distance
    if math.isinf(focal_distance):
        return Sector(design.target.half_width_deg, focal_distance, None)
    if design.feeds is None:
        raise InputError("[feeds] is missing: a sector is shaped from the feed's pattern. Add it, with width_mm.")
    freq_ghz = design.lens.design_frequency_ghz or fallback_freq_ghz
    if freq_ghz is None:
        raise InputError("lens.design_frequency_ghz is missing: the feed's pattern depends on it. Add it.")
    return Sector(design.target.half_width_deg, focal_distance, cumulative_power(design.feeds, freq_ghz))
