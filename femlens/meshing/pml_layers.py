"""How deep the PML is, and how it is layered.

Beyond its inner radius R the PML maps r to R + STRETCH·(r − R), at every frequency.
"""

import cmath
import math

import numpy as np

STRETCH = 1 - 1.5j


def pml_radii_mm(
    inner_mm: float, reach_mm: float, size_mm: float, wavenumber: float, reflection: float, growth: float = 1.5
) -> np.ndarray:
    """Circles from the inner radius outwards, until every harmonic that the antenna radiates is absorbed.

    The wave that leaves a source of radius ``reach_mm`` tangentially is absorbed slowest, and more slowly the larger
    the antenna. Layers may thicken outwards because only such slow waves get that far.
    """
    radii_mm, thickness_mm = [inner_mm], 0.8 * size_mm / abs(STRETCH)
    order = wavenumber * reach_mm
    while True:
        radii_mm.append(radii_mm[-1] + thickness_mm)
        thickness_mm *= growth
        end = wavenumber * (inner_mm + STRETCH * (radii_mm[-1] - inner_mm))
        tangential_phase = cmath.sqrt(end**2 - order**2) - order * cmath.acos(order / end)
        if 2 * max(end.imag, tangential_phase.imag) < math.log(reflection):
            return np.array(radii_mm)
