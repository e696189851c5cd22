"""The traces in another tool's pattern file: HFSS reports, CST's ASCII, WebPlotDigitizer, or two plain columns."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from femlens.design.tables import Grid, read_grid, split_line
from femlens.errors import InputError

_PER_GHZ = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}
_LEVEL = re.compile(
    r"gain|grlz|dir|level|power|amplitude|magnitude|pattern|^abs|^db|^mag|^re(total|theta|phi|[lr]hcp)|^s\d\d"
)
_NOT_A_LEVEL = re.compile(r"phase|^c?ang_|ratio|^go_")
_FIELD = re.compile(r"v/m|\[[mu]?v\]|\bre(total|theta|phi|[lr]hcp)|abs\(e\)|^s\d\d")
_SETTING = re.compile(r"([\w$]+)='([^']*)'")
_MOST_TRACES = 2000


@dataclass(frozen=True)
class Trace:
    """``angles_deg`` has "theta", "phi" or both, or "angle" where the file does not say which.

    ``scale`` is "db", "power" or "field", or None where the file does not say.
    """

    quantity: str
    scale: str | None
    angles_deg: dict[str, np.ndarray]
    values: np.ndarray
    # The frequency in GHz as "freq", and the design's variables.
    settings: dict[str, float | str] = field(default_factory=dict)
    # A part of a total that the file also holds.
    is_component: bool = False

    @property
    def label(self) -> str:
        settings = [f"{value:g} GHz" if name == "freq" else f"{name}={value}" for name, value in self.settings.items()]
        return ", ".join([self.quantity, *settings])


def read_traces(path: Path) -> list[Trace]:
    grid = read_grid(path)
    width = grid.values.shape[1]
    headers = [
        _names(path, line, text, grid.separator) for line, text in enumerate(grid.above, 1) if re.search(r"\w", text)
    ]
    names = headers[-1] if headers else []
    if names and [name.lower() for name in names] == ["x", "y"] * (len(names) // 2):
        return _digitized(path, grid, headers[-2] if len(headers) > 1 else [], len(names) // 2)
    if len(names) >= width and any(_angle_kind(name) for name in names):
        return _named(path, grid, names[:width])
    if width != 2:
        raise InputError(
            f"{path}, line {grid.lines[0]}: {width} columns, and no header above that names each and has an angle "
            "(phi, theta or azimuth). Add one, or keep two columns. With decimal commas, separate by semicolons."
        )
    said = " ".join(names[1:]).lower()
    return [_pair(path, grid, 0, names[1] if len(names) == 2 else "level", "db" if "db" in said else None)]


def _names(path: Path, line: int, text: str, separator: str) -> list[str]:
    text = text.lstrip("#%!/ ")
    # CST pads with spaces inside its names, each of which ends in a unit.
    if separator in " \t" and '"' not in text and "\t" not in text and text.rstrip()[-1:] in ("]", ")"):
        names = re.findall(r"\S.*?\]" if "]" in text else r"\S.*?\)", text)
        return [re.sub(r"\s+(?=[)\]\[])", "", name) for name in names]
    return split_line(path, line, text, separator)


def _digitized(path: Path, grid: Grid, names: list[str], count: int) -> list[Trace]:
    names = names + [""] * (2 * count)
    pairs = range(min(count, grid.values.shape[1] // 2))
    return [_pair(path, grid, 2 * pair, names[2 * pair] or f"data set {pair + 1}", None) for pair in pairs]


def _pair(path: Path, grid: Grid, column: int, name: str, scale: str | None) -> Trace:
    angle_deg, values = grid.values[:, column : column + 2].T
    if (is_half := np.isfinite(angle_deg) == np.isnan(values)).any():
        raise InputError(f"{path}, line {grid.lines[is_half.argmax()]}: an angle or its level is missing. Give both.")
    return Trace(name, scale, {"angle": angle_deg[~np.isnan(values)]}, values[~np.isnan(values)])


def _named(path: Path, grid: Grid, names: list[str]) -> list[Trace]:
    angles: dict[str, np.ndarray] = {}
    variables: dict[str, np.ndarray] = {}
    levels = []
    for name, column in zip(names, grid.values.T, strict=True):
        bare = name.lower().split(" - ")[0]
        if kind := _angle_kind(name):
            if kind in angles:
                raise InputError(f"{path}, line {len(grid.above)}: two columns hold {kind}. Remove one.")
            angles[kind] = column * (180 / math.pi if re.search(r"rad(ians?)?\b", bare) else 1)
        elif bare.startswith("freq"):
            variables["freq"] = column * _PER_GHZ[unit[0] if (unit := re.search(r"[kmgt]?hz", bare)) else "ghz"]
        elif _NOT_A_LEVEL.search(bare) or np.isnan(column).all():
            continue
        elif len(names) == 2 or (_LEVEL.search(bare) and not re.search(r"\[[cmun]?m\]", bare)) or "db" in bare:
            if names.count(name) > 1:
                raise InputError(f"{path}, line {len(grid.above)}: two columns are named {name}. Rename one.")
            levels.append((name, column))
        else:
            variables[name] = column
    if not levels:
        raise InputError(f"{path}: none of the columns ({', '.join(names)[:200]}) is a gain or level. Export one.")
    if not (is_whole := np.isfinite([*angles.values(), *variables.values()]).all(axis=0)).all():
        raise InputError(
            f"{path}, line {grid.lines[is_whole.argmin()]}: an angle or a variable is missing. Complete it."
        )
    keys, group = np.unique(
        np.array(list(variables.values())).reshape(-1, len(grid.lines)).T, axis=0, return_inverse=True
    )
    if len(keys) * len(levels) > _MOST_TRACES:
        raise InputError(
            f"{path}: its other columns ({', '.join(variables)}) make over {_MOST_TRACES} traces. Remove some."
        )
    # The wide layout gives each fixed angle a column of its own: those are joined into one trace.
    pieces = defaultdict(list)
    for name, column in levels:
        quantity, fixed, settings = _heading(name)
        for number, key in enumerate(keys.tolist()):
            rows = (group.ravel() == number) & ~np.isnan(column)
            own = {kind: values[rows] for kind, values in angles.items()} | {
                kind: np.full(rows.sum(), at) for kind, at in fixed.items()
            }
            shown = [
                (label, value if label == "freq" else f"{value:g}") for label, value in zip(variables, key, strict=True)
            ]
            pieces[quantity, tuple(own), (*shown, *settings)].append((own, column[rows]))
    has_total = any(re.match(r"abs\((?!theta|phi|left|right|co|cross|hor|ver|lud)", name.lower()) for name, _ in levels)
    return [
        Trace(
            quantity,
            _scale(quantity),
            {kind: np.concatenate([own[kind] for own, _ in parts]) for kind in kinds},
            np.concatenate([values for _, values in parts]),
            dict(settings),
            has_total and bool(re.match(r"abs\((theta|phi|left|right|co|cross|hor|ver|lud)", quantity.lower())),
        )
        for (quantity, kinds, settings), parts in pieces.items()
    ]


def _heading(name: str) -> tuple[str, dict[str, float], list[tuple[str, float | str]]]:
    """From "dB(GainTotal) [] - Freq='30GHz' Theta='90deg'": the quantity, its fixed angles, and its other settings."""
    fixed, settings = {}, list[tuple[str, float | str]]()
    for key, text in _SETTING.findall(name):
        number = re.fullmatch(r"([-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*([a-z]*)", text.lower())
        value, unit = (float(number[1].replace(",", ".")), number[2]) if number else (math.nan, "")
        if number and key.lower() in ("theta", "phi"):
            fixed[key.lower()] = math.degrees(value) if unit == "rad" else value
        else:
            settings.append(
                ("freq", value * _PER_GHZ[unit]) if key.lower() == "freq" and unit in _PER_GHZ else (key, text)
            )
    return (name.split(" - ")[0] if fixed or settings else name).removesuffix("[]").strip(), fixed, settings


def _angle_kind(name: str) -> str | None:
    word = re.match(r"(theta|θ|phi|φ|azimuth|az|angle|deg|degrees)(?![^\W_])", name.lower())
    return word and {"theta": "theta", "θ": "theta", "phi": "phi", "φ": "phi", "azimuth": "phi", "az": "phi"}.get(
        word[1], "angle"
    )


def _scale(quantity: str) -> str | None:
    name = quantity.lower()
    if "db" in name:
        return "db"
    if _FIELD.search(name):
        return "field"
    # The solvers' own names are linear unless they say dB. A person's "gain" could be either.
    return "power" if re.search(r"(gain|dir)(total|theta|phi|[lr]hcp|l3|[xyz]\b)|^abs\(|linear", name) else None
