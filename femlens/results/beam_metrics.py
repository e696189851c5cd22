"""The figures of merit of one beam. docs/results.md defines each."""

from dataclasses import dataclass
from functools import lru_cache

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


@lru_cache(maxsize=4)
def even_azimuths_deg(count: int) -> np.ndarray:
    """The directions at which ``sample_pattern`` samples."""
    azimuth_deg = np.arange(count) * 360 / count - 180
    azimuth_deg.flags.writeable = False
    return azimuth_deg


@lru_cache(maxsize=64)
def _wanted(target: ShapedBeam, azimuth_deg: float, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The target's gain, its sector, and the central part of that. They are the same at every frequency."""
    offset_deg = wrap_deg(even_azimuths_deg(count) - azimuth_deg)
    in_sector = target.contains(offset_deg)
    return (
        target.gain_db(offset_deg),
        in_sector,
        in_sector & (np.abs(offset_deg) <= _FLAT_SHARE * target.half_width_deg),
    )


def beam_metrics(gain_db: np.ndarray, azimuth_deg: float, target: ShapedBeam | None) -> BeamMetrics:
    """For a pattern at ``even_azimuths_deg``, fine enough to interpolate."""
    count, peak = len(gain_db), int(np.argmax(gain_db))
    peak_deg, gain = float(even_azimuths_deg(count)[peak]), np.exp(np.log(10) / 10 * gain_db)
    wanted_db, in_sector, is_central = (
        _wanted(target, azimuth_deg, count) if target else (0, np.zeros(count, dtype=bool), None)
    )
    sector_efficiency, excess_db = float(gain[in_sector].sum() / count), gain_db - wanted_db
    deviation_db = _rms(excess_db[in_sector])
    # With the peak in the middle, the main lobe never straddles the array's ends.
    relative_db, in_sector = (np.roll(part, count // 2 - peak) for part in (gain_db - gain_db[peak], in_sector))
    angle_deg = even_azimuths_deg(count) + peak_deg
    edges_deg = _half_power_edges_deg(relative_db, angle_deg, in_sector)
    low_deg, high_deg = edges_deg or (peak_deg - 180, peak_deg + 180)
    direction_deg = (low_deg + high_deg) / 2
    flat_db = (
        excess_db[is_central]
        if target
        else relative_db[np.abs(angle_deg - direction_deg) <= _FLAT_SHARE * (high_deg - direction_deg)]
    )
    rises = np.diff(relative_db, append=relative_db[:2]) > 0
    lobes = (np.flatnonzero(rises[:-1] & ~rises[1:]) + 1) % count
    side_lobes_db = relative_db[
        lobes[~in_sector[lobes] & ((angle_deg[lobes] < low_deg) | (angle_deg[lobes] > high_deg))]
    ]
    return BeamMetrics(
        peak_gain_db=float(gain_db[peak]),
        peak_azimuth_deg=float(wrap_deg(peak_deg)),
        direction_deg=float(wrap_deg(direction_deg)),
        beamwidth_deg=high_deg - low_deg if edges_deg else None,
        ripple_db=float(np.ptp(flat_db)) if flat_db.size else None,
        side_lobe_db=float(side_lobes_db.max()) if side_lobes_db.size else None,
        efficiency=float(gain.mean()),
        sector_efficiency=sector_efficiency if target else None,
        go_deviation_db=deviation_db,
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
