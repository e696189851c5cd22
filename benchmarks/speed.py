"""Time, peak memory and error of femlens and NGSolve, run in turn: python -m benchmarks.speed"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import femlens
from femlens.design.frequencies import checked_frequencies
from validation.accuracy import reference

CASE = Path(__file__).parent.parent / "validation" / "cases" / "paper"
PEER = Path(__file__).parent / "ngsolve_peer.py"


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    error: float


def process(*arguments: str | Path) -> tuple[float, float]:
    """The wall time and peak memory of a whole Python process."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"this failed: python {' '.join(map(str, arguments))}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def error_of_patterns(folder: Path) -> float:
    """Of the far field in patterns.csv, at the reference's frequencies and azimuths."""
    freqs_ghz, azimuth_deg, expected, _ = reference(CASE)
    with (folder / "patterns.csv").open() as file:
        rows = np.loadtxt([line for line in file if line.split(",")[0] in {"27", "30", "33"}], delimiter=",")
    rows = rows[np.isin(rows[:, 2], azimuth_deg)]
    field = (10 ** (rows[:, 3] / 20) * np.exp(1j * np.radians(rows[:, 4]))).reshape(
        len(freqs_ghz), -1, len(azimuth_deg)
    )
    return float((np.abs(field - expected).max(axis=(1, 2)) / np.abs(expected).max(axis=(1, 2))).max())


def report(work: str, pairs: Sequence[tuple[Run, Run]]) -> None:
    sides = [Run(*map(median, zip(*runs, strict=True))) for runs in zip(*pairs, strict=True)]
    cells = [
        f"{run.seconds:.3g} s, {f'{run.gigabytes:.2f} GB, ' * (run.gigabytes > 0)}error {run.error:.0e}"
        for run in sides
    ]
    ratio = median(peer.seconds / ours.seconds for ours, peer in pairs)
    print(f"| {work} | {' | '.join(cells)} | {ratio:.3g} |", flush=True)


def sweeps(freqs: str, pairs: int) -> None:
    def run(*command: str | Path, listed: str) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            cost = process(*command, CASE / "design.toml", "--freqs", listed, "--out", folder)
            return Run(*cost, error_of_patterns(Path(folder)))

    every = ",".join(f"{freq_ghz:g}" for freq_ghz in checked_frequencies(freqs))
    runs = [(run("-m", "femlens", "sweep", "--no-plots", listed=freqs), run(PEER, listed=every)) for _ in range(pairs)]
    report(f"sweep at {freqs} GHz", runs)


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return median(seconds), answer


def new_rings(pairs: int) -> None:
    import ngsolve

    from benchmarks import ngsolve_peer

    rings, feeds = ngsolve_peer.load(CASE / "design.toml")
    # The array is prepared for another lens, so the reference's rings are new to it.
    other = femlens.load_design("paper").to_dict()
    other["target"]["half_width_deg"] = 20
    array = femlens.FeedArray(other, 30)
    _, azimuth_deg, expected, _ = reference(CASE)

    def peer() -> np.ndarray:
        with ngsolve.TaskManager():
            return ngsolve_peer.sweep(rings, feeds, [30.0], ngsolve_peer.LEVELS["peer"])[1]

    def run(work: Callable[[], np.ndarray], repeats: int) -> Run:
        seconds, field = timed(work, repeats)
        steps = round(field.shape[2] / 360)
        error = np.abs(field[0][:, steps * (azimuth_deg + 180).astype(int)] - expected[1]).max()
        return Run(seconds, 0, error / np.abs(expected[1]).max())

    ngsolve.ngsglobals.msg_level = 0
    report(
        "a new ring table at 30 GHz",
        [(run(lambda: array.evaluate(rings).far_field, 200), run(peer, 1)) for _ in range(pairs)],
    )


def sizes() -> None:
    print("\n| diameter, mm | rings | solver | time, s | peak memory, GB | power balance |\n|---|---|---|---|---|---|")
    for diameter_mm in (100, 300, 1000):
        text = femlens.preset_text().replace("diameter_mm = 100", f"diameter_mm = {diameter_mm}")
        text = text.replace("\ndistance_mm", "\n# distance_mm").replace("period_mm = 2", "period_mm = 1")
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "lens.toml").write_text(text)
            cost = process(
                "-m", "femlens", "sweep", f"{folder}/lens.toml", "--freqs", "30", "--no-plots", "--out", folder
            )
            summary = json.loads(Path(folder, "summary.json").read_text())
        cells = [
            diameter_mm,
            len(summary["as_built"]["rings"]),
            summary["solver"]["name"],
            *(f"{part:.2g}" for part in cost),
        ]
        print(f"| {' | '.join(map(str, cells))} | {summary['metrics'][0]['power_balance_error']:.0e} |", flush=True)


def syntheses() -> None:
    presets = ("paper", "luneburg", "morgan", "eaton", "shaped")
    times = (f"{name} {1e3 * timed(lambda: femlens.synthesize(name), 11)[0]:.0f} ms" for name in presets)  # noqa: B023
    print(f"\nSynthesis: {', '.join(times)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=5, help="paired runs of each quick job")
    parser.add_argument("--dense-pairs", type=int, default=1, help="of the dense sweep, where NGSolve takes minutes")
    options = parser.parse_args()
    print("| work | femlens | NGSolve | times as fast |\n|---|---|---|---|")
    sweeps("27,30,33", options.pairs)
    if options.dense_pairs:
        sweeps("27:33:0.03", options.dense_pairs)
    new_rings(options.pairs)
    sizes()
    syntheses()


if __name__ == "__main__":
    main()
