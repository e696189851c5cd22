"""The points of a parameter study, and the journal from which a stopped one resumes."""

import hashlib
import json
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from femlens.errors import AccuracyWarning, InputError
from femlens.version import __version__

Rows = list[dict[str, Any]]
JOURNAL = "study.journal"
METRICS = (
    "coverage_gain_db", "peak_gain_db", "adjacent_crossover_db", "every_other_crossover_db", "beamwidth_deg",
    "side_lobe_db", "worst_reflection_db", "worst_coupling_db", "thinnest_ring_mm", "thinnest_gap_mm", "gain_unit",
)  # fmt: skip


class Point(NamedTuple):
    design: dict[str, Any]
    freqs_ghz: list[float]
    accuracy: str
    sector_deg: float | None

    @property
    def fingerprint(self) -> str:
        """Of all that its answer depends on, so that a changed study never reuses a stale one."""
        return hashlib.sha256(json.dumps([__version__, *self], sort_keys=True, default=str).encode()).hexdigest()


def solve_point(sweep: Callable[..., Any], point: Point) -> tuple[str, Rows]:
    """One row for each frequency. A design that is refused gives rows with the reason."""
    try:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            summary = sweep(point.design, point.freqs_ghz, accuracy=point.accuracy, sector_deg=point.sector_deg).summary
    except InputError as error:
        refused = {"status": "infeasible", "reason": str(error).removeprefix("design: ")}
        return point.fingerprint, [{"freq_ghz": freq} | dict.fromkeys(METRICS) | refused for freq in point.freqs_ghz]
    rows = []
    for metrics in summary["metrics"]:
        beams = {
            key: [beam[key] for beam in metrics["beams"] if beam[key] is not None]
            for key in ("peak_gain_db", "beamwidth_deg", "side_lobe_db")
        }
        found = (
            summary
            | summary["as_built"]
            | metrics
            | {
                "peak_gain_db": min(beams["peak_gain_db"]),
                "beamwidth_deg": sum(beams["beamwidth_deg"]) / len(beams["beamwidth_deg"])
                if beams["beamwidth_deg"]
                else None,
                "side_lobe_db": max(beams["side_lobe_db"], default=None),
            }
        )
        status = {"status": "warning" if summary["warnings"] else "ok", "reason": " ".join(summary["warnings"])}
        rows.append({key: found[key] for key in ("freq_ghz", *METRICS)} | status)
    return point.fingerprint, rows


def read_journal(path: Path) -> dict[str, Rows]:
    """A line that a crash cut short is passed over, and its point solved again."""
    done = {}
    for line in path.read_bytes().splitlines() if path.is_file() else []:
        try:
            fingerprint, rows = json.loads(line)
            done[fingerprint] = rows
        except (ValueError, TypeError):
            continue
    return done


def add_to_journal(path: Path, fingerprint: str, rows: Rows) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", encoding="utf-8") as file:
        # The line break comes first, in case the last line was cut short.
        file.write("\n" + json.dumps([fingerprint, rows]))
        file.flush()
        os.fsync(file.fileno())
