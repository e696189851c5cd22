"""Composite Gauss rules."""

from functools import cache

import numpy as np

_legendre = cache(np.polynomial.legendre.leggauss)


def gauss_panels(starts: np.ndarray, stops: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on each panel, along a new last axis."""
    nodes, weights = _legendre(count)
    half = (stops - starts)[..., None] / 2
    return starts[..., None] + half * (nodes + 1), half * weights


def thinned(knots: np.ndarray, most: int) -> np.ndarray:
    """At most so many of the knots. Between the rows of a long table, corners are too slight to need them all."""
    return np.sort(knots)[:: 1 + (len(knots) - 1) // most] if len(knots) else knots
