"""The horn's answer to every harmonic, at one frequency."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from femlens.design.horn_shape import HornShape
from femlens.horn.forms import HornForms
from femlens.horn.pencil import solve_pencil
from femlens.horn.radiation import polar_angles, radiate
from femlens.horn.waves import HornWaves
from femlens.meshing.horn_section import mesh_horn
from femlens.meshing.levels import Level
from femlens.units import wavenumber_per_mm

# Of the level's tolerance: the residual that is allowed, and the error that meshes of the level were measured to leave.
_RESIDUAL_SHARE, _ERROR_SHARE = 1e-3, 0.1
_MOST_KEPT = 1024
_kept: dict[tuple[HornShape, float, int, Level], HornWaves] = {}


def horn_waves(
    shape: HornShape, freq_ghz: float, top: int, level: Level, tick: Callable[[], None] = lambda: None
) -> HornWaves:
    """For orders up to at least ``top``. Answers are kept, so another lens in the same horn does not wait for them."""
    # Rounded up, so that feeds which have moved a little still find it.
    key = shape, freq_ghz, 4 * math.ceil(top / 4), level
    if (waves := _kept.get(key)) is None:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        waves = _kept[key] = _solve(*key, tick)
    return waves


def _solve(shape: HornShape, freq_ghz: float, top: int, level: Level, tick: Callable[[], None]) -> HornWaves:
    section = mesh_horn(shape, freq_ghz, level)
    systems = [HornForms(section, is_axial) for is_axial in (True, False)]
    port_mm, gap_mm, wavenumber, orders = section.port_mm, shape.gap_mm, wavenumber_per_mm(freq_ghz), np.arange(top + 1)
    at_port, currents, residuals = [], [], []
    for forms, own in zip(systems, (orders[:1], orders[1:]), strict=True):
        first, second = (stiff - wavenumber**2 * mass for stiff, mass in zip(forms.stiffness, forms.mass, strict=True))
        # The plate wave is given a unit radial slope at the port, and its value there is read.
        solutions, residual = solve_pencil(first, second, -forms.port, own**2, _RESIDUAL_SHARE * level.tolerance, tick)
        at_port.append(forms.port @ solutions / (port_mm * gap_mm / 2))
        currents.append(np.array(forms.currents(solutions, own)))
        residuals.append(residual)
    values, size = np.concatenate(at_port), wavenumber * port_mm
    outgoing = (wavenumber * values * special.jvp(orders, size) - special.jv(orders, size)) * np.pi * port_mm / 2j
    regular = (special.hankel2(orders, size) - wavenumber * values * special.h2vp(orders, size)) * np.pi * port_mm / 2j
    theta = polar_angles(wavenumber, abs(section.pml))
    far = radiate(systems[0].surface_points, np.concatenate(currents, axis=3), wavenumber, theta)
    return HornWaves(
        regular / outgoing,
        far * math.sqrt(np.pi * wavenumber / gap_mm) / outgoing[:, None],
        max(residuals),
        _ERROR_SHARE * level.tolerance,
    )
