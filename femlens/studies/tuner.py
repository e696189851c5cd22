"""Moving every radius to raise the worst of a goal over a band, under limits on features and match.

SLSQP works on a few frequencies at a time. After each round the lens is judged at many more, and the worst join in.
Those are never the same twice, or the optimiser would learn to hide sharp resonances between them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression, minimize

from femlens.errors import InputError
from femlens.rings.medium import Medium
from femlens.studies.merit import Judge, Merit
from femlens.units import field_db, wavelength_mm

# What a decibel of missed match costs the goal: enough that the match is met wherever it can be.
_MATCH_PRICE = 1.0
# The match is tuned this much better than asked, for what lies between the frequencies.
_MATCH_MARGIN_DB = 0.25
_FIRST_FREQUENCIES, _ITERATIONS_PER_ROUND = 13, 60
_MOST_FRUITLESS_SHAKES = 3
# SLSQP's first steps are as long as the gradient, so this sets them to a small part of a wavelength.
_WAVELENGTHS_PER_UNIT = 0.06
# How far the radii are shaken, to leave a local optimum while iterations remain.
_SHAKE_WAVELENGTHS = 0.015
# Radii are written rounded, and must still keep their limits.
_ROUNDING_MM = 2e-6


@dataclass(frozen=True)
class Limits:
    min_feature_mm: float
    outermost_mm: float
    match_db: float

    def enforced(self, radii_mm: np.ndarray) -> np.ndarray:
        """The nearest radii that keep the limits."""
        stack_mm = (self.min_feature_mm + _ROUNDING_MM) * np.arange(1, len(radii_mm) + 1)
        if (spare_mm := self.outermost_mm - _ROUNDING_MM - stack_mm[-1]) < 0:
            raise InputError(
                f"min-feature is {self.min_feature_mm:g} mm, but {len(radii_mm)} rings and gaps of that size do not "
                f"fit within {self.outermost_mm:g} mm. Use {self.outermost_mm / len(radii_mm):.3g} or less, "
                "or fewer rings."
            )
        return np.round(stack_mm + np.clip(isotonic_regression(radii_mm - stack_mm).x, 0, spare_mm), 6)


class Standing(NamedTuple):
    """The worst over the frequencies."""

    score_db: float
    match_db: float

    @classmethod
    def of(cls, merits: list[Merit]) -> "Standing":
        worst = max(merit.reflections.max(initial=0) for merit in merits)
        return cls(min(merit.score_db for merit in merits), float(field_db(worst)))

    def worth(self, match_db: float) -> float:
        return self.score_db - _MATCH_PRICE * max(self.match_db - match_db, 0)


class Tuner:
    """``kept`` holds the radii that were judged at every frequency. Between times, one in ``stride`` is looked at."""

    def __init__(self, judge: Judge, start: Medium, freqs_ghz: list[float], stride: int, limits: Limits) -> None:
        self._judge, self._start, self._freqs_ghz, self._limits = judge, start, np.array(freqs_ghz), limits
        self._wavelength_mm, self._stride, self._reviews = wavelength_mm(freqs_ghz[-1]), stride, 0
        self._unit_mm, self._aim_db = _WAVELENGTHS_PER_UNIT * self._wavelength_mm, limits.match_db - _MATCH_MARGIN_DB
        self._floor_db = float(judge.standings(start, freqs_ghz)[:, 0].min())
        count = min(_FIRST_FREQUENCIES, 1 + math.ceil((len(freqs_ghz) - 1) / stride))
        self._active = set(np.linspace(0, len(freqs_ghz) - 1, count).round().astype(int).tolist())
        self._leader = limits.enforced(start.outer_mm), -np.inf
        self.kept: list[tuple[np.ndarray, Standing]] = []
        self.iterations = 0

    @property
    def tuned_on_ghz(self) -> list[float]:
        return self._freqs_ghz[sorted(self._active)].tolist()

    def run(self, iterations: int, report: Callable[[int, int], None]) -> None:
        random, fruitless = np.random.default_rng(0), 0
        while self.iterations < iterations and fruitless < _MOST_FRUITLESS_SHAKES:
            record, begun = self._best()[1], self.iterations
            self._climb(iterations, report)
            radii_mm, worth = self._best()
            fruitless = 0 if worth > record + 0.01 else fruitless + 1
            # A climb that is cut short does not catch up with a finished one.
            if iterations - self.iterations < max(self.iterations - begun, 2 * _ITERATIONS_PER_ROUND):
                break
            shake_mm = random.normal(0, _SHAKE_WAVELENGTHS * self._wavelength_mm, len(radii_mm))
            self._leader = self._limits.enforced(radii_mm + shake_mm), -np.inf

    def _climb(self, iterations: int, report: Callable[[int, int], None]) -> None:
        """Rounds, until one gains next to nothing and adds no frequency."""
        worth = -np.inf
        while self.iterations < iterations:
            # Rounds shorten towards the end, so that the last ones close the gaps between frequencies.
            left = iterations - self.iterations
            self._round(
                min(max(left // 3, 10), _ITERATIONS_PER_ROUND, left), lambda: report(self.iterations, iterations)
            )
            before, (added, worth) = worth, self.review(is_whole=left <= 3 * _ITERATIONS_PER_ROUND // 2)
            if self.iterations >= iterations or (not added and worth < before + 0.01):
                is_judged = bool(self.kept) and self.kept[-1][0] is self._leader[0]
                if is_judged or not self.review(is_whole=True)[0]:
                    return

    def _best(self) -> tuple[np.ndarray, float]:
        worths = [(radii_mm, standing.worth(self._aim_db)) for radii_mm, standing in self.kept]
        return max(worths, key=lambda kept: kept[1], default=self._leader)

    def review(self, is_whole: bool) -> tuple[bool, float]:
        """Judge the leading radii at more frequencies. Says whether any joined, and what the radii are worth."""
        radii_mm, count, self._reviews = self._leader[0], len(self._active), self._reviews + 1
        every = range(len(self._freqs_ghz))
        looked = np.array(
            sorted(self._active | set(every if is_whole else every[self._reviews % self._stride :: self._stride]))
        )
        scores_db, matches_db = self._judge.standings(
            self._start.with_radii(radii_mm), self._freqs_ghz[looked].tolist()
        ).T
        is_active = np.isin(looked, list(self._active))
        bars = scores_db[is_active].min() - 0.005, -max(matches_db[is_active].max(), self._aim_db) - 0.05
        for values, bar in zip((scores_db, -matches_db), bars, strict=True):
            padded = np.pad(values, 1, constant_values=np.inf)
            self._active |= set(looked[(values < bar) & (values <= padded[:-2]) & (values <= padded[2:])].tolist())
        standing = Standing(float(scores_db.min()), float(matches_db.max()))
        if is_whole:
            self.kept.append((radii_mm, standing))
        return len(self._active) > count, standing.worth(self._aim_db)

    def best_first(self) -> list[np.ndarray]:
        """The radii that are no worse than the start's."""
        better = [kept for kept in self.kept if kept[1].score_db >= self._floor_db]
        better.sort(
            key=lambda kept: (kept[1].match_db <= self._limits.match_db - 0.05, kept[1].worth(self._limits.match_db))
        )
        return [radii_mm for radii_mm, _ in reversed(better)]

    def _round(self, length: int, report: Callable[[], None]) -> None:
        """The unknowns are the radii's moves, the score that all parts exceed, and by how much the match is missed."""
        origin_mm, freqs_ghz, limits = self._leader[0], self.tuned_on_ghz, self._limits
        count, allowed, seen = len(origin_mm), 10 ** (self._aim_db / 20), dict[bytes, list[Merit]]()
        self._leader = origin_mm, -np.inf
        db_per_reflection = 20 / np.log(10) / allowed

        def merits(unknowns: np.ndarray) -> list[Merit]:
            if (key := unknowns[:count].tobytes()) not in seen:
                seen.clear()
                radii_mm = limits.enforced(origin_mm + self._unit_mm * unknowns[:count])
                seen[key] = self._judge.merits(self._start.with_radii(radii_mm), freqs_ghz)
                standing = Standing.of(seen[key])
                if (
                    worth := standing.worth(self._aim_db) - 10 * max(self._floor_db - standing.score_db, 0)
                ) > self._leader[1]:
                    self._leader = radii_mm, worth
            return seen[key]

        steps = np.diff(np.eye(count + 2)[:count], axis=0, prepend=0, append=0)
        spare_mm = (
            np.diff(origin_mm, prepend=0, append=limits.outermost_mm + limits.min_feature_mm)
            - limits.min_feature_mm
            - _ROUNDING_MM
        )

        def margins(unknowns: np.ndarray) -> np.ndarray:
            parts_db, reflections = (
                np.concatenate([getattr(one, name) for one in merits(unknowns)]) for name in ("parts_db", "reflections")
            )
            matches = db_per_reflection * (allowed - reflections) + unknowns[-1]
            return np.concatenate([parts_db - unknowns[-2], matches, spare_mm / self._unit_mm + steps @ unknowns])

        def slopes(unknowns: np.ndarray) -> np.ndarray:
            parts, reflections = (self._unit_mm * part for part in self._judge.gradients(merits(unknowns)))
            rows = (parts, [-1, 0]), (-db_per_reflection * reflections, [0, 1])
            return np.vstack([*(np.hstack([part, np.tile(ends, (len(part), 1))]) for part, ends in rows), steps])

        def count_one(_: np.ndarray) -> None:
            self.iterations += 1
            report()

        first = np.zeros(count + 2)
        standing = Standing.of(merits(first))
        first[-2:] = standing.score_db - 0.1, max(db_per_reflection * (10 ** (standing.match_db / 20) - allowed), 0)
        prices, done = np.append(np.zeros(count), [-1, _MATCH_PRICE]), self.iterations
        # The score may not be traded for match below the start's, which it must first regain if the limits cost it.
        bounds = [(None, None)] * count + [(min(self._floor_db, first[-2]), None), (0, None)]
        constraints = {"type": "ineq", "fun": margins, "jac": slopes}
        minimize(
            prices.__matmul__,
            first,
            jac=lambda _: prices,
            method="SLSQP",
            bounds=bounds,
            constraints=constraints,
            callback=count_one,
            options={"maxiter": length, "ftol": 1e-5},
        )
        self.iterations = max(self.iterations, done + 1)
