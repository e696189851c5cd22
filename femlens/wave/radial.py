"""Each cylindrical harmonic's exact field in a lens of uniform layers.

Bessel functions overflow at high order and small radius, so only their ratios are carried from layer to layer.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from femlens.rings.medium import Medium

# As good as infinite, and still safe to multiply.
_SLOPE_ON_METAL = 1e40


class RadialWaves:
    """For orders 0 … top, and one wavenumber or an array of them. Arrays end with the axes (wavenumbers…, order)."""

    def __init__(self, medium: Medium, wavenumber: ArrayLike, top: int, metal_core: bool = False) -> None:
        if medium.profile.graded:
            raise ValueError("the series needs uniform layers")
        layers, self._wavenumber = len(medium.outer_mm), np.asarray(wavenumber)
        self._medium = medium
        local = np.multiply.outer(np.sqrt(medium.layer_permittivities), self._wavenumber)
        # Every layer's outer face, and then the inner face of all but the first.
        local = np.concatenate([local, local[1:]])
        radii_mm = np.append(medium.outer_mm, medium.outer_mm[:-1]).reshape(-1, *[1] * self._wavenumber.ndim)
        self._faces = local * radii_mm
        self._bessel, hankel = _order_ratios(self._faces, top)
        turning = np.arange(top + 1) / radii_mm[..., None]
        bessel_slopes, hankel_slopes = (turning - local[..., None] * ratios for ratios in (self._bessel, hankel))
        # (J/H at the inner face) over (J/H at the outer), from scaled functions of order 0.
        a, b = self._faces[layers:], self._faces[1:layers]
        self._bessel_fall = np.exp(np.abs(a.imag) - np.abs(b.imag)) * special.jve(0, a) / special.jve(0, b)
        first = self._bessel_fall * np.exp(1j * (a - b)) * special.hankel2e(0, b) / special.hankel2e(0, a)
        steps = self._bessel / hankel
        transfers = _running_product(first, steps[layers:], steps[1:layers])

        self._slopes, self._mixes = np.empty_like(bessel_slopes[:layers]), transfers
        self._inner = bessel_slopes[layers:], hankel_slopes[layers:]
        slope = self._slopes[0] = _SLOPE_ON_METAL if metal_core else bessel_slopes[0]
        faces = zip(
            transfers, *self._inner, bessel_slopes[1:layers], hankel_slopes[1:layers], self._slopes[1:], strict=True
        )
        for mix, inner_bessel, inner_hankel, outer_bessel, outer_hankel, leaving in faces:
            mix *= (slope - inner_bessel) / (slope - inner_hankel)
            slope = np.divide(outer_bessel - mix * outer_hankel, 1 - mix, out=leaving)

    @property
    def rim_slopes(self) -> np.ndarray:
        """u′ₘ/uₘ at the rim, per millimetre."""
        return self._slopes[-1]

    @property
    def face_values(self) -> np.ndarray:
        """uₘ at each layer's outer face over uₘ at the rim, as (layer, …)."""
        layers, (bessel, hankel) = len(self._slopes), self._inner
        falls = _running_product(self._bessel_fall, self._bessel[layers:], self._bessel[1:layers])
        falls *= (bessel - hankel) / ((self._slopes[:-1] - hankel) * (1 - self._mixes))
        return np.concatenate([np.cumprod(falls[::-1], axis=0)[::-1], np.ones_like(self._slopes[:1])])

    def slope_changes(self) -> np.ndarray:
        """The derivative of ``rim_slopes`` as each layer's outer face moves outwards, as (layer, …)."""
        medium = self._medium
        jumps = np.diff(medium.layer_permittivities, append=1) * medium.outer_mm / medium.radius_mm
        return np.multiply.outer(jumps, self._wavenumber**2)[..., None] * self.face_values**2


def _running_product(first: np.ndarray, above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """From a ratio at order 0, and the factors by which each order leads to the next."""
    product = np.empty_like(above)
    product[..., 0] = first
    np.divide(above[..., :-1], below[..., :-1], out=product[..., 1:])
    return np.cumprod(product, axis=-1, out=product)


def _order_ratios(arguments: np.ndarray, top: int) -> tuple[np.ndarray, np.ndarray]:
    """Jₘ₊₁/Jₘ and Hₘ₊₁/Hₘ along a new last axis, each by recurrence in its stable direction.

    Both recurrences are r ← 1/(2m/x − r), downwards for J and upwards for Hₘ/Hₘ₊₁, so one loop runs the two.
    """
    largest = np.abs(arguments).max()
    start = int(max(largest + 8 * largest ** (1 / 3) + 10, top + (14 if top > 2 * largest else 8 * top ** (1 / 3))))
    orders = np.column_stack([np.arange(start + 1, 0, -1), np.arange(start + 1)])
    ratios = np.multiply.outer(orders, 2 / arguments)
    ratios[0, 0], ratios[0, 1] = 0, special.hankel2e(0, arguments) / special.hankel2e(1, arguments)
    earlier = ratios[0]
    for row in ratios[1:]:
        row -= earlier
        earlier = np.reciprocal(row, out=row)
    bessel, inverse_hankel = (np.moveaxis(part[: top + 1], 0, -1) for part in (ratios[::-1, 0], ratios[:, 1]))
    return np.ascontiguousarray(bessel), np.reciprocal(inverse_hankel, order="C")
