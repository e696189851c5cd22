"""Cuts in other tools' layouts. The fixtures are written here, from one beam whose peak and angle are known."""

import numpy as np
import pytest
from support import two_guides

import femlens
from femlens.exchange.cuts import read_cut

PHI, THETA = np.arange(0, 361, 5), np.arange(0, 181, 10)
HORN = {"plates": {"gap_mm": 3.4}, "horn": {"throat_radius_mm": 18, "length_mm": 6, "aperture_mm": 9, "rim_mm": 1}}


def level(phi, theta=90):
    """14.5 dB at azimuth −35° on the horizon."""
    return max(14.5 - 0.02 * ((phi + 215) % 360 - 180) ** 2 - 0.004 * (theta - 90) ** 2, -25)


def lines(header, rows):
    return "\n".join([*header, *rows, ""])


LAYOUTS = {
    "hfss long": lines(
        ['"d [mm]","Freq [GHz]","Phi [deg]","Theta [deg]","dB(GainTotal) []"'],
        (f"2,{ghz},{phi},90,{level(phi) + 30 - ghz}" for ghz in (27, 30) for phi in PHI),
    ),
    "hfss long, linear, MHz and radians": lines(
        ['"Freq [MHz]","Phi [rad]","RealizedGainTotal []"'],
        (f"30000,{np.radians(phi)},{10 ** (level(phi) / 10)}" for phi in PHI),
    ),
    "hfss wide": lines(
        [
            ",".join(
                [
                    '"Phi [deg]"',
                    *(
                        f"\"dB(GainTotal) [] - Freq='{ghz}GHz' Theta='{theta}deg'\""
                        for ghz in (27, 30)
                        for theta in (60, 90)
                    ),
                ]
            )
        ],
        (f"{phi},1,2,{level(phi, 60)},{level(phi)}" for phi in PHI - 180),
    ),
    "hfss 3d": lines(
        ["Phi[deg],Theta[deg],dB(RealizedGainTotal)"],
        (f"{phi},{theta},{level(phi, theta)}" for theta in THETA for phi in PHI),
    ),
    "hfss field": lines(['"Phi [deg]","rETotal [V]"'], (f"{phi},{10 ** (level(phi) / 20)}" for phi in PHI)),
    "cst, with negative theta": lines(
        [
            "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]   Abs(Theta)[dBi   ]  Phase(Theta)[deg.]  Abs(Phi  )[dBi  "
            " ]  Ax.Ratio[dB    ]  ",
            "-" * 120,
        ],
        (
            f"{theta:8.3f} {phi:15.3f} {level(phi + 180 * (theta < 0), abs(theta)):20.4e}   -3.0e+00   200.000   "
            "-9.0e+00   4.0e+01  "
            for phi in range(90, 270, 5)
            for theta in range(-180, 180, 10)
        ),
    ),
    "with notes": lines(["note,Phi,Gain (dBi)"], (f"run A,{phi},{level(phi)}" for phi in PHI)),
    "chamber": lines([], (f"{phi:.1f}\t{level(phi)}" for phi in range(90, -91, -1))),
    "titled": lines(
        ["Chamber 2, 21 °C", "Angle (deg);Level (dB);"],
        (f"{phi};{level(phi)};".replace(".", ",").replace("-", "−") for phi in PHI),
    ),
    "digitizer": lines(
        ["H-plane,", "X,Y"], (f"{phi}, {level(phi)}" for phi in np.random.default_rng(0).permutation(PHI))
    ),
    "digitizer, decimal commas": lines([], (f"{phi}.0; {level(phi)}".replace(".", ",") for phi in PHI)),
}
RAGGED = lines(["short,,long,", "X,Y,X,Y"], (f"{f'{phi},-9' if phi < 20 else ','},{phi},{level(phi)}" for phi in PHI))


def written(folder, text, encoding="utf-8"):
    (folder / "cut.csv").write_text(text, encoding=encoding)
    return folder / "cut.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_cut(tmp_path, layout, encoding):
    cut = read_cut(written(tmp_path, LAYOUTS[layout], encoding), 30, 1)
    assert cut.level_db == pytest.approx([level(angle) for angle in cut.angle_deg], abs=1e-3)
    assert (cut.angle_deg[cut.level_db.argmax()], cut.level_db.max()) == pytest.approx((-35, 14.5))
    assert (np.diff(cut.angle_deg) >= 0).all()


