"""How a lens's surroundings answer each harmonic on its circle. A new lens is then one small dense solve."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack


@dataclass(frozen=True)
class HalfResponse:
    """To unit loads on the half's lens harmonics, and then on its driven ports. Its last modes are those harmonics."""

    rows: np.ndarray
    driven: np.ndarray
    orders: np.ndarray
    spread: np.ndarray
    amplitudes: np.ndarray
    # The mesh's estimated error in the amplitudes of the loaded modes themselves.
    drift: np.ndarray
    residual: float
    # Random projections of the residual that each load leaves, where this was mixed from other frequencies.
    misfit: np.ndarray

    def loaded_by(self, weights: np.ndarray) -> "LoadedHalf":
        """With a lens of these weights, one for each order."""
        count, own = len(self.orders), weights[self.orders]
        matrix = self.amplitudes[-count:, :count] * own
        matrix.flat[:: count + 1] += 1
        # LAPACK directly: at this size, SciPy's wrappers cost as much as the work.
        factors, pivots, _ = lapack.zgetrf(matrix, overwrite_a=True)
        on_lens = lapack.zgetrs(factors, pivots, self.amplitudes[-count:, count:])[0]
        return LoadedHalf(self, own, factors, pivots, on_lens)


@dataclass(frozen=True)
class LoadedHalf:
    response: HalfResponse
    weights: np.ndarray
    factors: np.ndarray
    pivots: np.ndarray
    # The amplitudes of the lens's harmonics, as (harmonic, driven port).
    on_lens: np.ndarray

    @property
    def sources(self) -> np.ndarray:
        return np.vstack([-self.weights[:, None] * self.on_lens, np.eye(len(self.response.driven))])

    def amplitudes(self) -> np.ndarray:
        return self.response.amplitudes @ self.sources

    def residual(self) -> float:
        return self.response.residual + float(np.linalg.norm(self.response.misfit @ self.sources, axis=0).max())

    def drift(self, errors: np.ndarray) -> np.ndarray:
        """As the meshed solver's, but for the far field's own passage through the air, which no lens makes worse."""
        response, count = self.response, len(self.weights)
        pushed, tail = response.drift @ self.sources, errors[response.rows[-count:], None] * self.on_lens
        moved = lapack.zgetrs(self.factors, self.pivots, pushed[:count] + response.amplitudes[-count:, :count] @ tail)[
            0
        ]
        drift = response.amplitudes[:, :count] @ (tail - self.weights[:, None] * moved)
        drift[response.driven] += pushed[count:]
        return drift

    def pull_back(self, on_outputs: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """The derivatives (n, harmonic), by each harmonic's weight, of weighted sums (n, driven port, output).

        ``outputs`` is (output, load): how each depends on the sources.
        """
        count = len(self.weights)
        on_sources = on_outputs.reshape(-1, len(outputs)) @ outputs[:, :count]
        adjoints = lapack.zgetrs(self.factors, self.pivots, on_sources.T)[0]
        return -np.einsum("hnb,hb->nh", adjoints.reshape(count, len(on_outputs), -1), self.on_lens)
