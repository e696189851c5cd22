import numpy as np
import pytest
from support import CASES, paper, small_paper

import femlens


def test_default_rings_equal_the_reference():
    reference = np.loadtxt(CASES / "paper/rings.csv", delimiter=",", skiprows=1)
    assert np.array(femlens.synthesize().rings) == pytest.approx(reference, abs=2e-5)


def test_linear_fill_keeps_the_mean_permittivity_of_each_period():
    lens = femlens.synthesize(paper(rings={"fill_rule": "linear", "permittivity": 6, "period_mm": 2.5}))
    inner_mm, outer_mm, *_ = np.array(lens.rings).T
    centres_mm = np.arange(1.25, 50, 2.5)
    assert (inner_mm + outer_mm) / 2 == pytest.approx(centres_mm)
    wanted = np.interp(centres_mm, lens.radius_mm, lens.index) ** 2
    assert 1 + 5 * (outer_mm - inner_mm) / 2.5 == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize(("period_mm", "count"), [(3.0, 17), (3.1, 16), (3.02, 17)])
def test_rings_stay_inside_a_lens_that_is_no_whole_number_of_periods(period_mm, count):
    rings = femlens.synthesize(paper(rings={"period_mm": period_mm})).rings
    assert len(rings) == count
    assert rings[-1].outer_mm <= 50


def test_a_coarse_period_is_warned_of_where_the_band_needs_it():
    assert not femlens.synthesize().warnings
    assert "too coarse for 30 GHz" in femlens.synthesize(paper(rings={"period_mm": 3.5})).warnings[0]
    summary = femlens.sweep(small_paper(), 48, accuracy="coarse").summary
    assert "too coarse for 48 GHz" in summary["warnings"][0]


def test_thinnest_ring_and_gap():
    lens = femlens.synthesize(
        {"lens": {"diameter_mm": 20}, "rings": {"table": [[0, 2, 2, 0], [2, 2.5, 3, 0], [3.2, 9, 2, 0]]}}
    )
    assert (lens.thinnest_ring_mm, lens.thinnest_gap_mm) == pytest.approx((0.5, 0.7))
