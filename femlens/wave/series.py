"""The exact field of a layered lens, in cylindrical harmonics: the finite elements' independent check.

Outside the lens, harmonic m is Jₘ(kr) + Tₘ·Hₘ⁽²⁾(kr). Inside, Bessel functions overflow at high order and small
radius, so only their ratios are carried from layer to layer.
"""

import math

import numpy as np
from scipy import special

from femlens.design.feed_layout import FeedLayout
from femlens.rings.medium import Medium
from femlens.units import wavenumber_per_mm
from femlens.wave.far_field import harmonic_orders, outgoing_to_far
from femlens.wave.line_source import taper
from femlens.wave.solution import Solution

# A source that grazes a lossy lens heats it through harmonics that do not radiate.
_EXTRA_ORDERS = 25


def rim_log_derivatives(medium: Medium, wavenumber: float, top: int) -> np.ndarray:
    """u′ₘ/uₘ at the lens's rim, per millimetre, for m = 0 … top."""
    if medium.profile.graded:
        raise ValueError("the series needs uniform layers")
    local = wavenumber * np.sqrt(medium.layer_permittivities)
    outer, inner = local * medium.outer_mm, local[1:] * medium.outer_mm[:-1]
    (j_outer, h_outer), (j_inner, h_inner) = _order_ratios(outer, top), _order_ratios(inner, top)
    orders = np.arange(top + 1)
    slope = local[0] * (orders / outer[0] - j_outer[0])
    for layer in range(1, len(local)):
        a, b, ja, ha = inner[layer - 1], outer[layer], j_inner[layer - 1], h_inner[layer - 1]
        jb, hb = j_outer[layer], h_outer[layer]
        # (J/H at the inner face) over (J/H at the outer), from scaled functions of order 0.
        scale = np.exp(abs(a.imag) - abs(b.imag) + 1j * (a - b))
        first = scale * special.jve(0, a) * special.hankel2e(0, b) / (special.jve(0, b) * special.hankel2e(0, a))
        transfer = first * np.append(1, np.cumprod((ja * hb / (jb * ha))[:-1]))
        entering = slope / local[layer] - orders / a
        mix = transfer * (entering + ja) / (entering + ha)
        slope = local[layer] * (orders / b - (jb - mix * hb) / (1 - mix))
    return slope


def scattering_coefficients(medium: Medium, wavenumber: float, orders: np.ndarray) -> np.ndarray:
    """Tₘ for each order."""
    return _rim_response(medium, wavenumber, orders)[0]


def plane_wave_harmonics(medium: Medium, freq_ghz: float) -> np.ndarray:
    """Far harmonics of the field scattered from exp(−jkx). Their squares sum to k times the scattering width."""
    wavenumber = wavenumber_per_mm(freq_ghz)
    orders = harmonic_orders(wavenumber, medium.radius_mm)
    return outgoing_to_far((-1j) ** (orders % 4) * scattering_coefficients(medium, wavenumber, orders), orders)


def solve_line_feeds(medium: Medium, feeds: FeedLayout, freq_ghz: float) -> Solution:
    """The exact answer for line feeds. It shares no integral or formula with the mesh solver's."""
    wavenumber = wavenumber_per_mm(freq_ghz)
    radiating = harmonic_orders(wavenumber, feeds.reach_mm)
    top = harmonic_orders(wavenumber, medium.radius_mm)[-1] + _EXTRA_ORDERS
    orders = np.arange(-top, top + 1)
    scattering, heating = _rim_response(medium, wavenumber, orders)
    incident = _source_harmonics(feeds, wavenumber, orders, inside=True)
    outgoing = _source_harmonics(feeds, wavenumber, radiating, inside=False)
    outgoing[:, np.abs(radiating) <= top] += (scattering * incident)[:, np.abs(orders) <= radiating[-1]]
    harmonics = outgoing_to_far(outgoing, radiating)
    absorbed = (np.abs(incident * heating) ** 2).sum(axis=1)
    power = (np.abs(harmonics) ** 2).sum(axis=1) + absorbed
    nothing = np.zeros((feeds.count, feeds.count), dtype=complex)
    return Solution(freq_ghz, harmonics / np.sqrt(power)[:, None], nothing, absorbed / power, np.zeros(feeds.count))


def _rim_response(medium: Medium, wavenumber: float, orders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tₘ, and the root of the power that the lens absorbs from the incident wave Jₘ."""
    size = wavenumber * medium.radius_mm
    slope = rim_log_derivatives(medium, wavenumber, int(np.abs(orders).max()))[np.abs(orders)] / wavenumber
    mismatch = special.h2vp(orders, size) - slope * special.hankel2(orders, size)
    scattering = (slope * special.jv(orders, size) - special.jvp(orders, size)) / mismatch
    # By the Wronskian, which avoids the cancellation in J + T·H.
    at_rim = 2 / (np.pi * size * np.abs(mismatch))
    return scattering, at_rim * np.sqrt(2 * np.pi * size * np.maximum(slope.imag, 0))


def _source_harmonics(feeds: FeedLayout, wavenumber: float, orders: np.ndarray, inside: bool) -> np.ndarray:
    """Each feed's field as multiples of Jₘ (inside its distance) or of Hₘ (outside its reach), by Graf's theorem."""
    half_mm = feeds.width_mm / 2
    nodes, weights = np.polynomial.legendre.leggauss(40 + math.ceil(2 * orders[-1] * half_mm / feeds.distance_mm))
    points = (feeds.distance_mm + 1j * half_mm * nodes)[:, None]
    wider = np.arange(orders[0] - 1, orders[-1] + 2)
    bessel = special.hankel2 if inside else special.jv
    waves = bessel(wider, wavenumber * np.abs(points)) * np.exp(-1j * wider * np.angle(points))
    # A dipole is a monopole's derivative along the axis, which couples each order to its two neighbours.
    huygens = waves[:, 1:-1] + 0.5j * (waves[:, :-2] - waves[:, 2:])
    own_frame = wavenumber / 4 * (half_mm * weights * taper(half_mm * nodes, feeds.width_mm)) @ huygens
    return own_frame * np.exp(-1j * np.outer(np.angle(feeds.frames), orders))


def _order_ratios(arguments: np.ndarray, top: int) -> tuple[np.ndarray, np.ndarray]:
    """Jₘ₊₁/Jₘ and Hₘ₊₁/Hₘ as (arguments, orders), each by recurrence in its stable direction."""
    bessel, hankel = (np.empty((len(arguments), top + 1), dtype=complex) for _ in range(2))
    largest = np.abs(arguments).max(initial=top)
    ratio = np.zeros_like(arguments)
    for order in range(int(largest + 10 * largest ** (1 / 3)) + 20, -1, -1):
        ratio = 1 / (2 * (order + 1) / arguments - ratio)
        if order <= top:
            bessel[:, order] = ratio
    hankel[:, 0] = special.hankel2e(1, arguments) / special.hankel2e(0, arguments)
    for order in range(1, top + 1):
        hankel[:, order] = 2 * order / arguments - 1 / hankel[:, order - 1]
    return bessel, hankel
