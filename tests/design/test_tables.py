import pytest

from femlens import InputError
from femlens.design.tables import read_table

COLUMNS = ("inner_mm", "outer_mm")


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content)
    return [row.values for row in read_table(path, COLUMNS)]


@pytest.mark.parametrize(
    "content",
    [
        b"inner_mm,outer_mm\n0.5,1.25\n2,3\n",
        "inner_mm,outer_mm\r\n0.5,1.25\r\n2,3".encode("utf-8-sig"),
        "inner_mm\touter_mm\r\n0.5\t1.25\r\n2\t3\r\n".encode("utf-16"),
        b"inner_mm;outer_mm;\n0,5;1,25;\n;;\n2;3;\n",
        "Linse für 30 GHz\n\nOuter (mm),note,Inner (mm)\n1.25,a,0.5\n3,b,2\n".encode("cp1252"),
        b'"inner_mm","outer_mm"\n# a comment\n"5e-1","1.25"\n2,3\n',
    ],
)
def test_every_dialect_reads_the_same(tmp_path, content):
    assert read(tmp_path, content) == [(0.5, 1.25), (2, 3)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"inner_mm,outer_mm\n0,5,1,25\n", "line 2: 4 values under 2 column names"),
        (b'inner_mm,outer_mm\n0.5,"1,250"\n', "line 2: the comma .* thousands"),
        (b"inner_mm,outer_in\n1,2\n", "line 1: no column named outer_mm"),
        (b"inner_mm,outer_mm,outer_mm\n1,2,3\n", "two columns are named outer_mm"),
        (b"inner_mm,outer_mm\n1,1e999\n", "line 2: outer_mm"),
        (b"inner_mm,outer_mm\n1,2\n#REF!,4\n", "line 3: inner_mm is '#REF!'"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
