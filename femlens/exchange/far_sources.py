"""A beam over the sphere as a far-field source, for HFSS (.ffd) and CST (.ffs): r·E in peak volts, for one watt."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from femlens.results.record import SweepRecord
from femlens.results.sphere import sphere_field, sphere_grid_deg

_IMPEDANCE_OHM = 376.730313668
_PARTS = "%.6e %.6e %.6e %.6e\n"


def write_ffd(path: Path, record: SweepRecord, beam: int) -> None:
    theta_deg, phi_deg = _grid_deg(record)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f"0 180 {len(theta_deg)}\n0 360 {len(phi_deg)}\nFrequencies {len(record.freqs_ghz)}\n")
        for freq_ghz, parts in zip(record.freqs_ghz, _volts(record, beam), strict=True):
            file.write(f"Frequency {freq_ghz * 1e9:.0f}\n")
            _write_rows(file, _PARTS, parts)


def write_ffs(path: Path, record: SweepRecord, beam: int) -> None:
    theta_deg, phi_deg = _grid_deg(record)
    angles_deg = np.stack(np.meshgrid(phi_deg, theta_deg, indexing="ij"), axis=-1)
    sections = {
        "Version:": "3.0",
        "Data Type": "Farfield",
        "#Frequencies": len(record.freqs_ghz),
        "Position": "0 0 0",
        "zAxis": "0 0 1",
        "xAxis": "1 0 0",
    }
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(
            "// CST Farfield Source File\n\n" + "".join(f"// {name}\n{value}\n\n" for name, value in sections.items())
        )
        file.write("// Radiated/Accepted/Stimulated Power , Frequency\n")
        for solution in record.solved.solutions:
            accepted = 1 - solution.returned[beam] - solution.higher_modes[beam]
            file.write(f"{solution.radiated[beam]:.6e}\n{accepted:.6e}\n{1:.6e}\n{solution.freq_ghz * 1e9:.9e}\n\n")
        for parts in _volts(record, beam):
            file.write(f"\n// >> Total #phi samples, total #theta samples\n{len(phi_deg)} {len(theta_deg)}\n\n")
            file.write("// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n")
            _write_rows(file, "%.3f %.3f " + _PARTS, np.concatenate([angles_deg, parts.swapaxes(0, 1)], axis=-1))


def _grid_deg(record: SweepRecord) -> tuple[np.ndarray, np.ndarray]:
    theta_deg, azimuth_deg = sphere_grid_deg(record.solved.solutions[-1], 2)
    return theta_deg, azimuth_deg + 180


def _volts(record: SweepRecord, beam: int) -> Iterator[np.ndarray]:
    """Per frequency, as (θ, φ, the real and imaginary parts of E_θ and of E_φ)."""
    for solution in record.solved.solutions:
        field = sphere_field(solution, *_grid_deg(record), beam) * np.sqrt(_IMPEDANCE_OHM / (2 * np.pi))
        yield np.ascontiguousarray(np.moveaxis(field, 0, -1)).view(float)


def _write_rows(file: TextIO, row: str, blocks: np.ndarray) -> None:
    for block in blocks:
        file.write(row * len(block) % tuple(block.ravel().tolist()))
