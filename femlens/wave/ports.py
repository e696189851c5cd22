"""Modal ports at the backs of the waveguide feeds. Every mode is matched, whether it propagates or decays."""

from functools import partial

import numpy as np

from femlens.design.feed_layout import FeedLayout
from femlens.wave.space import Space
from femlens.wave.system import BoundaryTerm


class Ports:
    def __init__(self, space: Space, feeds: FeedLayout) -> None:
        self._size, self._width_mm = space.size, feeds.width_mm
        names = [f"port{number + 1}" for number in range(feeds.count)]
        # As many modes as the coarsest port has unknowns to carry.
        count = space.element.maxdeg * min(len(space.tagged.facets[name]) for name in names) - 1
        self._modes = np.arange(1, count + 1)
        self._overlaps = [
            space.facet_loads(name, partial(self._profiles, frame))
            for name, frame in zip(names, feeds.frames, strict=True)
        ]

    def propagation(self, wavenumber: float) -> np.ndarray:
        """β of each mode: positive, or negative imaginary for one that decays."""
        return np.sqrt(wavenumber**2 - (np.pi * self._modes / self._width_mm) ** 2 + 0j).conj()

    def terms(self, wavenumber: float) -> list[BoundaryTerm]:
        """Σ jβₙ·⟨u, eₙ⟩·⟨eₙ, v⟩ on each port."""
        beta = self.propagation(wavenumber)
        return [(dofs, (1j * beta * overlap) @ overlap.T) for dofs, overlap in self._overlaps]

    def loads(self, wavenumber: float) -> np.ndarray:
        """One column per port, for its first mode incident at unit amplitude."""
        loads = np.zeros((self._size, len(self._overlaps)), dtype=complex)
        for port, (dofs, overlap) in enumerate(self._overlaps):
            loads[dofs, port] = 2j * self.propagation(wavenumber)[0] * overlap[:, 0]
        return loads

    def amplitudes(self, fields: np.ndarray) -> np.ndarray:
        """The total field's modal amplitudes, as (mode, port, field)."""
        return np.stack([overlap.T @ fields[dofs] for dofs, overlap in self._overlaps], axis=1)

    def _profiles(self, frame: complex, points: np.ndarray) -> np.ndarray:
        across = (points / frame).imag / self._width_mm + 0.5
        return np.sqrt(2 / self._width_mm) * np.sin(np.pi * across[..., None] * self._modes)
