"""The antenna's answer with its exact derivatives, for moving the lens's interfaces.

The lens acts only through each harmonic's u′/u at its circle. A figure of merit is first pulled back to those, by the
adjoint of the small condensed system, and then to the radii, by perturbation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from femlens.rings.medium import Medium
from femlens.units import wavenumber_per_mm
from femlens.wave.prepared import PreparedBand, PreparedFeeds
from femlens.wave.radial import RadialWaves
from femlens.wave.routes import SeriesRoute
from femlens.wave.series import LineWaves

# From weights on the harmonics (n, beam, order) and on the reflections (n, beam), to the gradients (n, layer) of the
# real parts of those weighted sums.
PullBack = Callable[[np.ndarray, np.ndarray], np.ndarray]
_MOST_KEPT = 128


@dataclass(frozen=True)
class Linearized:
    harmonics: np.ndarray
    reflections: np.ndarray
    pull_back: PullBack


class Linearizer:
    def __init__(self, prepared: PreparedFeeds) -> None:
        self._prepared = prepared
        self._places = {freq: (band, index) for band in prepared.bands for index, freq in enumerate(band.freqs_ghz)}
        self._series = None if prepared.bands else SeriesRoute(prepared.problem, prepared.freqs_ghz, prepared.level)
        self._horn = self._series.horn_waves() if self._series else {}
        self._outputs = lru_cache(_MOST_KEPT)(self._outputs_of)

    def __call__(self, medium: Medium, freqs_ghz: Sequence[float]) -> list[Linearized]:
        """For uniform layers inside the circle. The gradients are by each layer's outer radius."""
        layers, count = medium.padded_to(self._prepared.circle_mm), len(medium.outer_mm)
        if self._series:
            feeds, extra = self._prepared.problem.feeds, self._series.extra_orders
            return [_of_lines(LineWaves(layers, feeds, freq, extra, self._horn.get(freq)), count) for freq in freqs_ghz]
        top = max(self._places[freq][0].condensation.top for freq in freqs_ghz)
        waves = RadialWaves(layers, [wavenumber_per_mm(freq) for freq in freqs_ghz], top)
        changes = cache(lambda: waves.slope_changes()[:count])
        return [
            self._of_guides(*self._places[freq], waves.rim_slopes[row], partial(lambda row: changes()[:, row], row))
            for row, freq in enumerate(freqs_ghz)
        ]

    def _outputs_of(self, band: PreparedBand, index: int) -> list[np.ndarray]:
        """Per half, as (output, load)."""
        return [
            _outputs(band, index, band.surroundings.in_all_modes(response, response.amplitudes))
            for response in band.responses(index)
        ]

    def _of_guides(
        self, band: PreparedBand, index: int, slopes: np.ndarray, changes: Callable[[], np.ndarray]
    ) -> Linearized:
        weights = slopes[: band.condensation.top + 1] - band.skin_slopes[index]
        responses = band.responses(index)
        halves = [response.loaded_by(weights) for response in responses]
        found = _outputs(band, index, band.surroundings.whole(responses, [half.amplitudes() for half in halves]))
        count = found.shape[1]

        def pull_back(on_harmonics: np.ndarray, on_reflections: np.ndarray) -> np.ndarray:
            on_outputs = np.concatenate([on_harmonics, on_reflections[:, :, None] * np.eye(count)], axis=2)
            by_order = np.zeros((len(on_outputs), len(slopes)), dtype=complex)
            for half, outputs in zip(halves, self._outputs(band, index), strict=True):
                np.add.at(
                    by_order.T, half.response.orders, half.pull_back(half.response.spread @ on_outputs, outputs).T
                )
            return (by_order @ changes().T).real

        return Linearized(found[:-count].T, found[-count:].diagonal() - 1, pull_back)


def _outputs(band: PreparedBand, index: int, amplitudes: np.ndarray) -> np.ndarray:
    """From amplitudes (mode, n) to the far harmonics and then each port's first mode, as (output, n)."""
    outside, freq_ghz = band.surroundings.outside, band.freqs_ghz[index]
    beta, horn = outside.propagation(freq_ghz)[0].real, outside.horn.get(freq_ghz)
    far = outside.far_harmonics(amplitudes, freq_ghz) / np.sqrt(beta)
    far *= horn.horizon(np.arange(-outside.far.top, outside.far.top + 1)) if horn else 1
    return 2j * beta * np.vstack([far.T, amplitudes[: outside.far_rows.start : outside.port_modes]])


def _of_lines(waves: LineWaves, count: int) -> Linearized:
    def pull_back(on_harmonics: np.ndarray, _: np.ndarray) -> np.ndarray:
        return (waves.pull_back(on_harmonics) @ waves.radial.slope_changes()[:count, np.abs(waves.orders)].T).real

    harmonics = waves.solution().harmonics
    return Linearized(harmonics, np.zeros(len(harmonics), dtype=complex), pull_back)
