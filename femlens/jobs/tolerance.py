"""The job `tolerance`: a Monte Carlo of build errors."""

import json
import math
from collections.abc import Iterable
from contextlib import closing
from copy import deepcopy
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femlens.design.frequencies import checked_frequencies
from femlens.design.limits import checked_number
from femlens.design.load import DesignSource, load_design
from femlens.design.schema import Design
from femlens.errors import InputError
from femlens.jobs.sweep import coverage_sector_deg
from femlens.meshing.levels import level_named
from femlens.results.folder import TOLERANCE_FILES, Writer, named_writers, write_together
from femlens.results.formats import write_records, write_summary
from femlens.studies.pool import run_tasks
from femlens.studies.spread import FIGURES, passes, spread_summary
from femlens.studies.trials import Batch, Job, Workshop, random_errors, run_batch
from femlens.wave.antenna import build_antenna
from femlens.wave.sweep import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRIALS_PER_BATCH, _WITH_MOVED_FEEDS = 20, 2


class Tolerances:
    """How an antenna's figures spread when it is built with errors. :func:`femlens.tolerance` makes one."""

    def __init__(self, design: Design, summary: dict[str, Any], figures: np.ndarray) -> None:
        self._design, self._summary, self._figures = design, summary, figures

    @property
    def summary(self) -> dict[str, Any]:
        """What tolerance.json holds: the spread, the yield, and the dimensions from the most to the least telling."""
        return deepcopy(self._summary)

    @property
    def trials(self) -> list[dict[str, Any]]:
        """One row for each trial, as in trials.csv."""
        passed = np.all(list(passes(self._figures, self._summary["limits"]).values()), axis=0)
        return [
            {"trial": trial + 1, **dict(zip(FIGURES, row, strict=True)), "passes": bool(passed[trial])}
            for trial, row in enumerate(self._figures.tolist())
        ]

    def plot(self) -> "Figure":
        """Each figure's spread against its limit, and the dimensions that matter most."""
        from femlens.report.studies import tolerance_figure

        return tolerance_figure(self._design, self._summary, self._figures)

    def save(self, folder: str | PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write trials.csv, sensitivities.csv, tolerance.json and tolerance.png, all or none."""
        writers: list[Writer] = [
            partial(write_records, records=self.trials),
            partial(write_records, records=self._summary["sensitivities"]),
            partial(write_summary, summary=self._summary),
            lambda path: self.plot().savefig(path),
        ]
        return write_together(Path(folder), named_writers(TOLERANCE_FILES, writers, plots), self._design.source_files)


def tolerance(
    design: DesignSource,
    freqs_ghz: str | float | Iterable[float],
    *,
    trials: int = 1000,
    seed: int = 0,
    radius_mm: float = 0.02,
    permittivity_percent: float = 1.0,
    feed_mm: float = 0.0,
    min_gain_db: float | None = None,
    min_crossover_db: float | None = None,
    max_reflection_db: float = -10.0,
    sector_deg: float | None = None,
    accuracy: str = "normal",
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Tolerances:
    """Build the antenna many times with random errors, and solve each in full wave.

    Parameters
    ----------
    design, freqs_ghz, sector_deg, accuracy
        As for :func:`femlens.sweep`. The design must have rings.
    trials, seed
        The same seed gives the same numbers, wherever they are computed.
    radius_mm, permittivity_percent, feed_mm
        Standard deviations: of each radius, of each material's permittivity, and of each feed's place, both outwards
        and sideways. Moving the feeds needs a new mesh for each trial, and is some fifty times slower.
    min_gain_db, min_crossover_db, max_reflection_db
        The limits for the yield: on coverage gain, the adjacent crossover, and the match. The first two, left out,
        are 0.5 dB below the figures with no errors.
    scheduler
        A Dask scheduler's address. Left out: processes on this machine.
    progress
        Called with the antennas solved and their total.
    """
    freqs = checked_frequencies(freqs_ghz)
    antenna = build_antenna(load_design(design), freqs)
    if not antenna.lens.rings:
        raise InputError("[rings] is missing, and the errors are those of rings. Add it, or give a table of rings.")
    errors = {
        "radius_mm": checked_number("radius-mm", radius_mm, 0, antenna.lens.outer_mm / 20),
        "permittivity_percent": checked_number("permittivity-percent", permittivity_percent, 0, 20),
        "feed_mm": checked_number("feed-mm", feed_mm, 0, antenna.feeds.width_mm / 10),
    }
    if not any(errors.values()):
        raise InputError(
            "every error is 0, so all trials would be alike. Give radius-mm, permittivity-percent or feed-mm."
        )
    given = {"min-gain": min_gain_db, "min-crossover": min_crossover_db, "max-reflection": max_reflection_db}
    limits_db = [limit if limit is None else checked_number(name, limit, -200, 200) for name, limit in given.items()]
    sector = coverage_sector_deg(antenna, sector_deg)
    job = Job(json.dumps(antenna.design.to_dict()), tuple(freqs), level_named(accuracy).name, sector, **errors)
    workshop = Workshop(job, antenna)
    workshop.check_feeds_stay_apart()
    if antenna.horn:
        antenna.horn.check_encloses(antenna.feeds, 4 * feed_mm)

    # First no errors, then each dimension alone one standard deviation up and down, and then the trials.
    varied = [number for number, dimension in enumerate(workshop.dimensions) if dimension.sigma]
    alone = np.eye(len(workshop.dimensions))[varied]
    count, seed = int(checked_number("trials", trials, 1, 1e6)), int(checked_number("seed", seed, 0, 2**53))
    sigmas = np.vstack([0 * alone[:1], alone, -alone, random_errors(seed, count, alone.shape[1])])
    size = _WITH_MOVED_FEEDS if feed_mm else _TRIALS_PER_BATCH
    batches = [Batch(job, start, sigmas[start : start + size]) for start in range(0, len(sigmas), size)]
    figures, done, report = (
        np.full((len(sigmas), len(FIGURES) + 1), math.nan),
        0,
        progress or (lambda done, total: None),
    )
    report(done, len(sigmas))
    with closing(run_tasks(run_batch, batches, scheduler)) as answers:
        for start, rows in answers:
            figures[start : start + len(rows)], done = rows, done + len(rows)
            report(done, len(sigmas))
    facts = {
        "freqs_ghz": freqs,
        "accuracy": accuracy,
        "coverage_sector_deg": list(sector),
        "seed": seed,
        "errors": errors,
    }
    summary = spread_summary(antenna, facts, [workshop.dimensions[number] for number in varied], figures, limits_db)
    return Tolerances(antenna.design, summary, figures[-count:, :-1])
