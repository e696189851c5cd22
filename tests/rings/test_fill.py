import numpy as np
import pytest
from support import CASES, paper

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
