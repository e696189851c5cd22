"""The error of each accuracy level against NGSolve: python -m validation.accuracy"""

import sys
from pathlib import Path

import numpy as np

import femlens
from femlens.meshing.levels import OFFERED, level_named

CASES = sorted(path.parent for path in Path(__file__).parent.glob("cases/*/design.toml"))


def reference(case: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, azimuths, F as (frequency, beam, azimuth) and S as (frequency, to, from)."""
    far, ports = (np.loadtxt(case / name, delimiter=",", skiprows=1) for name in ("far_field.csv", "s_matrix.csv"))
    freqs_ghz, azimuth_deg = np.unique(far[:, 0]), np.unique(far[:, 2])
    field = (far[:, 3] + 1j * far[:, 4]).reshape(len(freqs_ghz), -1, len(azimuth_deg))
    s_matrix = (ports[:, 3] + 1j * ports[:, 4]).reshape(len(freqs_ghz), field.shape[1], -1)
    return freqs_ghz, azimuth_deg, field, s_matrix


def errors(case: Path, accuracy: str, solver: str) -> tuple[float, float]:
    """The largest error of F, over its peak at that frequency, and the largest error of S."""
    freqs_ghz, azimuth_deg, field, s_matrix = reference(case)
    result = femlens.sweep(case / "design.toml", freqs_ghz, accuracy=accuracy, solver=solver)
    ours = result.far_field[..., np.searchsorted(result.azimuth_deg, azimuth_deg)]
    far_error = np.abs(ours - field).max(axis=(1, 2)) / np.abs(field).max(axis=(1, 2))
    return float(far_error.max()), float(np.abs(result.s_matrix - s_matrix).max())


def main() -> None:
    runs = [(accuracy, solver) for solver in ("mesh", "condensed") for accuracy in OFFERED]
    print(f"| case | GHz | {' | '.join(f'{solver}, {accuracy}' for accuracy, solver in runs)} |")
    print("|---" * (2 + len(runs)) + "|")
    broken = False
    for case in CASES:
        worst = {run: max(errors(case, *run)) for run in runs}
        broken |= any(not error <= level_named(accuracy).tolerance for (accuracy, _), error in worst.items())
        freqs = ", ".join(f"{freq_ghz:g}" for freq_ghz in reference(case)[0])
        print(f"| {case.name} | {freqs} | {' | '.join(f'{error:.1e}' for error in worst.values())} |", flush=True)
    sys.exit("an error exceeds its level's promise" if broken else 0)


if __name__ == "__main__":
    main()
