import numpy as np
import pytest
import treams
from support import antenna_of, line_feeds, pattern, relative_error

from femlens.design.ring_table import Ring
from femlens.optics.feed_pattern import aperture_pattern
from femlens.rings.medium import Medium
from femlens.units import LIGHT_SPEED_MM_GHZ, wavelength_mm, wavenumber_per_mm
from femlens.wave.series import plane_wave_harmonics, scattering_coefficients, solve_line_feeds


def test_bohren_and_huffmans_cylinder():
    radius, wavelength = 0.525, 0.6328
    harmonics = plane_wave_harmonics(Medium.of_rings([Ring(0, radius, 1.55**2, 0)]), LIGHT_SPEED_MM_GHZ / wavelength)
    scattering_width = (np.abs(harmonics) ** 2).sum() * wavelength / (2 * np.pi)
    assert scattering_width / (2 * radius) == pytest.approx(2.09717, abs=1e-5)


@pytest.mark.parametrize(
    "rings",
    [
        [Ring(0, 4, 2.56, 0)],
        [Ring(0, 3, 6, 0.05), Ring(3, 7, 2.1, 0), Ring(9, 9.5, 4, 0.001)],
        [Ring(centre - 0.4, centre + 0.4, 2.56, 0.01) for centre in range(1, 16, 2)],
    ],
)
def test_layered_cylinders_against_treams(rings):
    medium, wavenumber, orders = Medium.of_rings(rings), wavenumber_per_mm(30), np.arange(-14, 15)
    # treams takes time as exp(−iωt), so its materials and answers are the conjugates of ours.
    materials = [treams.Material(permittivity) for permittivity in (*medium.layer_permittivities.conj(), 1)]
    matrix = treams.TMatrixC.cylinder([0], 14, wavenumber, medium.outer_mm, materials).changepoltype("parity")
    e_along_axis = np.asarray(matrix).diagonal()[matrix.basis.pol == 1]
    assert scattering_coefficients(medium, wavenumber, orders) == pytest.approx(e_along_axis.conj(), abs=1e-10)


def test_lossless_harmonics_keep_their_power_where_bessel_functions_overflow():
    medium = Medium.of_rings([Ring(centre - 0.3, centre + 0.3, 2.56, 0) for centre in range(1, 500, 2)])
    scattering = scattering_coefficients(medium, wavenumber_per_mm(30), np.arange(360))
    assert np.abs(1 + 2 * scattering) == pytest.approx(1, abs=1e-9)
    assert np.abs(scattering[:300]).mean() > 0.3


def test_line_feed_alone_is_one_way_with_the_cosine_tapers_pattern():
    antenna = antenna_of(line_feeds(rings={"table": [[0, 1, 1, 0]]}, feeds={"azimuths_deg": [30]}))
    gain = np.abs(pattern(solve_line_feeds(antenna.lens.medium, antenna.feeds, 30))[0]) ** 2
    expected = aperture_pattern(np.radians(np.arange(-180, 180) - 30), 7.2 / wavelength_mm(30))
    assert relative_error(gain, expected / expected.mean()) < 1e-7
