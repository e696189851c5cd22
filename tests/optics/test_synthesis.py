import math

import numpy as np
import pytest
from scipy.integrate import quad
from support import changed, paper

import femlens
from femlens.optics.shell import GradedShell, design_shell
from femlens.optics.synthesis import abel_transform

RADII = np.linspace(0, 1, 1001)[1:]
EATON = {"lens": {"diameter_mm": 100, "focal_distance": math.inf}, "target": {"kind": "retro"}}


def bare(target, **lens):
    return {"lens": {"diameter_mm": 100, **lens}, "target": target}


@pytest.mark.parametrize(
    ("design", "closed_form", "least_radius"),
    [
        ("luneburg", np.sqrt(2 - RADII**2), 0),
        ("maxwell", 2 / (1 + RADII**2), 0),
        ("mirror", (4 / (np.sqrt(1 + 8 * RADII**2) + 1)) ** 1.5, 0),
        ("eaton", np.sqrt(2 / RADII - 1), 0.05),
        (EATON, np.sqrt(2 / RADII - 1), 0),
        (bare({"kind": "exit_angles", "table": [[0, 0], [90, 90]]}), np.sqrt(2 - RADII**2), 0),
        (bare({"kind": "focus", "second_focal_distance": math.inf}), np.sqrt(2 - RADII**2), 0),
    ],
)
def test_general_formula_gives_the_classic_lenses(design, closed_form, least_radius):
    error = femlens.synthesize(design).index_at(50 * RADII) - closed_form
    assert np.abs(error[least_radius <= RADII]).max() < 1e-9


@pytest.mark.parametrize(("focal_distance", "index"), [(1.2, 1.320952), (1.5, 1.243876), (2, 1.175311)])
def test_luneburg_with_an_outside_focus(focal_distance, index):
    lens = femlens.synthesize(bare({"kind": "collimate"}, focal_distance=focal_distance))
    assert lens.index[0] == pytest.approx(index, abs=1e-6)


@pytest.mark.parametrize(
    ("lens", "indices"),
    [
        ({}, [1.348111, 1.344856, 1.331495, 1.297430, 1.222109]),
        ({"shell": None}, [1.288207, 1.283655, 1.266533, 1.226681, 1.147465]),
    ],
)
def test_preset_profile(lens, indices):
    assert femlens.synthesize(paper(lens=lens)).index_at(range(0, 50, 10)) == pytest.approx(indices, abs=1e-6)


def test_layered_shells_q_equals_the_general_integral():
    layers = [{"inner_radius": 0.9, "index": 1.2}, {"inner_radius": 0.8, "index": 1.25}]
    layered = design_shell(femlens.load_design(bare({"kind": "collimate"}, shell=layers)).lens)
    general = GradedShell(np.array([0.8, 0.9, 0.9, 1]), np.array([1.25, 1.25, 1.2, 1.2]))
    angle = np.linspace(0.01, 1.57, 40)
    assert general.q(angle) == pytest.approx(2 * abel_transform(layered.sweep, angle), abs=1e-9)
    assert general.rim_sweep == pytest.approx(layered.rim_sweep, abs=1e-6)


def test_graded_shell_as_a_function_or_a_file(tmp_path):
    (tmp_path / "shell.csv").write_text("index,radius\n1.1,1\n1.5,0.8\n")
    function = {"inner_radius": 0.8, "index": lambda radius: 1.1 + 2 * (1 - radius)}
    by_file, by_function = (
        femlens.synthesize(bare({"kind": "collimate"}, graded_shell=shell))
        for shell in (tmp_path / "shell.csv", function)
    )
    assert by_file.index_at([45, 50]) == pytest.approx([1.3, 1.1])
    assert by_function.index_at(50 * RADII) == pytest.approx(by_file.index_at(50 * RADII), abs=1e-9)
    assert femlens.load_design(by_function.design.to_dict()) == by_function.design


@pytest.mark.parametrize(
    ("feeds", "power"),
    [
        ({"pattern": "cosine", "pattern_exponent": 3.5}, lambda deg: max(math.cos(math.radians(deg)), 0) ** 3.5),
        ({"pattern": "table", "pattern_table": [[0, 5], [180, -31]]}, lambda deg: 10 ** (-deg / 50)),
    ],
)
def test_each_ray_gets_its_share_of_the_feeds_power(feeds, power):
    lens = femlens.synthesize(paper(feeds=feeds, lens={"focal_distance": 1.1, "shell": None}, rings=None))
    within = [quad(power, 0, math.degrees(math.asin(h / 1.1)))[0] for h in (0.5, 1)]
    assert lens.trace(30)[0] == pytest.approx(13 * within[0] / within[1], abs=1e-6)
    level_db = 10 * math.log10(within[1] / quad(power, 0, 180, points=[90])[0] * 180 / 13)
    assert lens.traced_gain_db([-9, 0, 12]) == pytest.approx(level_db, abs=0.01)


