import json

import numpy as np
import pytest
import skrf
from support import line_feeds

import femlens
from femlens.results.formats import write_touchstone


@pytest.fixture(scope="module")
def saved(small_result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    small_result.save(folder, plots=False)
    return folder


def test_patterns_hold_the_complex_far_field(small_result, saved):
    table = np.genfromtxt(saved / "patterns.csv", delimiter=",", names=True).reshape(3, 3, -1)
    assert table.dtype.names == ("freq_ghz", "beam", "azimuth_deg", "gain_db", "phase_deg", "go_gain_db")
    assert (table["freq_ghz"][:, 0, 0].tolist(), table["beam"][0, :, 0].tolist()) == ([27, 30, 33], [1, 2, 3])
    assert table["azimuth_deg"][2, 2].tolist() == list(range(-180, 181))
    field = 10 ** (table["gain_db"] / 20) * np.exp(1j * np.radians(table["phase_deg"]))
    assert field == pytest.approx(small_result.far_field, abs=1e-5)


def test_beams_and_targets_are_numbered_as_listed(saved):
    table = np.genfromtxt(saved / "patterns.csv", delimiter=",", names=True).reshape(3, 3, -1)[1]
    for beam, azimuth_deg in zip(table, (45, -40, 0), strict=True):
        lit = beam["azimuth_deg"][beam["go_gain_db"] > 0]
        assert (lit[0], lit[-1]) == (azimuth_deg - 13, azimuth_deg + 13)
        assert beam["go_gain_db"].max() == pytest.approx(11.354, abs=1e-3)
        assert beam["azimuth_deg"][beam["gain_db"].argmax()] == pytest.approx(azimuth_deg, abs=3)


def test_ports_open_in_scikit_rf(small_result, saved):
    network = skrf.Network(saved / "ports.s3p")
    assert network.f == pytest.approx([27e9, 30e9, 33e9])
    assert network.s == pytest.approx(small_result.s_matrix, abs=1e-9)


@pytest.mark.parametrize("ports", [1, 2, 3, 4, 5, 12])
def test_touchstone_keeps_rows_and_columns_apart(tmp_path, ports):
    s_matrix = np.random.default_rng(ports).normal(size=(2, ports, ports, 2)) @ [1, 1j]
    write_touchstone(tmp_path / f"ports.s{ports}p", [24.125, 30], s_matrix, has_ports=True)
    assert skrf.Network(tmp_path / f"ports.s{ports}p").s == pytest.approx(s_matrix, abs=1e-8)


def test_summary_is_enough_to_solve_again(small_result, saved):
    summary = json.loads((saved / "summary.json").read_text())
    assert summary.pop("files") == ["patterns.csv", "ports.s3p", "profile.csv", "rings.csv"]
    assert summary == small_result.summary
    assert (summary["format_version"], summary["published"]) == (1, None)
    again = femlens.sweep(summary["design"], summary["freqs_ghz"], accuracy=summary["solver"]["accuracy"])
    assert again.far_field == pytest.approx(small_result.far_field, abs=1e-9)


def test_summary_agrees_with_the_arrays(small_result):
    for row, gain_db, s_matrix in zip(
        small_result.summary["metrics"], small_result.gain_db, small_result.s_matrix, strict=True
    ):
        beams = {key: [beam[key] for beam in row["beams"]] for key in row["beams"][0]}
        assert beams["peak_gain_db"] == pytest.approx(gain_db.max(axis=1), abs=0.01)
        assert beams["reflection_db"] == pytest.approx(20 * np.log10(np.abs(s_matrix.diagonal())))
        shares = [beams[key] for key in ("efficiency", "returned_power", "absorbed_power", "higher_mode_power")]
        assert np.abs(np.sum(shares, axis=0) - 1).max() == pytest.approx(row["power_balance_error"], abs=1e-12)


def test_saved_rings_are_a_ring_table(small_result, saved):
    design = {"lens": {"diameter_mm": 30}, "rings": {"table": saved / "rings.csv"}}
    assert np.array(femlens.synthesize(design).rings) == pytest.approx(np.array(small_result.lens.rings), abs=1e-9)


def test_no_target_no_target_column(tmp_path):
    result = femlens.sweep(line_feeds(), 30, accuracy="coarse", sector_deg=5)
    result.save(tmp_path, plots=False)
    assert (tmp_path / "patterns.csv").read_text().startswith("freq_ghz,beam,azimuth_deg,gain_db,phase_deg\n")
    within = np.abs(result.azimuth_deg) <= 5
    assert result.summary["coverage_gain_db"] == pytest.approx(result.gain_db[0][:, within].max(axis=0).min())
    assert "S is zero by definition" in result.summary["notes"][0]
