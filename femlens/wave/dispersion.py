"""The mesh's error in wavenumber, as an operator whose effect on the answer can be solved for.

A wave along an edge has the relative error |cₚ/u|²/(4p + 2), where cₚ is its highest Legendre coefficient there:
this is Ainsworth's leading term, read from the field itself. So it knows the element's shape and the wave's direction.
On a short edge beside a metal corner, cₚ instead shows the singular field, whose error is about p²·|cₚ|².
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from femlens.design.feed_layout import FeedLayout
from femlens.wave.forms import Block
from femlens.wave.halves import Half
from femlens.wave.space import Space

# With 1, the estimate matches errors measured at resonances. The rest is margin.
_SHARE_PER_EDGE = 2.0
# Likewise for corners, on edges whose k·h is below about this.
_CORNER_SHARE, _SHORT_RAD = 2.0, 1.1
# Quartic arcs miss their circles by about this share of the radius, which detunes a resonance as dispersion does.
_ARC_ERROR = 1e-8


def dispersion_operator(
    space: Space, half: Half, blocks: Sequence[Block], feeds: FeedLayout, wavenumber: float, scale: float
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
    starts, stops = (mesh.doflocs[0] + 1j * mesh.doflocs[1])[mesh.facets[:, facets]]
    lengths_mm, nearest_mm = np.abs(stops - starts), np.full(len(facets), np.inf)
    for corners in feeds.corners if feeds.has_metal else []:
        nearest_mm = np.minimum(nearest_mm, np.abs((starts + stops)[:, None] / 2 - corners).min(axis=1))
    singular = _CORNER_SHARE * (nearest_mm < 1.2 * lengths_mm) / (1 + (wavenumber * lengths_mm / _SHORT_RAD) ** 4)
    matrices = 2 * scale * bulk_mm2[:, None, None] * (legendre.T * errors @ legendre)
    matrices += (order / wavenumber) ** 2 * singular[:, None, None] * np.outer(legendre[-1], legendre[-1])
    return half.gather([(dofs, matrices)], half.edge_count)
