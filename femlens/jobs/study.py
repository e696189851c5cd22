"""The job `study`: a grid over any keys of a design."""

import math
from collections.abc import Iterable, Mapping
from contextlib import closing
from copy import deepcopy
from functools import partial
from itertools import product
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femlens.design.frequencies import checked_frequencies
from femlens.design.limits import MAX_STUDY_POINTS, checked_number
from femlens.design.load import DesignSource, load_design
from femlens.design.schema import Design
from femlens.design.variants import key_path, with_values
from femlens.errors import InputError
from femlens.jobs.sweep import sweep
from femlens.meshing.levels import level_named
from femlens.results.folder import STUDY_FILES, Writer, check_folder, named_writers, write_together
from femlens.results.formats import write_records
from femlens.studies.grid import JOURNAL, Point, add_to_journal, read_journal, solve_point
from femlens.studies.pool import run_tasks
from femlens.wave.sweep import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """A design's metrics over a grid. :func:`femlens.study` makes one."""

    def __init__(self, design: Design, keys: list[str], rows: list[dict[str, Any]]) -> None:
        self._design, self._keys, self._rows = design, keys, rows

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One for each point and frequency, as in study.csv. ``pandas.DataFrame`` takes them."""
        return deepcopy(self._rows)

    def plot(self) -> "Figure":
        """Coverage, crossover and match, each at its worst frequency, against the first key."""
        from femlens.report.studies import study_figure

        return study_figure(self._design, self._keys, self._rows)

    def save(self, folder: str | PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write study.csv and study.png, both or neither, and return their paths."""
        writers: list[Writer] = [partial(write_records, records=self._rows), lambda path: self.plot().savefig(path)]
        return write_together(Path(folder), named_writers(STUDY_FILES, writers, plots), self._design.source_files)


def study(
    design: DesignSource,
    freqs_ghz: str | float | Iterable[float],
    vary: Mapping[str, Iterable[Any]],
    *,
    sector_deg: float | None = None,
    accuracy: str = "normal",
    folder: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Sweep every combination of some keys' values. A design that cannot exist becomes rows with the reason.

    Parameters
    ----------
    design, freqs_ghz, sector_deg, accuracy
        As for :func:`femlens.sweep`.
    vary
        Values by key, such as ``{"feeds.spacing_deg": [15, 16], "lens.shell[1].index": [1.2, 1.3]}``.
        None removes a key.
    folder
        Each point is noted there as it is finished, and is not solved again when a stopped study is repeated.
    scheduler
        A Dask scheduler's address. Left out: processes on this machine.
    progress
        Called with the points done and their total.
    """
    base, freqs = load_design(design), checked_frequencies(freqs_ghz)
    data, grid = base.to_dict(), {key: _plain(key, values) for key, values in vary.items()}
    if not 0 < (count := math.prod(map(len, grid.values())) * bool(grid)) <= MAX_STUDY_POINTS:
        raise InputError(f"vary: the grid has {count} points. Give 1 to {MAX_STUDY_POINTS}, with values for each key.")
    for key in grid:
        key_path(key, data)
    sector_deg = None if sector_deg is None else checked_number("sector", sector_deg, 0, 180)
    choices = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    # Each point's tables are read here, so that a worker needs none of this machine's files.
    points = [
        Point(_inlined(with_values(data, choice)), freqs, level_named(accuracy).name, sector_deg) for choice in choices
    ]
    journal = None if folder is None else Path(folder, JOURNAL)
    if journal:
        check_folder(journal.parent)
    done = read_journal(journal) if journal else {}
    pending = list({point.fingerprint: point for point in points if point.fingerprint not in done}.values())
    report, finished = progress or (lambda done, total: None), count - len(pending)
    report(finished, count)
    with closing(run_tasks(partial(solve_point, sweep), pending, scheduler if pending else None)) as answers:
        for fingerprint, rows in answers:
            done[fingerprint], finished = rows, finished + 1
            if journal:
                add_to_journal(journal, fingerprint, rows)
            report(finished, count)
    return Study(
        base,
        list(grid),
        [choice | row for choice, point in zip(choices, points, strict=True) for row in done[point.fingerprint]],
    )


def _plain(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"vary: give {key} a list of values, not {values!r}.")
    return [value.tolist() if hasattr(value, "tolist") else value for value in values]


def _inlined(design: dict[str, Any]) -> dict[str, Any]:
    try:
        return load_design(design).to_dict()
    except InputError:  # its row will say why
        return design
