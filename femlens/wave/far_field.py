"""The far field, as harmonics: F(φ) = Σ aₘ·exp(jmφ) for m = −M … M along an array's last axis."""

import math

import numpy as np
from scipy.special import hankel2

from femlens.wave.space import Space


def harmonic_orders(wavenumber: float, reach_mm: float) -> np.ndarray:
    """Every order that sources within the reach can radiate at more than about 1e-7."""
    size = wavenumber * reach_mm
    top = math.ceil(size + 6 * size ** (1 / 3) + 3)
    return np.arange(-top, top + 1)


def outgoing_to_far(amplitudes: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Far harmonics of the field Σ cₘ·Hₘ⁽²⁾(kr)·exp(jmφ), before dividing by the root of the incident power."""
    return 2 * 1j ** (orders % 4) * amplitudes


def sample_pattern(harmonics: np.ndarray, count: int) -> np.ndarray:
    """F at ``count`` even steps from −180°, which must be more than the harmonics."""
    orders = np.arange(harmonics.shape[-1]) - harmonics.shape[-1] // 2
    if count < len(orders):
        raise ValueError(f"{count} samples cannot hold {len(orders)} harmonics")
    spectrum = np.zeros((*harmonics.shape[:-1], count), dtype=complex)
    spectrum[..., orders] = harmonics * (-1.0) ** orders
    return np.fft.ifft(spectrum, norm="forward")


def peak_field(harmonics: np.ndarray) -> float:
    return float(np.abs(sample_pattern(harmonics, 4 * harmonics.shape[-1])).max())


class FarCircle:
    """Projects a field on the PML's inner circle onto harmonics."""

    def __init__(self, space: Space, orders: np.ndarray) -> None:
        self.orders = orders
        self._radius_mm = space.tagged.far_radius_mm
        self._dofs, loads = space.facet_loads("far", lambda points: np.exp(-1j * np.angle(points)[..., None] * orders))
        self._projection = loads / (2 * np.pi * self._radius_mm)

    def harmonics(self, fields: np.ndarray, wavenumber: float) -> np.ndarray:
        """(n, orders) for fields (unknowns, n)."""
        on_circle = fields[self._dofs].T @ self._projection
        return outgoing_to_far(on_circle / hankel2(self.orders, wavenumber * self._radius_mm), self.orders)
