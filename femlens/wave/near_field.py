"""The field in and around the lens, kept for drawing."""

from dataclasses import dataclass

import numpy as np

from femlens.design.feed_layout import FeedLayout
from femlens.units import wavenumber_per_mm
from femlens.wave.line_source import free_sheets
from femlens.wave.space import Space


@dataclass(frozen=True)
class NearField:
    """``fields`` is (unknowns, beams): the whole field of waveguides, or the part that line feeds scatter."""

    freq_ghz: float
    space: Space
    feeds: FeedLayout
    fields: np.ndarray

    def sample(self, beam: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Complex points, small triangles (n, 3) that cover all but the PML, and E at the points for a beam from 0."""
        points, field = self.space.dof_points(), self.fields[:, beam]
        if not self.feeds.has_metal:
            field = field + free_sheets(points, self.feeds, beam, wavenumber_per_mm(self.freq_ghz)).sum(axis=0)
        cells = self.space.cell_dofs[~self.space.tagged.in_pml]
        return points, cells[:, self.space.element.subtriangles()].reshape(-1, 3), field
