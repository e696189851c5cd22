"""The paper's four misprints. Each test shows the printed form failing and the corrected one holding."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from femlens.design.schema import Lens
from femlens.optics.feed_pattern import open_guide_pattern
from femlens.optics.synthesis import abel_transform, synthesize_profile
from femlens.optics.target import ExitLaw
from femlens.rings.fill import fill_factor
from femlens.units import wavenumber_per_mm


def test_feed_pattern_is_printed_from_the_back():
    gamma, alpha = 0.72, np.radians(np.arange(0, 181, 5))
    sine = np.sin(alpha)
    printed = np.exp(-np.pi * gamma * np.cos(alpha)) * np.cos(np.pi * gamma * sine) * np.sin(alpha / 2) ** 2
    printed /= 1 - 4 * gamma**2 * sine**2
    assert printed[0] == 0
    assert open_guide_pattern(np.pi - alpha, gamma) == pytest.approx(printed / printed.max(), abs=1e-12)


def bloch_permittivity(fill, permittivity, period_phase):
    """Exact, for a wave along the layers with E in their plane."""

    def mismatch(effective):
        dense, air = math.sqrt(permittivity - effective), math.sqrt(effective - 1)
        return dense * math.tan(dense * period_phase * fill / 2) - air * math.tanh(air * period_phase * (1 - fill) / 2)

    return brentq(mismatch, 1, permittivity)


@pytest.mark.parametrize(
    ("rule", "achieved"), [("bloch", 1.78), ("second-order", 1.77998), ("linear", 1.80003), ("as-printed", 1.82002)]
)
def test_fill_correction_is_printed_with_the_wrong_sign(rule, achieved):
    wanted, period_phase = 1.78, 2 * wavenumber_per_mm(30)
    fill = fill_factor(np.sqrt(wanted), 2.56, period_phase, rule)
    assert bloch_permittivity(fill, 2.56, period_phase) == pytest.approx(achieved, abs=1e-5)


def test_eaton_lippmann_exit_is_printed_with_the_wrong_sign():
    angle = np.linspace(0.3, 1.5, 9)

    def misfit(rim_angle):
        # A plane wave and no shell: the bend in equation (5) is −β = ψ − φ.
        index = np.exp(abel_transform(lambda psi: psi - rim_angle(psi), angle))
        return np.abs(index**2 - (2 * index / np.sin(angle) - 1)).max()

    assert misfit(lambda psi: psi - np.pi) < 1e-9
    assert misfit(lambda psi: np.pi - psi) > 0.1


def test_omega_is_the_logarithm_of_the_radius():
    rho = np.linspace(0.1, 0.9, 9)
    omega = abel_transform(lambda psi: psi, np.arcsin(rho)) - np.log(rho)
    luneburg = synthesize_profile(Lens(diameter_mm=2), ExitLaw(np.zeros_like))
    radius = np.exp(-omega)
    assert radius * np.sqrt(2 - radius**2) == pytest.approx(rho, abs=1e-9)
    assert np.abs(-np.log(radius * luneburg.index(radius)) - omega).min() > 0.1
