"""A mirror-symmetric antenna is two problems of half the size: fields that are even about its axis, and odd ones."""

import numpy as np
from scipy import sparse

from femlens.design.feed_layout import FeedLayout
from femlens.wave.space import Space


class Half:
    """The unknowns of one ``sign``: 1 for even, −1 for odd, or 0 for the whole of an antenna with no symmetry.

    Those on the cells' edges come first. ``fold`` takes loads from the whole space, and its transpose takes fields
    back, scaled so that the half's own cell matrices are the folded ones.
    """

    def __init__(self, space: Space, feeds: FeedLayout, sign: int) -> None:
        cells, self.on_edges = space.tagged.solved_cells, 3 * space.element.maxdeg
        own, image = space.cell_dofs[cells], np.arange(space.size)
        if sign:
            image[own] = space.cell_dofs[cells + len(cells)]
        is_free = np.zeros(space.size, dtype=bool)
        is_free[own] = True
        is_free[space.facet_dofs("metal")] = False
        on_axis = image == np.arange(space.size)
        free = np.flatnonzero(is_free & ~(on_axis & (sign < 0)))
        self.size = len(free)
        self.edge_count = self.size - own[:, self.on_edges :].size
        # Unknowns that are held at zero all go to one spare number.
        self.number = np.full(space.size, self.size, dtype=np.int32)
        self.number[free] = np.arange(self.size)
        self.cell_dofs = self.number[own]
        paired = free[~on_axis[free]]
        signs = np.append(np.ones(self.size), np.full(len(paired), sign)) / np.sqrt(1 + abs(sign))
        places = (self.number[np.append(free, paired)], np.append(free, image[paired]))
        self.fold = sparse.csr_array((signs, places), shape=(self.size, space.size))

        # A feed's mirror image gives the same field, times the sign, so only one of each pair is solved.
        partners = feeds.partners(space.tagged.axis_deg or 0) if sign else np.arange(feeds.count)
        assert partners is not None
        self.beams = np.flatnonzero(np.arange(feeds.count) + (sign < 0) <= partners)
        self.spread = np.zeros((len(self.beams), feeds.count))
        self.spread[np.arange(len(self.beams)), partners[self.beams]] = sign
        self.spread[np.arange(len(self.beams)), self.beams] = 1

    def gather(self, pieces: list[tuple[np.ndarray, np.ndarray]], size: int) -> sparse.csc_array:
        """Sum dense matrices (n, k, k) on their unknowns (n, k) into a sparse one, without those past ``size``."""
        dofs = [np.minimum(own, size).astype(np.int32) for own, _ in pieces]
        rows = np.concatenate([np.repeat(own, own.shape[1], axis=1).ravel() for own in dofs])
        columns = np.concatenate([np.tile(own, own.shape[1]).ravel() for own in dofs])
        values = np.concatenate([matrix.ravel() for _, matrix in pieces])
        matrix = sparse.csc_array((values, (rows, columns)), shape=(size + 1, size + 1))
        matrix.resize(size, size)
        return matrix


def halves_of(space: Space, feeds: FeedLayout) -> list[Half]:
    """Those that the feeds excite."""
    halves = [Half(space, feeds, sign) for sign in ((0,) if space.tagged.axis_deg is None else (1, -1))]
    return [half for half in halves if len(half.beams)]
