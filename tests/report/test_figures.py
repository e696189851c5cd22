import numpy as np
import pytest
from matplotlib.image import imread
from support import line_feeds, small_paper, two_guides

import femlens


def test_beams_figure_draws_each_beam_and_its_target(small_result):
    axes = small_result.plot_beams(33).axes[0]
    curves = {line.get_label(): line.get_xydata().T for line in axes.lines}
    for beam in range(3):
        drawn_db = np.interp(small_result.azimuth_deg, *curves[f"beam {beam + 1}"])
        assert drawn_db == pytest.approx(small_result.gain_db[2, beam])
    targets = [line.get_ydata() for line in axes.lines if line.get_linestyle() == "--" and len(line.get_ydata())]
    assert [np.nanmax(outline) for outline in targets] == pytest.approx([11.354] * 3, abs=1e-3)


@pytest.mark.parametrize("design", [two_guides(), line_feeds()], ids=["guides", "lines"])
def test_near_field_is_strongest_at_the_chosen_feed(design):
    result = femlens.sweep(design, 30, accuracy="coarse")
    for beam, azimuth_deg in enumerate(design["feeds"]["azimuths_deg"], 1):
        axes = result.plot_near_field(beam).axes[2]
        field = axes.collections[0]
        x, y = field._triangulation.x, field._triangulation.y
        at_feeds = np.abs(np.hypot(x, y) - design["feeds"]["distance_mm"] + 0.5) < 0.5
        strongest = (x + 1j * y)[at_feeds][field.get_array()[at_feeds].argmax()]
        assert np.angle(-strongest, deg=True) == pytest.approx(azimuth_deg, abs=15)
        assert len(axes.patches) == 2


def test_asking_for_what_was_not_solved(small_result):
    with pytest.raises(femlens.InputError, match="nearest that was is 30"):
        small_result.plot_beams(30.1)
    with pytest.raises(femlens.InputError, match="from 1 to 3"):
        small_result.plot_near_field(0)


@pytest.mark.parametrize(
    ("design", "has_ports"),
    [(two_guides(feeds={"azimuths_deg": [180]}), True), (small_paper(rings=None, feeds={"kind": "line"}), False)],
    ids=["one port and no target", "smooth and line feeds"],
)
def test_every_figure_is_saved_whatever_the_designs_name(tmp_path, design, has_ports):
    written = femlens.sweep({**design, "name": r"$\broken{$ <b>"}, 30, accuracy="coarse").save(tmp_path)
    figures = {path.name: imread(path) for path in written if path.suffix == ".png"}
    assert set(figures) == {"beams_30GHz.png", "near_field.png", "lens.png", *["s_parameters.png"] * has_ports}
    assert all(image.std() > 0.05 for image in figures.values())
