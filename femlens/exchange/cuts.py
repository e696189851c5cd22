"""One cut, in dB against one angle, chosen from a file's traces. Where there is a choice, it is never guessed."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femlens.errors import InputError
from femlens.exchange.traces import Trace, read_traces
from femlens.units import FLOOR_DB, power_db, wrap_deg

SCALES = ("db", "power", "field")
_SAME_DEG, _SAME_FREQUENCY = 1e-3, 1e-3
# A grid whose horizon is this far below its peak was not drawn in our axes.
_OFF_THE_BEAM_DB = 3
_MOST_LISTED = 20


@dataclass(frozen=True)
class Cut:
    """Angles ascend within ±180. ``swept`` is "phi", "theta" or "angle"."""

    label: str
    swept: str
    angle_deg: np.ndarray
    level_db: np.ndarray
    # The file is femlens's own, from a design without a horn.
    is_2d_gain: bool


def read_cut(
    path: Path, freq_ghz: float, beam: int, trace: str | None = None, cut: str | None = None, scale: str | None = None
) -> Cut:
    chosen = _chosen_trace(path, freq_ghz, beam, trace)
    level_db = _in_db(path, chosen, scale)
    angles = chosen.angles_deg
    if {"theta", "phi"} <= set(angles):
        swept, named, rows, angle_deg = _chosen_cut(path, angles["theta"], angles["phi"], level_db, cut)
        label, level_db = f"{chosen.label}, {named}", level_db[rows]
    elif cut is not None or len(angles) > 1:
        raise InputError(
            f"{path}: a cut is chosen from columns of theta and phi, and this has {' and '.join(angles)}. Leave --cut "
            "out."
        )
    else:
        label, ((swept, angle_deg),) = chosen.label, angles.items()
    if len(np.unique(angle_deg)) < 3 or np.abs(angle_deg).max() > 720:
        raise InputError(
            f"{path}: {label} needs three or more angles, in degrees, in its first column. Check the file."
        )
    order = np.argsort(wrap_deg(angle_deg), kind="stable")
    return Cut(
        label,
        swept,
        wrap_deg(angle_deg)[order],
        level_db[order],
        chosen.quantity == "gain_db" and "beam" in chosen.settings,
    )


def _chosen_trace(path: Path, freq_ghz: float, beam: int, wanted: str | None) -> Trace:
    every = [trace for trace in read_traces(path) if len(trace.values)]
    apart = [abs(float(trace.settings.get("freq", freq_ghz)) / freq_ghz - 1) for trace in every]
    traces = [trace for trace, own in zip(every, apart, strict=True) if own <= min(min(apart) + 1e-9, _SAME_FREQUENCY)]
    if not traces:
        raise InputError(f"{path} has no trace at {freq_ghz:g} GHz. Sweep at a frequency that it has:{_listed(every)}")
    if wanted is None:
        found = [
            trace for trace in traces if not trace.is_component and trace.settings.get("beam", str(beam)) == str(beam)
        ]
    elif wanted.isdecimal() and 1 <= int(wanted) <= len(traces):
        found = [traces[int(wanted) - 1]]
    else:
        found = [trace for trace in traces if wanted.lower() in trace.label.lower()]
        found = [trace for trace in found if wanted.lower() == trace.label.lower()] or found
    if len(found) != 1:
        cause = f"{len(found) or 'no'} traces {'could be meant' if wanted is None else f'match {wanted!r}'}"
        raise InputError(f"{path}: {cause}. Choose with --trace, by number or by part of the name:{_listed(traces)}")
    return found[0]


def _in_db(path: Path, trace: Trace, scale: str | None) -> np.ndarray:
    values = trace.values
    if scale is not None and scale not in SCALES:
        raise InputError(f"scale is {scale!r}. Choose from: {', '.join(SCALES)}.")
    scale = scale or trace.scale
    # A linear pattern is never negative, and is mostly near zero or peaks at 1.
    if scale is None and values.min() >= 0 and (np.median(values) < 0.25 * values.max() or values.max() <= 1):
        raise InputError(
            f"{path}: {trace.label} does not say its unit, and looks linear. Choose --scale from: {', '.join(SCALES)}."
        )
    if scale in (None, "db"):
        return np.maximum(values, FLOOR_DB)
    if values.min() < 0:
        raise InputError(
            f"{path}: {trace.label} is taken as linear, but has negative values. If it is in dB, give --scale db."
        )
    return power_db(values**2 if scale == "field" else values)


def _chosen_cut(
    path: Path, theta: np.ndarray, phi: np.ndarray, level_db: np.ndarray, wanted: str | None
) -> tuple[str, str, np.ndarray, np.ndarray]:
    """The angle that is swept, the cut's name, its rows, and their angles."""
    choices = f"Choose with --cut theta=DEG ({_values(theta)}) or --cut phi=DEG ({_values(phi)})."
    peak = level_db.argmax()
    if wanted is None:
        on_horizon = np.abs(np.abs(wrap_deg(theta)) - 90) < _SAME_DEG
        if np.ptp(theta) < _SAME_DEG or np.ptp(phi) < _SAME_DEG:
            wanted = f"theta={theta[0]}" if np.ptp(theta) < _SAME_DEG else f"phi={phi[0]}"
        elif len(np.unique(phi[on_horizon])) > 8 and level_db[on_horizon].max() > level_db[peak] - _OFF_THE_BEAM_DB:
            wanted = "theta=90"
        else:
            where = f"{level_db[peak]:.2f} dB at theta={theta[peak]:g}, phi={phi[peak]:g}"
            raise InputError(
                f"{path}: the peak is {where}, and the H-plane, theta=90, does not show that beam. {choices}"
            )
    if not (parts := re.fullmatch(r"(theta|phi)=([-+]?\d+\.?\d*(?:e[-+]?\d+)?)", wanted.lower().replace(" ", ""))):
        raise InputError(f"cut is {wanted!r}. {choices}")
    # A direction is also (−θ, φ + 180°), and files use both.
    fixed, at_deg = parts[1], float(parts[2])
    same, opposite = (theta - at_deg, theta + at_deg) if fixed == "theta" else (phi - at_deg, phi - at_deg - 180)
    is_same, is_opposite = (np.abs(wrap_deg(apart)) < _SAME_DEG for apart in (same, opposite))
    if not (rows := is_same | is_opposite).any():
        raise InputError(f"{path} has no cut at {wanted}. {choices}")
    angle_deg = np.where(is_same, phi, phi + 180) if fixed == "theta" else np.where(is_same, theta, -theta)
    return "phi" if fixed == "theta" else "theta", f"{fixed}={at_deg:g}", rows, angle_deg[rows]


def _values(angles_deg: np.ndarray) -> str:
    values = np.unique(angles_deg)
    shown = [f"{value:g}" for value in values]
    return ", ".join(shown if len(shown) <= 8 else [*shown[:3], "…", shown[-1]])


def _listed(traces: list[Trace]) -> str:
    more = f"\n  and {len(traces) - _MOST_LISTED} more" * (len(traces) > _MOST_LISTED)
    return "".join(f"\n  {number}: {trace.label}" for number, trace in enumerate(traces[:_MOST_LISTED], 1)) + more
