"""The field's amplitudes in orthonormal modes on a boundary: a port's, or a circle's harmonics.

Everything outside the mesh acts through them, as Σ weightₙ·⟨u, eₙ⟩·⟨eₙ, v⟩.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from femlens.design.feed_layout import FeedLayout
from femlens.wave.space import Space


@dataclass(frozen=True)
class Probe:
    """``overlaps`` is ∫ mode·v ds for the basis functions ``dofs``, as (unknown, mode)."""

    dofs: np.ndarray
    overlaps: np.ndarray


class Ports:
    """At the backs of the waveguide feeds. Every mode is matched, whether it propagates or decays."""

    def __init__(self, space: Space, feeds: FeedLayout) -> None:
        self._feeds = feeds
        names = [f"port{number + 1}" for number in range(feeds.count)]
        # As many modes as the coarsest port has unknowns to carry.
        self.count = space.element.maxdeg * min(len(space.tagged.facets[name]) for name in names) - 1
        self._modes = np.arange(1, self.count + 1)
        self.probes = [
            Probe(*space.facet_loads(name, partial(self._profiles, feed))) for feed, name in enumerate(names)
        ]

    def _profiles(self, feed: int, points: np.ndarray) -> np.ndarray:
        across = self._feeds.local(points, feed).imag / self._feeds.width_mm + 0.5
        return np.sqrt(2 / self._feeds.width_mm) * np.sin(np.pi * across[..., None] * self._modes)


@dataclass(frozen=True)
class CircleModes:
    """Cosines of orders 0 … top and then sines of 1 … top, with the angle taken from the mirror axis."""

    radius_mm: float
    top: int
    axis: float

    @classmethod
    def on(cls, space: Space, name: str, top: int) -> tuple["CircleModes", Probe]:
        circle = cls(space.tagged.radius_mm(name), top, math.radians(space.tagged.axis_deg or 0))
        return circle, Probe(*space.facet_loads(name, circle._profiles, top * 2 // len(space.tagged.facets[name])))

    @property
    def orders(self) -> np.ndarray:
        """Of each mode."""
        return np.append(np.arange(self.top + 1), np.arange(1, self.top + 1))

    def fourier(self, amplitudes: np.ndarray) -> np.ndarray:
        """From amplitudes (mode, …) to the coefficients (…, m) of exp(jmφ), for m = −top … top."""
        mean, cosines, sines = np.split(np.moveaxis(amplitudes, 0, -1), [1, self.top + 1], axis=-1)
        parts = [(cosines + 1j * sines)[..., ::-1], math.sqrt(2) * mean, cosines - 1j * sines]
        turn = np.exp(-1j * self.axis * np.arange(-self.top, self.top + 1))
        return np.concatenate(parts, axis=-1) * (turn / math.sqrt(4 * np.pi * self.radius_mm))

    def amplitudes_of(self, field: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """(…, mode) for a function that gives (…, point) at complex points."""
        count = 16 * (self.top + 1)
        points = self.radius_mm * np.exp(2j * np.pi * np.arange(count) / count)
        return field(points) @ self._profiles(points) * (2 * np.pi * self.radius_mm / count)

    def _profiles(self, points: np.ndarray) -> np.ndarray:
        step = np.exp(1j * (np.angle(points) - self.axis))[..., None]
        waves = np.cumprod(np.broadcast_to(step, (*points.shape, self.top)), axis=-1)
        return np.concatenate([np.full(step.shape, 0.5**0.5), waves.real, waves.imag], axis=-1) / math.sqrt(
            np.pi * self.radius_mm
        )
