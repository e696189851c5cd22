"""What a sweep returns: arrays and metrics that plot and save themselves."""

import pickle
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femlens.design.schema import Design
from femlens.errors import InputError
from femlens.jobs.synthesis import Synthesis, lens_writers
from femlens.results.folder import Writer, write_together
from femlens.results.formats import write_patterns, write_summary, write_touchstone
from femlens.results.record import SweepRecord
from femlens.units import field_db

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A denser sweep saves the beams at this many of its frequencies, evenly spread.
_MOST_BEAM_FIGURES = 61


class Result:
    """The beams and S-parameters of an antenna. :func:`femlens.sweep` makes one.

    Array axes count from 0. Wherever a beam is named by its number, as in files and figures, that counts from 1.
    """

    def __init__(self, record: SweepRecord) -> None:
        self._record = record

    @property
    def design(self) -> Design:
        return self._record.antenna.design

    @property
    def lens(self) -> Synthesis:
        return Synthesis(self.design, self._record.antenna.lens)

    @property
    def freqs_ghz(self) -> np.ndarray:
        return np.array(self._record.freqs_ghz)

    @property
    def azimuth_deg(self) -> np.ndarray:
        """From −180 to 180, both included."""
        return self._record.azimuth_deg.copy()

    @property
    def far_field(self) -> np.ndarray:
        """The complex F, as (frequency, beam, azimuth)."""
        return np.array([self._record.far_field(index) for index in range(len(self._record.freqs_ghz))])

    @property
    def gain_db(self) -> np.ndarray:
        """The realized 2D gain |F|², as (frequency, beam, azimuth). It is not dBi."""
        return field_db(self.far_field)

    @property
    def s_matrix(self) -> np.ndarray:
        """The complex S, as (frequency, to, from)."""
        return self._record.s_matrix

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds: the design, the solver's facts, every metric, notes and warnings."""
        return pickle.loads(pickle.dumps(self._record.summary))  # a deep copy, many times quicker

    def plot_beams(self, freq_ghz: float) -> "Figure":
        """Every beam over its geometric-optics target, at one of the solved frequencies."""
        from femlens.report.beams import beams_figure

        return beams_figure(self._record, self._record.frequency_index(freq_ghz))

    def plot_near_field(self, beam: int | None = None) -> "Figure":
        """One beam's field in and around the lens, at the middle frequency. Left out: the middle beam."""
        from femlens.report.near_field import near_field_figure

        feeds = self._record.antenna.feeds
        if beam is None:
            beam = int(feeds.around()[0][feeds.count // 2]) + 1
        if beam not in range(1, feeds.count + 1):
            raise InputError(f"beam is {beam!r}. Give a number from 1 to {feeds.count}.")
        return near_field_figure(self._record.antenna, self._record.near_field, int(beam) - 1)

    def plot_s_parameters(self) -> "Figure":
        """Each port's reflection and strongest coupling over frequency, and the whole matrix at the middle one."""
        from femlens.report.s_parameters import s_parameters_figure

        if not self._record.antenna.feeds.has_metal:
            raise InputError('line feeds have no ports, so there is no S to plot. Use feeds.kind = "waveguide".')
        return s_parameters_figure(self._record)

    def save(self, folder: str | PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write the result files, and the figures unless ``plots`` is false, and return their paths.

        Either all arrive or none does. Files of the same names are replaced, and no others are touched.
        """
        record, feeds = self._record, self._record.antenna.feeds
        writers: dict[str, Writer] = {
            "patterns.csv": partial(write_patterns, record=record),
            f"ports.s{feeds.count}p": partial(
                write_touchstone, freqs_ghz=record.freqs_ghz, s_matrix=record.s_matrix, has_ports=feeds.has_metal
            ),
            **lens_writers(self.design, record.antenna.lens, Path(folder), plots),
            **(self._figure_writers() if plots else {}),
        }
        writers["summary.json"] = partial(write_summary, summary={**record.summary, "files": list(writers)})
        return write_together(Path(folder), writers, self.design.source_files)

    def _figure_writers(self) -> dict[str, Writer]:
        freqs_ghz = self._record.freqs_ghz
        drawn = np.linspace(0, len(freqs_ghz) - 1, min(len(freqs_ghz), _MOST_BEAM_FIGURES)).round().astype(int)
        plots = {f"beams_{freqs_ghz[i]:.13g}GHz.png": partial(self.plot_beams, freqs_ghz[i]) for i in drawn}
        plots["near_field.png"] = partial(self.plot_near_field)
        if self._record.antenna.feeds.has_metal:
            plots["s_parameters.png"] = partial(self.plot_s_parameters)
        return {name: partial(_save_figure, plot) for name, plot in plots.items()}


def _save_figure(plot: "partial[Figure]", path: Path) -> None:
    plot().savefig(path)
