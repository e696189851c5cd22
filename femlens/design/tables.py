"""The one reader for users' tables of numbers with named columns."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from femlens.design.textfile import read_text
from femlens.errors import InputError

_SEPARATORS = (",", ";", "\t", "|", " ")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
# Not every "#": a spreadsheet writes a failed cell as #REF! or ####, and skipping that would drop a row.
_COMMENT = re.compile(r"#([\s0-9]|$)")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Row:
    line: int
    values: tuple[float, ...]


def read_table(path: Path, columns: Sequence[str]) -> list[Row]:
    """The named columns of a delimited text file, in the order asked. Other columns are ignored."""
    lines = read_text(path).split("\n")
    start, separator, header = _find_header(path, lines, columns)
    cells: list[tuple[int, list[str]]] = []
    for line, text in enumerate(lines[start + 1 :], start + 2):
        fields = _split(path, line, text, separator)
        if not fields or _COMMENT.match(fields[0]):
            continue
        if len(fields) > len(header):
            raise InputError(
                f"{path}, line {line}: {len(fields)} values under {len(header)} column names. "
                "If the commas are decimal marks, separate the columns with semicolons."
            )
        fields += [""] * (len(header) - len(fields))
        cells.append((line, [fields[header.index(name)].replace("−", "-") for name in columns]))
    if not cells:
        raise InputError(f"{path}: no rows under the header. Add at least one.")
    rows = [
        Row(line, tuple(_number(path, line, name, text) for name, text in zip(columns, texts, strict=True)))
        for line, texts in cells
    ]
    _check_decimal_mark(path, [(line, text) for line, texts in cells for text in texts], separator)
    return rows


def _find_header(path: Path, lines: list[str], columns: Sequence[str]) -> tuple[int, str, list[str]]:
    closest: tuple[int, list[str]] = (0, list(columns))
    for index, text in enumerate(lines[:100]):
        for separator in _SEPARATORS:
            names = [_column_name(field) for field in _split(path, index + 1, text, separator)]
            missing = [name for name in columns if name not in names]
            if not missing:
                for name in columns:
                    if names.count(name) > 1:
                        raise InputError(f"{path}, line {index + 1}: two columns are named {name}. Remove one.")
                return index, separator, names
            if len(missing) < len(closest[1]):
                closest = (index, missing)
    raise InputError(
        f"{path}, line {closest[0] + 1}: no column named {', '.join(closest[1])}. "
        f"The header must name {','.join(columns)}."
    )


def _column_name(field: str) -> str:
    """So that "Inner (mm)" and "# inner_mm" both name inner_mm."""
    return "_".join(re.findall(r"[^\W_]+", field.lower()))


def _split(path: Path, line: int, text: str, separator: str) -> list[str]:
    try:
        fields = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Check that this is a table of numbers.") from None
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _number(path: Path, line: int, column: str, text: str) -> float:
    if _NUMBER.fullmatch(text) and math.isfinite(value := float(text.replace(",", "."))):
        return value
    found = f"is {text[:40]!r}" if text else "is empty"
    raise InputError(f"{path}, line {line}: {column} {found}. Write a plain, finite number there.")


def _check_decimal_mark(path: Path, cells: list[tuple[int, str]], separator: str) -> None:
    """Refuse a table in which a comma or a point could be grouping thousands."""
    commas = [(line, text) for line, text in cells if "," in text]
    if not commas:
        return
    mixed = any("." in text for _, text in cells)
    unproven = separator != ";" and all(_MAY_BE_THOUSANDS.fullmatch(text) for _, text in commas)
    if mixed or unproven:
        line, text = commas[0]
        raise InputError(
            f"{path}, line {line}: the comma in {text!r} could be a decimal mark or group thousands. "
            "Use one decimal mark throughout, and no thousands separators."
        )
