"""The job `sweep`: from a design to its full-wave beams."""

import warnings
from collections.abc import Iterable

from threadpoolctl import threadpool_limits

from femlens.design.frequencies import checked_frequencies
from femlens.design.load import DesignSource, load_design
from femlens.errors import AccuracyWarning, InputError
from femlens.jobs.result import Result
from femlens.meshing.levels import level_named
from femlens.results.fan_metrics import served_sector_deg
from femlens.results.record import SweepRecord
from femlens.wave.antenna import build_antenna
from femlens.wave.sweep import Progress, solve_sweep

_SOLVERS = ("auto", "mesh")


def sweep(
    design: DesignSource,
    freqs_ghz: str | float | Iterable[float],
    *,
    accuracy: str = "normal",
    solver: str = "auto",
    sector_deg: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Solve the antenna in full wave, for every feed at every frequency.

    Parameters
    ----------
    design
        A design, or anything that :func:`femlens.load_design` takes.
    freqs_ghz
        Numbers, or text such as ``"27,30,33"`` or ``"27:33:0.25"``. They are sorted, and repeats dropped.
    accuracy
        ``"coarse"``, ``"normal"`` or ``"fine"``: errors of the far field and of S within 3e-2, 1e-3 or 1e-4.
    solver
        ``"mesh"``, or ``"auto"`` to leave the choice to femlens.
    sector_deg
        Coverage gain is taken within plus or minus this azimuth. Left out: over the sector that the beams serve.
    progress
        Called with the number of frequencies done and their total.

    Raises
    ------
    InputError
        Before any meshing, with the cause and the remedy.
    SetupError
        If gmsh cannot be loaded.

    Warns
    -----
    AccuracyWarning
        For each frequency that fails its own checks on the finest mesh that fits.
    """
    freqs, level = checked_frequencies(freqs_ghz), level_named(accuracy)
    if solver not in _SOLVERS:
        raise InputError(f"solver is {solver!r}. Choose from: {', '.join(_SOLVERS)}.")
    if sector_deg is not None and not 0 <= sector_deg <= 180:
        raise InputError(f"sector is {sector_deg:g}. Give a half-width from 0 to 180 degrees.")
    antenna = build_antenna(load_design(design), freqs)
    covered = (
        served_sector_deg(antenna.feeds, antenna.lens.shape)
        if sector_deg is None
        else (-float(sector_deg), float(sector_deg))
    )
    # The dense products are small: more BLAS threads gain nothing, and stall badly on a busy machine.
    with threadpool_limits(1, user_api="blas"):
        solved = solve_sweep(antenna.lens.medium, antenna.feeds, freqs, level, progress or (lambda done, total: None))
    record = SweepRecord(antenna, level, covered, solved)
    for warning in record.warnings:
        warnings.warn(warning, AccuracyWarning, stacklevel=2)
    return Result(record)
