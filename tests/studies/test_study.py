import csv
import math

import pytest
from support import small_paper

import femlens
from femlens.design.variants import parse_variation
from femlens.studies.grid import JOURNAL

GRID = {"target.half_width_deg": [10, 20, 85], "lens.shell[1].index": [1.2, 1.3]}


def test_each_point_is_a_sweep_or_its_reason(tmp_path):
    found = femlens.study(small_paper(), [28, 30], GRID, accuracy="coarse")
    rows = found.rows
    assert [row["status"] for row in rows] == ["ok"] * 8 + ["infeasible"] * 4
    assert "full-aperture" in rows[-1]["reason"]
    design = small_paper(target={"half_width_deg": 20}, lens={"shell": [{"inner_radius": 0.84, "index": 1.3}]})
    assert (
        rows[7]["coverage_gain_db"]
        == femlens.sweep(design, [28, 30], accuracy="coarse").summary["metrics"][1]["coverage_gain_db"]
    )
    assert [path.name for path in found.save(tmp_path)] == ["study.csv", "study.png"]


def test_a_stopped_study_resumes_and_a_changed_one_does_not(tmp_path):
    def run(freq_ghz, stop_at=None):
        def report(done, total):
            reports.append(done)
            if done == stop_at:
                raise KeyboardInterrupt

        reports = []
        return femlens.study(
            small_paper(), freq_ghz, GRID, accuracy="coarse", folder=tmp_path, progress=report
        ).rows, reports

    with pytest.raises(KeyboardInterrupt):
        run(30, stop_at=3)
    with (tmp_path / JOURNAL).open("a") as journal:
        journal.write('\n["cut short", [{"freq')
    rows, reports = run(30)
    assert reports == [3, 4, 5, 6]
    assert run(30) == (rows, [6])
    assert rows == femlens.study(small_paper(), 30, GRID, accuracy="coarse").rows
    assert run(29)[1][0] == 0


def test_users_text_stays_text(tmp_path):
    femlens.study(small_paper(), 30, {"rings.fill_rule": ["=1+1", r"$\oops$"]}).save(tmp_path)
    with (tmp_path / "study.csv").open() as file:
        assert next(csv.DictReader(file))["rings.fill_rule"] == "'=1+1"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("feeds.count=3:7:2", [3, 5, 7]),
        ("a = 0.1:.3:0.1, -2", [0.1, 0.2, 0.3, -2]),
        ("a=linear,as-printed,none,inf", ["linear", "as-printed", None, math.inf]),
        ("a=[0, 20],[0, 30]", [[0, 20], [0, 30]]),
    ],
)
def test_values_on_the_command_line(text, values):
    assert parse_variation(text)[1] == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("feeds.spacing=1,2", r"Did you mean feeds.spacing_deg\?"),
        ("lens.shell[2].index=1.2", "names no entry"),
        ("lens.shell.index=1.2", "names no entry"),
        ("feeds.count", "gives no values"),
        ("feeds.count=1:1e9:1", "fewer than"),
        ("feeds.count=1:3", "start:stop:step"),
    ],
)
def test_refused_with_the_reason(text, message):
    with pytest.raises(femlens.InputError, match=message):
        femlens.study(small_paper(), 30, dict([parse_variation(text)]))
