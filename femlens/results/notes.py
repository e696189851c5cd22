"""What a reader of the results should know about the model's limits for this antenna."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from femlens.design.schema import Design
from femlens.optics.feed_pattern import WEINSTEIN_WIDEST, follows_weinstein
from femlens.optics.profile import Profile
from femlens.rings.antenna import Antenna
from femlens.units import LIGHT_SPEED_MM_GHZ

_RADIAL_SAMPLES = 4096


def synthesis_notes(design: Design) -> list[str]:
    feeds, freq_ghz = design.feeds, design.lens.design_frequency_ghz
    if design.target is None or feeds is None or freq_ghz is None or np.isinf(design.lens.focal_distance):
        return []
    if feeds.kind == "line" or follows_weinstein(feeds, freq_ghz):
        return []
    return [
        f"The feeds are {WEINSTEIN_WIDEST} wavelengths wide or more, beyond Weinstein's formula. The target assumes "
        "the pattern of a cosine-tapered aperture instead."
    ]


def sweep_notes(antenna: Antenna, highest_ghz: float) -> list[str]:
    design, feeds = antenna.design, antenna.feeds
    notes = synthesis_notes(design)
    if design.plates and highest_ghz > (
        onset_ghz := _second_plate_mode_ghz(antenna.lens.profile, design.plates.gap_mm)
    ):
        notes.append(
            f"Above about {onset_ghz:.3g} GHz the gap admits a second plate mode in the lens. A fill that is uniform "
            "from plate to plate does not excite it, but an air gap over the rings would."
        )
    if not feeds.has_metal:
        notes.append("Line feeds have no ports: S is zero by definition, and gain is relative to the power given.")
    elif highest_ghz > (onset_ghz := LIGHT_SPEED_MM_GHZ / feeds.width_mm):
        notes.append(
            f"Above {onset_ghz:.4g} GHz the feeds carry more than one mode. The ports absorb them all, and the power "
            "balance counts them. S is for the first mode alone."
        )
    return notes


def _second_plate_mode_ghz(profile: Profile, gap_mm: float) -> float:
    """Its cut-off where the lens is densest. The mode spreads over about a gap, so rings are averaged over that."""
    step_mm = profile.outer_mm[-1] / _RADIAL_SAMPLES
    permittivity = profile.index((np.arange(_RADIAL_SAMPLES) + 0.5) * step_mm) ** 2
    averaged = gaussian_filter1d(permittivity, min(gap_mm / 2 / step_mm, _RADIAL_SAMPLES))
    return float(LIGHT_SPEED_MM_GHZ / (2 * gap_mm * np.sqrt(averaged.max())))
