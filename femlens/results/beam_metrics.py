"""The figures of merit of one beam. docs/results.md defines each."""

from dataclasses import dataclass

import numpy as np

from femlens.optics.beams import ShapedBeam
from femlens.units import power_db, wrap_deg

HALF_POWER_DB = float(power_db(0.5))
# The skirts of a real beam reach into its sector, so ripple is taken over this share of it.
_FLAT_SHARE = 0.6


@dataclass(frozen=True)
class BeamMetrics:
    """A figure that does not exist for this beam, or that needs a target where there is none, is None."""

    peak_gain_db: float
    peak_azimuth_deg: float
    direction_deg: float
    beamwidth_deg: float | None
    ripple_db: float | None
    side_lobe_db: float | None
    efficiency: float
    sector_efficiency: float | None
    go_deviation_db: float | None


def even_azimuths_deg(count: int) -> np.ndarray:
    """The directions at which ``sample_pattern`` samples."""
    return np.arange(count) * 360 / count - 180


def beam_metrics(gain_db: np.ndarray, azimuth_deg: float, target: ShapedBeam | None) -> BeamMetrics:
    """For a pattern at ``even_azimuths_deg``, fine enough to interpolate."""
    count, peak = len(gain_db), int(np.argmax(gain_db))
    peak_deg = float(even_azimuths_deg(count)[peak])
    # With the peak in the middle, the main lobe never straddles the array's ends.
    gain_db = np.roll(gain_db, count // 2 - peak)
    angle_deg = peak_deg + (np.arange(count) - count // 2) * 360 / count
    relative_db = gain_db - gain_db.max()
    wanted_db = target.gain_db(angle_deg - azimuth_deg) if target else np.zeros(count)
    in_sector = target.contains(angle_deg - azimuth_deg) if target else np.zeros(count, dtype=bool)
    edges_deg = _half_power_edges_deg(relative_db, angle_deg, in_sector)
    low_deg, high_deg = edges_deg or (peak_deg - 180, peak_deg + 180)
    direction_deg = (low_deg + high_deg) / 2
    centre_deg, half_deg = (azimuth_deg, target.half_width_deg) if target else (direction_deg, high_deg - direction_deg)
    is_central = np.abs(wrap_deg(angle_deg - centre_deg)) <= _FLAT_SHARE * half_deg
    flat_db = (gain_db - wanted_db)[is_central & in_sector if target else is_central]
    is_lobe = (gain_db > np.roll(gain_db, 1)) & (gain_db >= np.roll(gain_db, -1))
    side_lobes_db = relative_db[is_lobe & ~in_sector & ((angle_deg < low_deg) | (angle_deg > high_deg))]
    gain = 10 ** (gain_db / 10)
    return BeamMetrics(
        peak_gain_db=float(gain_db.max()),
        peak_azimuth_deg=float(wrap_deg(peak_deg)),
        direction_deg=float(wrap_deg(direction_deg)),
        beamwidth_deg=high_deg - low_deg if edges_deg else None,
        ripple_db=float(np.ptp(flat_db)) if flat_db.size else None,
        side_lobe_db=float(side_lobes_db.max()) if side_lobes_db.size else None,
        efficiency=float(gain.mean()),
        sector_efficiency=float(gain[in_sector].sum() / count) if target else None,
        go_deviation_db=_rms((gain_db - wanted_db)[in_sector]) if target else None,
    )


def _half_power_edges_deg(
    relative_db: np.ndarray, angle_deg: np.ndarray, in_sector: np.ndarray
) -> tuple[float, float] | None:
    """Where the main lobe falls to half power. A dip inside the sector does not end a beam that peaks there."""
    middle, is_high = len(relative_db) // 2, relative_db >= HALF_POWER_DB
    core = np.flatnonzero(is_high & in_sector) if in_sector[middle] else np.array([middle])
    low = np.flatnonzero(~is_high)
    before, after = low[low < core[0]], low[low > core[-1]]
    if not (before.size and after.size):
        return None
    rising, falling = [before[-1], before[-1] + 1], [after[0], after[0] - 1]
    return (
        float(np.interp(HALF_POWER_DB, relative_db[rising], angle_deg[rising])),
        float(np.interp(HALF_POWER_DB, relative_db[falling], angle_deg[falling])),
    )


def _rms(values: np.ndarray) -> float | None:
    return float(np.sqrt(np.mean(values**2))) if values.size else None
