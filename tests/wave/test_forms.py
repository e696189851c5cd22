import numpy as np
import pytest
from scipy import sparse
from skfem import Basis, BilinearForm
from skfem.helpers import dot, grad
from support import MESHES, antenna_of, two_guides

from femlens.meshing.files import read_mesh
from femlens.meshing.pml_layers import STRETCH
from femlens.wave.element import LagrangeTriangle
from femlens.wave.forms import assemble_blocks
from femlens.wave.halves import halves_of
from femlens.wave.space import Space
from femlens.wave.system import Factorization

ORDER, WAVENUMBER = 4, 0.6


@pytest.fixture(scope="module")
def problem():
    """Our blocks, and the same matrix from scikit-fem's own assembler."""
    tagged, medium = read_mesh(MESHES / "two_guides.msh"), antenna_of(two_guides()).lens.medium
    space, inner_mm = Space(tagged, ORDER), tagged.far_radius_mm
    in_pml, permittivity = tagged.in_pml[:, None], np.append(medium.layer_permittivities, [1, 1])[tagged.layer, None]

    @BilinearForm(dtype=complex)
    def helmholtz(u, v, w):
        radius_mm = np.hypot(*w.x)
        radial = np.where(in_pml, STRETCH, 1)
        azimuthal = np.where(in_pml, (inner_mm + STRETCH * (radius_mm - inner_mm)) / radius_mm, 1)
        outward = dot(grad(u), w.x) * dot(grad(v), w.x) / radius_mm**2
        around = dot(grad(u), grad(v)) - outward
        mass = permittivity * radial * azimuthal * u * v
        return azimuthal / radial * outward + radial / azimuthal * around - WAVENUMBER**2 * mass

    matrix = helmholtz.assemble(Basis(tagged.mesh, space.element, intorder=2 * ORDER + 1))
    return space, assemble_blocks(space, medium), matrix


def test_batched_assembly_equals_scikit_fems(problem):
    space, blocks, expected = problem
    matrix = sparse.csr_array(expected.shape, dtype=complex)
    for block in blocks:
        dofs = space.cell_dofs[block.cells]
        rows, columns = (index.ravel() for index in np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :]))
        values = (block.stiffness - WAVENUMBER**2 * block.mass).ravel()
        matrix += sparse.csr_array((values, (rows, columns)), shape=expected.shape)
    assert abs(matrix - expected).max() < 1e-11 * abs(expected).max()


def test_condensed_solve_satisfies_the_whole_system(problem):
    space, blocks, matrix = problem
    (half,) = halves_of(space, antenna_of(two_guides()).feeds)
    loads = np.random.default_rng(1).normal(size=(space.size, 2))
    fields = half.fold.T @ Factorization(half, blocks, WAVENUMBER, []).solve(half.fold @ loads)
    metal = space.facet_dofs("metal")
    assert not fields[metal].any()
    assert np.abs(np.delete(matrix @ fields - loads, metal.ravel(), axis=0)).max() < 1e-8


@pytest.mark.parametrize("order", [2, 6, 9])
def test_element_reproduces_a_polynomial_of_its_order(order):
    element = LagrangeTriangle(order)
    points = np.random.default_rng(order).random((2, 20)) / 2
    slopes = np.array([0.7, -1.1])
    value, du, dv = element.tabulate(points) @ (0.3 + element.doflocs @ slopes) ** order
    base = 0.3 + slopes @ points
    assert value == pytest.approx(base**order, abs=1e-10)
    assert np.array([du, dv]) == pytest.approx(np.outer(slopes, order * base ** (order - 1)), abs=1e-8)