def test_a_choice_can_be_made(tmp_path):
    assert len(read_cut(written(tmp_path, RAGGED), 30, 1, trace="1").angle_deg) == 4
    assert read_cut(written(tmp_path, RAGGED), 30, 1, trace="LONG").level_db.max() == 14.5
    through_the_beam = read_cut(written(tmp_path, LAYOUTS["hfss 3d"]), 30, 1, cut="phi=145")
    assert (through_the_beam.swept, through_the_beam.angle_deg[through_the_beam.level_db.argmax()]) == ("theta", -90)
    assert read_cut(written(tmp_path, LAYOUTS["cst, with negative theta"]), 30, 1, trace="abs(phi").level_db.max() == -9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RAGGED, r"(?s)2 traces could be meant.*1: short.*2: long"),
        (
            lines(["d [mm],Phi [deg],dB(GainTotal)"], (f"{d},{phi},1" for d in (2, 3) for phi in PHI)),
            r"(?s)d \[mm\]=2.*d \[mm\]=3",
        ),
        (LAYOUTS["hfss long"].replace("2,30,", "2,33,"), r"(?s)no trace at 30 GHz.*27 GHz.*33 GHz"),
        (
            lines(["Phi,Theta,dB(Gain)"], (f"{phi},{theta},{-theta}" for theta in THETA for phi in PHI)),
            "theta=0.* --cut phi=DEG",
        ),
        (lines([], (f"{phi},{10 ** (level(phi) / 10)}" for phi in PHI)), "looks linear"),
        ("0,5,1,25\n1,5,2,25\n", "line 1: 4 columns, and no header"),
        ("0,1\n1,2\n2,oops\n", "line 3: column 2 is 'oops'"),
        ("0,1\n1,\n2,3\n", "line 2: an angle or its level is missing"),
        ("0,oops\n1,2\n2,-3\n3,1\n", "line 1: column 2 is 'oops'"),
        ("Phi,dB(Gain)\nn/a,1\n1,2\n2,-3\n3,1\n", "line 2: column 1 is 'n/a'"),
        ("Phi,dB(Gain),dB(Gain)\n0,1,2\n1,2,3\n2,3,4\n", "two columns are named"),
        ("nothing here\n", "no row of two or more numbers"),
    ],
)
def test_what_is_ambiguous_lists_the_choices(tmp_path, text, message):
    with pytest.raises(femlens.InputError, match=message):
        read_cut(written(tmp_path, text), 30, 1)


def cut_of(folder, angle_deg, gain_db):
    return written(
        folder, lines(["Phi [deg],dB(GainTotal)"], (f"{a},{g}" for a, g in zip(angle_deg, gain_db, strict=True)))
    )


def test_2d_gain_is_compared_only_in_shape(small_result, tmp_path):
    file = cut_of(tmp_path, small_result.azimuth_deg + 3, small_result.gain_db[1, 1] + 4)
    astray = femlens.compare(small_result, file, 30, 2).summary
    assert (astray["pointing_error_deg"], astray["offset_db"]) == pytest.approx((3, -4), abs=0.02)
    assert astray["rms_db"] > 1
    assert "only the shapes" in astray["notes"][0]
    lined_up = femlens.compare(small_result, file, 30, 2, shift_deg="auto")
    assert lined_up.summary["rms_db"] < 0.02
    assert "dBi" not in lined_up.plot().axes[0].get_ylabel()
    with pytest.raises(femlens.InputError, match="fewer than three of its angles"):
        femlens.compare(small_result, cut_of(tmp_path, [100, 110, 120], [-3, 0, -3]), 30, 2)


def test_our_own_patterns_match_themselves(small_result, tmp_path):
    small_result.save(tmp_path, plots=False)
    summary = femlens.compare(tmp_path, tmp_path / "patterns.csv", 33, 3).summary
    assert (summary["rms_db"], summary["normalised"]) == (pytest.approx(0, abs=1e-4), False)


def test_with_a_horn_levels_are_compared_as_they_are(tmp_path):
    result = femlens.sweep(two_guides(**HORN), 30, accuracy="coarse")
    file = cut_of(tmp_path, result.azimuth_deg, result.gain_dbi[0, 0] - 1.5)
    assert femlens.compare(result, file, 30, 1).summary["rms_db"] == pytest.approx(1.5)
    assert femlens.compare(result, file, 30, 1, normalise=True).summary["rms_db"] < 0.01
    result.save(tmp_path, plots=False, sphere=True)
    e_plane = femlens.compare(result, tmp_path / "gain3d.csv", 30, 2, cut="phi=35", plane="e").summary
    assert e_plane["rms_db"] < 1e-3
