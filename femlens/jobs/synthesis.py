"""The job `synth`: from a design to its index profile and rings."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from femlens.design.feed_layout import places_feeds
from femlens.design.load import DesignSource, load_design
from femlens.design.ring_table import Ring
from femlens.design.schema import Design
from femlens.results.folder import Writer, is_input, write_together
from femlens.results.formats import write_profile, write_rings
from femlens.results.notes import synthesis_notes
from femlens.rings.antenna import build_antenna
from femlens.rings.lens import BuiltLens, build_lens

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Synthesis:
    """A lens: its index profile, and its rings if it has any. :func:`femlens.synthesize` makes one."""

    def __init__(self, design: Design, lens: BuiltLens) -> None:
        self._design, self._lens = design, lens

    @property
    def design(self) -> Design:
        return self._design

    @property
    def radius_mm(self) -> np.ndarray:
        """Radii from the centre to the rim. A step in the index is two samples of one radius."""
        return self._lens.profile.samples()[0]

    @property
    def index(self) -> np.ndarray:
        """The refractive index at each of ``radius_mm``."""
        return self._lens.profile.samples()[1]

    @property
    def rings(self) -> tuple[Ring, ...]:
        """From the centre outwards, each with ``inner_mm``, ``outer_mm``, ``permittivity`` and ``loss_tangent``."""
        return self._lens.rings

    @property
    def notes(self) -> list[str]:
        return synthesis_notes(self._design)

    def plot(self) -> "Figure":
        """The profile and the rings."""
        from femlens.report.lens import lens_figure

        return lens_figure(self._design, self._lens)

    def save(self, folder: str | PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write profile.csv, rings.csv and lens.png, all or none, and return their paths."""
        writers = lens_writers(self._design, self._lens, Path(folder), plots)
        return write_together(Path(folder), writers, self._design.source_files)


def lens_writers(design: Design, lens: BuiltLens, folder: Path, plots: bool) -> dict[str, Writer]:
    writers: dict[str, Writer] = {"profile.csv": partial(write_profile, profile=lens.profile)}
    # If the design's own table is already there under this name, it says the same and stays as it is.
    if lens.rings and not is_input(folder / "rings.csv", design.source_files):
        writers["rings.csv"] = partial(write_rings, rings=lens.rings)
    if plots:
        writers["lens.png"] = lambda path: Synthesis(design, lens).plot().savefig(path)
    return writers


def synthesize(design: DesignSource = "paper") -> Synthesis:
    """Find the index profile that gives the design's target, and the rings that realise it.

    Parameters
    ----------
    design
        A design, or anything that :func:`femlens.load_design` takes.

    Raises
    ------
    InputError
        If no such lens exists, the material cannot make it, or feeds that the design places collide with it.
    """
    design = load_design(design)
    return Synthesis(design, build_antenna(design).lens if places_feeds(design) else build_lens(design))
