"""The index profile that gives every ray its exit angle: equation (5) of Venetskiy, Kaloshin and Chan.

Radii are in lens radii, ρ = n·r, and a ray of incidence ψ has the invariant h = sin ψ.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from femlens.design.schema import Lens, ShellLayer
from femlens.errors import InputError
from femlens.optics.profile import Profile
from femlens.optics.target import ExitLaw, launch_angle

_CORE_SAMPLES = 401
_ROUNDING = 1e-9


def synthesize_profile(lens: Lens, exit_angle: ExitLaw) -> Profile:
    """The lens's core by equation (5), inside its shell. Refuses a lens that cannot exist, with the reason."""
    _check_shell(lens.shell)
    core_radius = lens.shell[-1].inner_radius if lens.shell else 1.0

    def bend(psi: np.ndarray) -> np.ndarray:
        return launch_angle(psi, lens.focal_distance) - exit_angle(psi) - 2 * shell_sweep(psi, lens.shell)

    _check_full_aperture(float(bend(np.array(np.pi / 2))))
    # ρ = sin(angle): the profile is smooth in that angle at the edge of the core, where it is not in ρ.
    angle = np.linspace(0, np.pi / 2, _CORE_SAMPLES)
    index = np.exp(abel_transform(bend, angle)) / core_radius
    radius = np.sin(angle) / index
    _check_core(radius, index)
    # A spline in r² keeps the index even about the centre.
    spline = CubicSpline((radius * lens.radius_mm) ** 2, index)
    layers = lens.shell[::-1]
    return Profile(
        outer_mm=lens.radius_mm * np.array([*(layer.inner_radius for layer in layers), 1.0]),
        indices=np.array([index.max(), *(layer.index for layer in layers)]),
        core=lambda radius_mm: spline(radius_mm**2),
    )


def shell_sweep(psi: np.ndarray, shell: Sequence[ShellLayer]) -> np.ndarray:
    """Δφ, the polar angle that a ray sweeps in crossing the shell once: equation (1) for uniform layers."""
    sweep, outer = np.zeros_like(psi), 1.0
    for layer in shell:
        inner = max(layer.index * layer.inner_radius, 1.0)
        sweep = sweep + launch_angle(psi, inner) - launch_angle(psi, layer.index * outer)
        outer = layer.inner_radius
    return sweep


def abel_transform(bend: ExitLaw, angle: np.ndarray) -> np.ndarray:
    """(1/π)∫ bend(h)/√(h² − ρ²) dh from ρ = sin(angle) to 1.

    Substituting h² = ρ² + (1 − ρ²)·sin²t removes the singularity at h = ρ.
    """
    t, weights = _quadrature()
    rho, span = np.sin(angle)[:, None], np.cos(angle)[:, None]
    sin_psi, cos_psi = np.hypot(rho, span * np.sin(t)), span * np.cos(t)
    return (bend(np.arctan2(sin_psi, cos_psi)) * cos_psi / sin_psi) @ weights / np.pi


@cache
def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    """Gauss panels on (0, π/2) that shrink towards grazing rays, which a shell with n·r near 1 bends sharply."""
    edges = np.pi / 2 * np.array([0, 0.1, 0.3, 0.55, 0.8, 0.95, 0.99, 0.998, 1])
    nodes, weights = np.polynomial.legendre.leggauss(14)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def _check_shell(shell: Sequence[ShellLayer]) -> None:
    for number, layer in enumerate(shell, 1):
        if layer.index * layer.inner_radius < 1 - _ROUNDING:
            raise InputError(
                f"lens.shell[{number}]: index times inner_radius is {layer.index * layer.inner_radius:.4g}, and below "
                f"1 the outer rays never reach the core. Raise the index to {1 / layer.inner_radius:.5g} or more, or "
                "make the shell thinner."
            )


def _check_full_aperture(rim_bend: float) -> None:
    """The paper's F(1) ≥ 0."""
    if rim_bend < -_ROUNDING:
        raise InputError(
            f"no lens meets this [target]: the rim ray leaves {-np.degrees(rim_bend):.3g}° short of its exit angle "
            "even if the core does not bend it (the full-aperture condition). Lower target.half_width_deg by that "
            "much, shorten lens.focal_distance, or make lens.shell thinner."
        )


def _check_core(radius: np.ndarray, index: np.ndarray) -> None:
    remedy = "Lower target.half_width_deg, or shorten lens.focal_distance."
    if np.any(np.diff(radius) <= 0):
        fold = radius[np.argmax(np.diff(radius) <= 0)]
        raise InputError(
            f"no lens meets this [target]: near {fold:.2f} of its radius it would need two indices at once "
            f"(r(ρ) is not monotonic). {remedy}"
        )
    if index.min() < 1 - _ROUNDING:
        raise InputError(
            f"this [target] needs an index of {index.min():.4g} at {radius[index.argmin()]:.2f} of the lens's radius, "
            f"and no dielectric reaches below 1. {remedy}"
        )
