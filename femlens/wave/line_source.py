"""The line feed's field in free space: a Huygens source with a cosine taper across the feed's opening.

It is (k/4)·∫ taper(s)·[H₀(kR) − j·H₁(kR)·cos γ] ds, with γ the angle from the feed's axis. The two terms,
a sheet of monopoles and a sheet of dipoles, add in front and cancel behind.
"""

import math

import numpy as np
from scipy import special

from femlens.design.feed_layout import FeedLayout
from femlens.optics.feed_pattern import cosine_taper_spectrum

_POINTS_PER_PASS = 20_000


def taper(across_mm: np.ndarray, width_mm: float) -> np.ndarray:
    return math.sqrt(2 / width_mm) * np.cos(np.pi * across_mm / width_mm)


def free_sheets(points: np.ndarray, feeds: FeedLayout, beam: int, wavenumber: float) -> np.ndarray:
    """The monopoles' and the dipoles' fields at complex points, as (2, ...). The feed's field is their sum."""
    local = feeds.local(points, beam).ravel()
    ahead_mm, aside_mm, half_mm = feeds.distance_mm - local.real, local.imag, feeds.width_mm / 2
    nearest_mm = np.clip(aside_mm, -half_mm, half_mm)
    gap_mm = np.maximum(np.hypot(ahead_mm, aside_mm - nearest_mm), 1e-7 * half_mm)
    is_near = gap_mm < 1.5 * half_mm
    count = 8 + math.ceil(0.8 * wavenumber * half_mm)
    sheets = np.empty((2, len(local)), dtype=complex)
    for near in (False, True):
        nodes, weights = np.polynomial.legendre.leggauss(4 * count if near else count)
        members = np.flatnonzero(is_near == near)
        for these in np.array_split(members, 1 + len(members) // _POINTS_PER_PASS):
            if near:
                across_mm, lengths_mm = _clustered(
                    nodes, weights, nearest_mm[these, None], gap_mm[these, None], half_mm
                )
            else:
                across_mm, lengths_mm = half_mm * nodes, half_mm * weights
            distance_mm = np.maximum(np.hypot(ahead_mm[these, None], aside_mm[these, None] - across_mm), 1e-12)
            strength = wavenumber / 4 * taper(across_mm, feeds.width_mm) * lengths_mm
            phase, slant = wavenumber * distance_mm, strength * ahead_mm[these, None] / distance_mm
            sheets[0, these] = _summed(strength, special.j0(phase)) - 1j * _summed(strength, special.y0(phase))
            sheets[1, these] = -_summed(slant, special.y1(phase)) - 1j * _summed(slant, special.j1(phase))
    return sheets.reshape(2, *points.shape)


def free_far_harmonics(feeds: FeedLayout, wavenumber: float, orders: np.ndarray) -> np.ndarray:
    """(feeds, orders), before dividing by the root of the power."""
    count = 2 * len(orders)
    alpha = 2 * np.pi * np.arange(count) / count
    spectrum = cosine_taper_spectrum(wavenumber * feeds.width_mm * np.sin(alpha) / (2 * np.pi))
    strength = wavenumber * math.sqrt(2 * feeds.width_mm) / np.pi
    distances_mm = np.abs(feeds.placed(np.array([feeds.distance_mm])))
    pattern = strength * (1 + np.cos(alpha)) * spectrum * np.exp(-1j * wavenumber * distances_mm * np.cos(alpha))
    turned = np.exp(-1j * np.outer(np.radians(feeds.azimuths_deg), orders))
    return np.fft.fft(pattern, norm="forward")[:, orders] * turned


def _clustered(
    nodes: np.ndarray, weights: np.ndarray, nearest_mm: np.ndarray, gap_mm: np.ndarray, half_mm: float
) -> tuple[np.ndarray, np.ndarray]:
    """A Gauss rule across the opening, gathered by a sinh map under each point that is close to it."""
    low, high = np.arcsinh((-half_mm - nearest_mm) / gap_mm), np.arcsinh((half_mm - nearest_mm) / gap_mm)
    stretched = (low + high) / 2 + (high - low) / 2 * nodes
    return nearest_mm + gap_mm * np.sinh(stretched), gap_mm * np.cosh(stretched) * (high - low) / 2 * weights


def _summed(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (weights * values).sum(axis=1)
