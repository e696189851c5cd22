"""The index profile and the rings."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Wedge

from femlens.design.ring_table import Ring
from femlens.design.schema import Design
from femlens.report.canvas import label_axes, new_figure
from femlens.rings.lens import BuiltLens


def lens_figure(design: Design, lens: BuiltLens) -> Figure:
    title = f"index profile and {len(lens.rings)} ring{'s' * (len(lens.rings) > 1)}" if lens.rings else "index profile"
    figure = new_figure(design, title, (12, 5))
    cut, top = figure.add_axes((0.06, 0.11, 0.45, 0.8)), figure.add_axes((0.59, 0.11, 0.38, 0.8))
    radius_mm, index = lens.profile.samples()
    if lens.rings:
        inner_mm, outer_mm, permittivity, _ = np.array(lens.rings).T
        heights = np.sqrt(permittivity) - 1
        cut.bar(inner_mm, heights, outer_mm - inner_mm, bottom=1, align="edge", color="#9ecae1", label="rings")
    if lens.profile.core is not None:
        cut.plot(np.append(radius_mm, radius_mm[-1]), np.append(index, 1), "k", label="synthesized profile")
    cut.set(xlim=(0, 1.02 * radius_mm[-1]), ylim=(1, 1 + 1.2 * (cut.get_ylim()[1] - 1)))
    cut.legend(loc="upper right", ncols=2)
    label_axes(cut, "radius (mm)", "refractive index")
    # A smooth lens is drawn as discs, each over the last: abutting rings would show their seams.
    steps = [Ring(0, outer, n**2, 0) for outer, n in zip(radius_mm[:0:-5], index[:0:-5], strict=True)]
    figure.colorbar(_draw_from_above(top, lens.rings or steps, radius_mm[-1]), ax=top, label="relative permittivity")
    return figure


def ring_patches(rings: Sequence[Ring]) -> list[Wedge]:
    return [Wedge((0, 0), ring.outer_mm, 0, 360, width=ring.outer_mm - ring.inner_mm) for ring in rings]


def _draw_from_above(axes: Axes, rings: Sequence[Ring], radius_mm: float) -> PatchCollection:
    permittivity = np.array([ring.permittivity for ring in rings])
    scale = Normalize(1, max(permittivity.max(), 1.01))
    patches = PatchCollection(ring_patches(rings), cmap=colormaps["Blues"], norm=scale, linewidth=0)
    patches.set_array(permittivity)
    axes.add_collection(patches)
    axes.add_patch(Circle((0, 0), radius_mm, fill=False, color="grey", linewidth=0.5, linestyle=":"))
    view_mm = (-1.03 * radius_mm, 1.03 * radius_mm)
    axes.set(xlim=view_mm, ylim=view_mm, aspect="equal", xlabel="x (mm)", ylabel="y (mm)")
    return patches
