"""Power patterns of the feeds, as functions of the angle α from their axis. γ is the width in wavelengths."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import Chebyshev

from femlens.design.feed_layout import check_guide_above_cutoff
from femlens.design.schema import Feeds
from femlens.units import wavelength_mm

PowerPattern = Callable[[np.ndarray], np.ndarray]
# Beyond this width the guide carries a second even mode, and Weinstein's formula turns negative.
WEINSTEIN_WIDEST = 1.5


def cosine_taper_spectrum(u: np.ndarray) -> np.ndarray:
    """cos(πu)/(1 − 4u²), written so that it is finite at u = ±½."""
    return np.pi / 4 * (np.sinc(u - 0.5) + np.sinc(u + 0.5))


def open_guide_pattern(alpha: np.ndarray, gamma: float) -> np.ndarray:
    """Weinstein's exact pattern of a thin-walled guide, with α measured from the front, for ½ < γ < 3/2."""
    front = np.exp(np.pi * gamma * (np.cos(alpha) - 1)) * np.cos(alpha / 2) ** 2
    return front * cosine_taper_spectrum(gamma * np.sin(alpha))


def aperture_pattern(alpha: np.ndarray, gamma: float) -> np.ndarray:
    """The pattern of a one-way (Huygens) source with a cosine taper."""
    return (np.cos(alpha / 2) ** 2 * cosine_taper_spectrum(gamma * np.sin(alpha))) ** 2


def follows_weinstein(feeds: Feeds, freq_ghz: float) -> bool:
    return feeds.kind == "waveguide" and feeds.width_mm / wavelength_mm(freq_ghz) < WEINSTEIN_WIDEST


def cumulative_power(feeds: Feeds, freq_ghz: float) -> PowerPattern:
    """The share of the feed's power that it radiates within ±α."""
    gamma = feeds.width_mm / wavelength_mm(freq_ghz)
    if feeds.kind == "waveguide":
        check_guide_above_cutoff(feeds.width_mm, freq_ghz, "lens.design_frequency_ghz")
    pattern = partial(open_guide_pattern if follows_weinstein(feeds, freq_ghz) else aperture_pattern, gamma=gamma)
    # The patterns are entire functions, so a degree that follows their bandwidth integrates them to rounding.
    degree = 60 + int(16 * min(gamma, 100))
    integral = Chebyshev.interpolate(pattern, degree, domain=[0, np.pi]).integ(lbnd=0)
    return integral / integral(np.pi)
