import numpy as np
import pytest
from support import contents, small_paper

import femlens

LOSSY_X_BAND = {
    "lens": {"diameter_mm": 120, "design_frequency_ghz": 10},
    "target": {"kind": "sector", "half_width_deg": 20},
    "rings": {"period_mm": 7.5, "permittivity": 3.2, "loss_tangent": 0.008},
    "feeds": {"azimuths_deg": [-31, 0, 38], "width_mm": 22.86, "wall_mm": 1.27, "length_mm": 25},
}
QUICK = {"min_feature_mm": 0.3, "iterations": 25, "accuracy": "coarse"}


def test_a_lossy_lens_with_uneven_feeds_is_improved_and_its_files_sweep(tmp_path):
    tuning = femlens.tune(LOSSY_X_BAND, "9.5:10.5:0.5", min_feature_mm=1.5, sector_deg=45, iterations=60)
    summary = tuning.summary
    assert summary["after"]["figure_db"] > summary["before"]["figure_db"] + 0.5
    assert summary["after"]["worst_reflection_db"] <= -15
    assert (summary["checked_by"], summary["warnings"]) == ("mesh", [])
    assert set(summary["tuned_on_ghz"]) < set(summary["checked_on_ghz"])
    tuning.save(tmp_path)
    assert set(contents(tmp_path)) == {"design.toml", "rings.csv", "tuning.json", "tuning.png"}
    again = femlens.sweep(tmp_path / "design.toml", summary["checked_on_ghz"], sector_deg=45, solver="condensed")
    assert again.summary["coverage_gain_db"] == pytest.approx(summary["after"]["figure_db"], abs=0.01)
    faces_mm = np.array(again.lens.rings)[:, :2].ravel()
    assert np.diff([0, *faces_mm, 60]).min() >= 1.5
    assert {ring.loss_tangent for ring in again.lens.rings} == {0.008}


@pytest.mark.parametrize("goal", ["peak", "pattern", "mask"])
@pytest.mark.parametrize("kind", ["waveguide", "line"])
def test_each_goal_improves(goal, kind, tmp_path):
    (tmp_path / "mask.csv").write_text(
        "angle_deg,lower_db,upper_db\n0,10,20\n6,9,20\n7,-200,20\n30,-200,-8\n90,-200,-8\n"
    )
    mask = tmp_path / "mask.csv" if goal == "mask" else None
    summary = femlens.tune(small_paper(feeds={"kind": kind}), 30, goal=goal, mask=mask, match_db=-5, **QUICK).summary
    change_db = summary["after"]["figure_db"] - summary["before"]["figure_db"]
    assert change_db < -0.1 if goal == "pattern" else change_db > 0.1


def test_with_a_horn():
    horn = {"throat_radius_mm": 31, "length_mm": 5, "aperture_mm": 8, "rim_mm": 1}
    summary = femlens.tune(small_paper(horn=horn), 30, **QUICK).summary
    assert summary["gain_unit"] == "dBi"
    assert summary["after"]["figure_db"] > summary["before"]["figure_db"] + 0.3


def test_an_impossible_match_is_relaxed_with_a_warning_and_costs_no_gain():
    summary = femlens.tune(small_paper(), [27, 28], match_db=-55, **QUICK).summary
    assert "could not be met" in summary["warnings"][-1]
    assert summary["after"]["figure_db"] >= summary["before"]["figure_db"]


def test_the_start_is_kept_where_the_limits_allow_nothing_better():
    tuned = femlens.tune(small_paper(), 30, goal="peak", match_db=0, **QUICK).design
    tuning = femlens.tune(tuned, 30, goal="peak", match_db=0, **QUICK | {"min_feature_mm": 0.5, "clearance_mm": 7.5})
    assert tuning.design.rings == tuned.rings
    assert "start's rings are kept" in tuning.summary["warnings"][0]


def test_an_interrupt_keeps_the_best_so_far():
    def interrupt(done, total):
        if done == 12:
            raise KeyboardInterrupt

    summary = femlens.tune(small_paper(), 30, progress=interrupt, **QUICK | {"iterations": 500}).summary
    assert (summary["interrupted"], summary["iterations"]) == (True, 12)
    assert summary["after"]["figure_db"] > summary["before"]["figure_db"]


@pytest.mark.parametrize(
    ("design", "arguments", "message"),
    [
        (small_paper(rings=None), {}, r"\[rings\] is missing"),
        (small_paper(), {"min_feature_mm": 2}, "do not fit"),
        (small_paper(), {"min_feature_mm": float("nan")}, "min-feature is nan"),
        (small_paper(), {"match_db": 15}, "match is 15"),
        (small_paper(), {"goal": "mask"}, "go together"),
        (small_paper(), {"goal": "gain"}, "Choose from: coverage"),
    ],
)
def test_refused_with_the_reason(design, arguments, message):
    with pytest.raises(femlens.InputError, match=message):
        femlens.tune(design, 30, **QUICK | arguments)
