"""The data files' formats. docs/results.md describes each."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from femlens.design.ring_table import Ring
from femlens.optics.profile import Profile
from femlens.results.record import SweepRecord
from femlens.units import field_db

_TOUCHSTONE_PAIRS_PER_LINE = 4


def write_patterns(path: Path, record: SweepRecord) -> None:
    target, azimuth_deg = record.antenna.lens.target, record.azimuth_deg
    with _text_file(path) as file:
        file.write("freq_ghz,beam,azimuth_deg,gain_db,phase_deg" + (",go_gain_db\n" if target else "\n"))
        for index, freq_ghz in enumerate(record.freqs_ghz):
            for beam, field in enumerate(record.far_field(index)):
                columns = [azimuth_deg, field_db(field), np.angle(field, deg=True)]
                if target:
                    columns.append(target.beam.gain_db(azimuth_deg - record.antenna.feeds.azimuths_deg[beam], freq_ghz))
                row = f"{freq_ghz:.13g},{beam + 1},%g,%.5f,%.4f{',%.5f' if target else ''}\n"
                file.write(row * len(azimuth_deg) % tuple(np.column_stack(columns).ravel().tolist()))


def write_touchstone(path: Path, freqs_ghz: Sequence[float], s_matrix: np.ndarray, has_ports: bool) -> None:
    """Version 1.1, for S as (frequency, to, from)."""
    with _text_file(path) as file:
        if has_ports:
            file.write("! femlens: each port is normalised to its own waveguide mode, so R 50 is nominal.\n")
            file.write("! The phase reference is the back of each feed's channel.\n")
        else:
            file.write("! femlens: line feeds have no ports, so S is zero by definition.\n")
        file.write("# GHz S RI R 50\n")
        for freq_ghz, matrix in zip(freqs_ghz, s_matrix, strict=True):
            # The format lists a two-port by columns on one line, and any other by rows.
            rows = [matrix.T.ravel()] if len(matrix) == 2 else matrix
            lines = [
                " ".join(f"{z.real: .9e} {z.imag: .9e}" for z in row[start : start + _TOUCHSTONE_PAIRS_PER_LINE])
                for row in rows
                for start in range(0, len(row), _TOUCHSTONE_PAIRS_PER_LINE)
            ]
            file.write(f"{freq_ghz:.13g} " + "\n  ".join(lines) + "\n")


def write_summary(path: Path, summary: dict[str, Any]) -> None:
    with _text_file(path) as file:
        file.write(json.dumps(summary, indent=1, allow_nan=False) + "\n")


def write_profile(path: Path, profile: Profile) -> None:
    _write_rows(path, ("radius_mm", "index"), np.column_stack(profile.samples()))


def write_rings(path: Path, rings: Sequence[Ring]) -> None:
    _write_rows(path, Ring._fields, np.array(rings))


def _write_rows(path: Path, columns: Sequence[str], rows: np.ndarray) -> None:
    with _text_file(path) as file:
        np.savetxt(file, rows, fmt="%.12g", delimiter=",", header=",".join(columns), comments="")


def _text_file(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", newline="\n")
