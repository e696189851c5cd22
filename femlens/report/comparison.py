"""Another tool's cut over one of our beams."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from femlens.design.schema import Design
from femlens.exchange.cuts import Cut
from femlens.report.canvas import label_axes, new_figure, plain_text
from femlens.results.beam_metrics import even_azimuths_deg


def comparison_figure(design: Design, summary: dict[str, Any], cut: Cut, ours_db: np.ndarray) -> Figure:
    title = (
        f"beam {summary['beam']} at {summary['freq_ghz']:.12g} GHz, {summary['rms_db']:.2f} dB RMS over the main lobe"
    )
    figure = new_figure(design, title, (12, 5))
    axes, (start_deg, stop_deg) = figure.add_axes((0.06, 0.19, 0.91, 0.72)), summary["main_lobe_deg"]
    # Where the levels were set equal, an absolute scale would claim more than is known.
    zero_db = summary["our_peak_db"] if summary["normalised"] else 0.0
    turns = np.array([-720, -360, 0, 360, 720])[:, None]
    axes.axvspan(start_deg, stop_deg, color="0.93", label="main lobe")
    axes.plot((even_azimuths_deg(len(ours_db)) + turns).ravel(), np.tile(ours_db - zero_db, 5), label="femlens")
    theirs_db = cut.level_db + summary["offset_db"] - zero_db
    label = plain_text(f"file: {cut.label}", 70) + f", shifted {summary['shift_deg']:.3g}°" * bool(summary["shift_deg"])
    axes.plot(
        (cut.angle_deg + summary["shift_deg"] + turns).ravel(),
        np.tile(theirs_db, 5),
        ".",
        markersize=4,
        color="tab:red",
        label=label,
    )
    middle_deg, half_deg = (start_deg + stop_deg) / 2, min(2.5 * (stop_deg - start_deg), 180)
    top_db = max(summary["our_peak_db"] - zero_db, theirs_db.max()) + 2
    axes.set(xlim=(middle_deg - half_deg, middle_deg + half_deg), ylim=(min(top_db - 42, theirs_db.max() - 20), top_db))
    level = "level, from each peak (dB)" if summary["normalised"] else f"realized gain, {summary['our_gain_unit']}"
    label_axes(axes, "azimuth (deg)" if summary["plane"] == "h" else "θ (deg)", level)
    figure.legend(loc="lower center", ncols=3, frameon=False, fontsize=9)
    return figure
