"""The mesh's error in wavenumber, as an operator whose effect on the answer can be solved for.

A wave along an edge has the relative error |cₚ/u|²/(4p + 2), where cₚ is its highest Legendre coefficient there:
this is Ainsworth's leading term, read from the field itself. So it knows the element's shape and the wave's direction.
On an edge far shorter than a wavelength, cₚ instead shows a corner's singular field, whose error is about p²·|cₚ|².
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from femlens.wave.forms import Block
from femlens.wave.halves import Half
from femlens.wave.space import Space

# With 1, the estimate matches errors measured at resonances. The rest is margin.
_SHARE_PER_EDGE = 2.0
# Likewise for corners, on edges whose k·h is below this.
_CORNER_SHARE, _SHORT_RAD = 2.0, 0.7
# Quartic arcs miss their circles by about this share of the radius, which detunes a resonance as dispersion does.
_ARC_ERROR = 1e-8


def dispersion_operator(
    space: Space, half: Half, blocks: Sequence[Block], wavenumber: float, scale: float
) -> sparse.csc_array:
    """The error of the system's matrix, over k², on the half's edge unknowns. ``scale`` multiplies the waves' part."""
    order = space.element.maxdeg
    along = np.arange(3, order + 2)
    edges = np.array([[0, 1, *along], [1, 2, *(along + order - 1)], [0, 2, *(along + 2 * (order - 1))]])
    legendre = np.linalg.inv(np.polynomial.legendre.legvander(2 * space.element.doflocs[edges[0], 0] - 1, order))
    errors = _ARC_ERROR / 3 / (2 * np.arange(order + 1) + 1)
    errors[-1] += _SHARE_PER_EDGE / (4 * order + 2)
    cells = np.concatenate([block.cells for block in blocks])
    facets, first, which = np.unique(space.tagged.mesh.t2f.T[cells], return_index=True, return_inverse=True)
    bulk_mm2 = np.bincount(which.ravel(), np.repeat(np.concatenate([block.bulk_mm2 for block in blocks]), 3))
    dofs = half.cell_dofs[cells][:, edges].reshape(-1, order + 1)[first]
    mesh = space.tagged.mesh
    is_short = wavenumber * np.hypot(*np.diff(mesh.doflocs[:, mesh.facets[:, facets]], axis=1)[:, 0]) < _SHORT_RAD
    matrices = 2 * scale * bulk_mm2[:, None, None] * (legendre.T * errors @ legendre)
    matrices[is_short] += _CORNER_SHARE * (order / wavenumber) ** 2 * np.outer(legendre[-1], legendre[-1])
    return half.gather([(dofs, matrices)], half.edge_count)
