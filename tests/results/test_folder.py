import signal
from pathlib import Path

import pytest
from support import contents

import femlens
from femlens.results.folder import leftovers, write_together

NEW = dict.fromkeys(("added.csv", "patterns.csv", "summary.json"), lambda path: path.write_text("new"))


@pytest.fixture
def folder(tmp_path):
    for name in ("patterns.csv", "summary.json", "ports.s7p", "notes.txt"):
        (tmp_path / name).write_text("old")
    return tmp_path


def failing(error):
    def write(path):
        path.write_text("half")
        raise error

    return write


def test_only_files_of_the_same_names_are_replaced(folder):
    written = write_together(folder, NEW, ())
    assert contents(folder) == {**dict.fromkeys(NEW, b"new"), "ports.s7p": b"old", "notes.txt": b"old"}
    assert leftovers(folder, written, ()) == ["ports.s7p"]


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_failure_while_writing_changes_nothing(folder, error):
    before = contents(folder)
    for place in (folder, folder / "not" / "yet"):
        with pytest.raises(error):
            write_together(place, {**NEW, "last.png": failing(error)}, ())
    assert contents(folder) == before


@pytest.mark.parametrize("failing_move", range(5))
def test_a_failure_while_moving_in_is_undone(folder, monkeypatch, failing_move):
    before, replace, moves = contents(folder), Path.replace, iter(range(100))

    def unreliable(source, place):
        if next(moves) == failing_move:
            raise PermissionError("open in another program")
        return replace(source, place)

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(PermissionError):
        write_together(folder, NEW, ())
    assert contents(folder) == before


def test_ctrl_c_while_moving_in_waits_for_the_whole_set(folder, monkeypatch):
    replace = Path.replace

    def interrupted(source, place):
        signal.raise_signal(signal.SIGINT)
        return replace(source, place)

    monkeypatch.setattr(Path, "replace", interrupted)
    earlier_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write_together(folder, NEW, ())
    signal.signal(signal.SIGINT, earlier_handler)
    assert [(folder / name).read_text() for name in NEW] == ["new"] * 3


def test_a_file_or_folder_in_the_way_is_refused(folder):
    (folder / "added.csv").mkdir()
    before = contents(folder)
    with pytest.raises(femlens.InputError, match=r"added\.csv is a folder"):
        write_together(folder, NEW, ())
    with pytest.raises(femlens.InputError, match=r"notes\.txt is not a folder"):
        write_together(folder / "notes.txt" / "out", NEW, ())
    assert contents(folder) == before


def test_the_designs_own_table_is_never_overwritten(tmp_path):
    table = "My lens\ninner_mm;outer_mm;permittivity;loss_tangent;supplier\n1;2,5;3;0;in stock\n"
    for name in ("rings.csv", "profile.csv"):
        (tmp_path / name).write_text(table)
    kept, clashing = (
        femlens.synthesize({"lens": {"diameter_mm": 10}, "rings": {"table": tmp_path / name}})
        for name in ("rings.csv", "profile.csv")
    )
    with pytest.raises(femlens.InputError, match="one of the design's own files"):
        clashing.save(tmp_path, plots=False)
    assert kept.save(tmp_path, plots=False) == [tmp_path / "profile.csv"]
    assert (tmp_path / "rings.csv").read_text() == table