def test_a_thin_walled_feeds_own_pattern_is_weinsteins():
    thin, thick = (
        femlens.synthesize(paper(feeds={"pattern": "full-wave", "wall_mm": wall_mm, "length_mm": 60, "count": 1}))
        for wall_mm in (0.02, 3)
    )
    weinstein = femlens.synthesize().trace([20, 40, 60])[0]
    assert thin.trace([20, 40, 60])[0] == pytest.approx(weinstein, abs=0.01)
    assert np.abs(thick.trace([20, 40, 60])[0] - weinstein).max() > 0.1


def test_preset_level():
    assert femlens.synthesize().traced_gain_db([0, 12.9, 13.2]) == pytest.approx([11.354, 11.354, -200], abs=2e-3)


@pytest.mark.parametrize("rays_cross", [False, True])
def test_traced_rays_make_the_tabulated_pattern(rays_cross):
    target = {"kind": "pattern", "half_width_deg": None, "rays_cross": rays_cross}
    table = [[350, -2], [0, 0], [10, -2], [20, -8], [340, -8]]
    gain_db = femlens.synthesize(paper(rings=None, target=target | {"table": table})).traced_gain_db([5, -10, 15, 25])
    assert gain_db[:3] - gain_db[0] == pytest.approx([0, -1, -4], abs=0.02)
    assert gain_db[3] == -200


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (bare({"kind": "pattern", "table": [[-10, -3], [0, 0], [10, -6]]}), "asymmetric.* lens is symmetric"),
        (bare({"kind": "pattern", "table": [[-10, 0], [30, 0]]}), "asymmetric.* lens is symmetric"),
        (bare({"kind": "pattern", "table": [[5, 0], [30, -9]]}), "one side of the axis. The lens is symmetric"),
        (bare({"kind": "pattern", "table": [[0, 0], [9, 0], [9, -9]]}), "row 3: angle_deg 9 is given twice"),
        (bare({"kind": "exit_angles", "table": [[0, 0], [60, 60]]}), "must run from 0, the axial ray, to 90"),
        (bare({"kind": "exit_angles", "table": [[0, 180], [90, 90]]}), "singular centre, where the index falls to 0"),
        (bare({"kind": "exit_angles", "table": [[0, 0], [90, 190]]}), "10° too far.*full-aperture.* Lower phi_deg"),
        (bare({"kind": "exit_angles", "table": [[psi, psi - 60 * (psi > 40)] for psi in range(91)]}), "not monotonic"),
        (bare({"kind": "exit_angles", "table": [[0, 0], [30, 80], [90, 170]]}), "no dielectric reaches below 1"),
        (bare({"kind": "collimate"}, graded_shell=[[0.7, 1.5], [0.8, 1.2], [1, 1]]), "radius 0.8 .* is 0.96"),
        (bare({"kind": "collimate"}, graded_shell=[[0.7, 1.5], [0.9, 1.2]]), "Add a row for the rim"),
        (
            bare({"kind": "collimate"}, focal_distance=3, shell=[{"inner_radius": 0.8, "index": 1.25}]),
            "full-aperture.* Shorten lens.focal_distance, or make the shell thinner",
        ),
        (bare({"kind": "focus"}), "target.second_focal_distance is missing"),
        (bare({"kind": "retro", "half_width_deg": 3}), "does not use half_width_deg"),
        (bare({"kind": "colimate"}), "Did you mean collimate"),
        (paper(feeds={"pattern": "cosine"}), "pattern_exponent go together"),
        (paper(feeds={"pattern": "table", "pattern_table": [[0, 0], [60, -9]]}), "ends at 60°.* out to 90°"),
        (paper(feeds={"pattern": "weinstein", "width_mm": 16, "count": 1}), "holds below a width of 1.5"),
        (EATON | {"rings": {"period_mm": 2, "permittivity": 9}}, "lens.max_index. Its centre is singular"),
    ],
)
def test_refused_with_the_reason(design, message):
    with pytest.raises(femlens.InputError, match=message):
        femlens.synthesize(design)


def test_a_singular_centre_is_noted_and_must_be_capped_to_solve():
    lens = femlens.synthesize(EATON)
    assert np.isfinite(lens.index).all()
    assert "centre is singular" in lens.notes[0]
    with pytest.raises(femlens.InputError, match=r"singular centre.* lens\.max_index"):
        femlens.sweep(EATON | {"feeds": {"kind": "line", "count": 1, "width_mm": 5, "distance_mm": 90}}, 10)
    capped = femlens.synthesize(changed(EATON, lens={"max_index": 3}))
    assert capped.index_at([0, 9.99, 25]) == pytest.approx([3, 3, math.sqrt(3)])
    assert "within 10 mm" in capped.notes[0]


def test_profile_samples_show_a_step_as_two_rows():
    lens = femlens.synthesize()
    (step,) = np.flatnonzero(np.diff(lens.radius_mm) == 0)
    assert len(lens.radius_mm) >= 500
    assert (lens.radius_mm[0], lens.radius_mm[step], lens.radius_mm[-1]) == pytest.approx((0, 42, 50))
    assert lens.index[step : step + 2] == pytest.approx([1 / 0.84, 1.2])


def test_synthesis_needs_only_the_feeds_width():
    bare = paper(plates=None) | {"feeds": {"width_mm": 7.2}}
    assert femlens.synthesize(bare).rings == femlens.synthesize().rings
