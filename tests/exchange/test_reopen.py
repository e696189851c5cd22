import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import line_feeds, small_paper, two_guides

import femlens

# Written by the first release, and never to be remade.
RELEASED = Path(__file__).parent / "released_1"
HORN = {"plates": {"gap_mm": 3.4}, "horn": {"throat_radius_mm": 18, "length_mm": 6, "aperture_mm": 9, "rim_mm": 1}}


@pytest.mark.parametrize("design", [small_paper(), small_paper(rings=None), line_feeds(), two_guides(**HORN)])
def test_a_result_reopens_whole(design, tmp_path):
    result = femlens.sweep(design, [22, 33], accuracy="coarse", verify=True)
    result.save(tmp_path / "first", plots=False)
    again = femlens.load_result(tmp_path / "first")
    assert (again.summary, again.design, again.lens.rings) == (result.summary, result.design, result.lens.rings)
    assert again.azimuth_deg.tolist() == result.azimuth_deg.tolist()
    assert again.far_field == pytest.approx(result.far_field, abs=2e-5)
    assert again.s_matrix == pytest.approx(result.s_matrix, abs=1e-9)
    if "horn" in design:
        assert again.sphere_field(33, [20, 70], [5, 99]) == pytest.approx(result.sphere_field(33, [20, 70], [5, 99]))


def test_the_first_releases_result_opens_draws_and_saves(tmp_path):
    result, saved = femlens.load_result(RELEASED), json.loads((RELEASED / "summary.json").read_text())
    assert all(result.summary[key] == saved[key] for key in saved if key != "files")
    table = np.genfromtxt(RELEASED / "patterns.csv", delimiter=",", names=True)
    assert result.gain_db.ravel() == pytest.approx(table["gain_db"], abs=2e-3)
    assert np.abs(femlens.sweep(result.design, 30).far_field - result.far_field).max() < 0.01
    assert {"near_field.png", "report.html"} < {path.name for path in result.save(tmp_path)}


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("summary.json", lambda text: text.replace('"format_version": 1', '"format_version": 9'), "newer femlens"),
        ("summary.json", lambda text: text[:900], "damaged"),
        ("patterns.csv", lambda text: text[: text.rindex("30,2,170")], "damaged"),
        ("patterns.csv", lambda text: text.replace("\n30,", "\n31,"), "not those that were saved"),
        ("ports.s2p", lambda text: text.replace("e-01", "e-02"), "do not agree"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, name, change, message):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text(change((tmp_path / name).read_text()))
    with pytest.raises(femlens.InputError, match=message):
        femlens.load_result(tmp_path)


def test_network_and_active_match_agree_with_scikit_rf(small_result):
    network, weights = small_result.network(), np.array([1, 0.5j, -2])
    assert network.f == pytest.approx([27e9, 30e9, 33e9])
    assert small_result.combine(weights).active_reflection == pytest.approx(network.s_active(weights))


def test_a_weighted_sum_of_beams_conserves_power():
    result = femlens.sweep(small_paper(), 30)
    both = result.combine([3, 4j, 0])
    assert np.mean(10 ** (both.gain[0, :-1] / 10)) + 10 ** (both.total_reflection_db[0] / 10) == pytest.approx(
        1, abs=1e-4
    )
    assert both.far_field[0] == pytest.approx(0.6 * result.far_field[0, 0] + 0.8j * result.far_field[0, 1])
    assert np.isnan(both.active_reflection[0]).tolist() == [False, False, True]
    with pytest.raises(femlens.InputError, match="give 3 finite numbers"):
        result.combine([1, 1])


def test_in_a_notebook_names_stay_text():
    result = femlens.sweep(small_paper() | {"name": "<b>x</b>"}, 30, accuracy="coarse")
    for shown, number in ((result.design, "2.56"), (result.lens, "1.3481"), (result, "Coverage gain")):
        assert "&lt;b&gt;x" in shown._repr_html_()
        assert number in shown._repr_html_()
    assert result.plot_beams(30)._repr_png_().startswith(b"\x89PNG")
