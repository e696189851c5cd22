import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from support import paper

import femlens
from femlens.design.schema import Lens
from femlens.optics.synthesis import synthesize_profile
from femlens.optics.target import design_target
from femlens.rings.lens import build_lens

RADII = np.linspace(0, 0.99, 34)


@pytest.mark.parametrize(
    ("exit_angle", "closed_form"),
    [(np.zeros_like, np.sqrt(2 - RADII**2)), (np.negative, 2 / (1 + RADII**2))],
    ids=["Luneburg", "Maxwell"],
)
def test_general_formula_gives_the_classic_lenses(exit_angle, closed_form):
    assert synthesize_profile(Lens(diameter_mm=2), exit_angle).index(RADII) == pytest.approx(closed_form, abs=1e-9)


@pytest.mark.parametrize(
    ("lens", "indices"),
    [
        ({}, [1.348111, 1.344856, 1.331495, 1.297430, 1.222109]),
        ({"shell": None}, [1.288207, 1.283655, 1.266533, 1.226681, 1.147465]),
    ],
)
def test_preset_profile(lens, indices):
    profile = build_lens(femlens.load_design(paper(lens=lens))).profile
    assert profile.index(np.arange(0.0, 50, 10)) == pytest.approx(indices, abs=1e-6)


def test_preset_level():
    target = design_target(femlens.load_design())
    assert (target.caught_power, target.level_db) == (pytest.approx(0.9864, abs=5e-5), pytest.approx(11.354, abs=5e-4))


def traced_heading(profile, radius_mm, h, focal_distance):
    """A ray's heading, from the polar angle that it sweeps: ∫ h dr / (r·√(n²r² − h²))."""

    def rho(r):
        return r * profile.index(np.array([r * radius_mm]))[0]

    nearest = brentq(lambda r: rho(r) - h, 0, profile.outer_mm[0] / radius_mm, xtol=1e-15)

    def sweep_rate(t):
        r = nearest + t**2
        return 2 * t * h / (r * math.sqrt(rho(r) ** 2 - h**2))

    ends = np.sqrt(np.append(0, profile.outer_mm / radius_mm - nearest))
    swept = 2 * sum(quad(sweep_rate, *ends[i : i + 2], epsabs=1e-9)[0] for i in range(len(ends) - 1))
    entry = math.pi - (math.asin(h) - math.asin(h / focal_distance))
    return entry - swept - math.asin(h)


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"target": {"half_width_deg": -20}, "lens": {"shell": None, "focal_distance": 1.3}},
        {"lens": {"shell": [{"inner_radius": 0.95, "index": 1.1}, {"inner_radius": 0.9, "index": 1.3}]}},
        {"target": {"half_width_deg": -10}, "lens": {"shell": None, "focal_distance": math.inf}},
    ],
)
def test_rays_leave_as_the_target_asks(sections):
    design = femlens.load_design(paper(rings=None, **sections))
    profile, target = build_lens(design).profile, design_target(design)
    for h in (0.1, 0.5, 0.8, 0.97):
        wanted = float(target.exit_angle(np.array(math.asin(h))))
        assert traced_heading(profile, 50, h, design.lens.focal_distance) == pytest.approx(wanted, abs=1e-6)


def test_profile_samples_show_a_step_as_two_rows():
    lens = femlens.synthesize()
    (step,) = np.flatnonzero(np.diff(lens.radius_mm) == 0)
    assert len(lens.radius_mm) >= 500
    assert (lens.radius_mm[0], lens.radius_mm[step], lens.radius_mm[-1]) == pytest.approx((0, 42, 50))
    assert lens.index[step : step + 2] == pytest.approx([1 / 0.84, 1.2])


def test_synthesis_needs_only_the_feeds_width():
    bare = paper(plates=None) | {"feeds": {"width_mm": 7.2}}
    assert femlens.synthesize(bare).rings == femlens.synthesize().rings
