"""The noise in a posterior: fitted together with the event, and then integrated out.

The sampler holds the noise at its fit to the residuals r less the best signal. A sampled signal h
then gets the weight Z(r - h) / L(r - h). L is the likelihood under the held noise, and Z is its
mean over all the noise that is allowed, as in `likelihood.red_integral`. Both take the pulsars as
independent, so the correlation between pulsars stays that under the held noise.
"""

from collections.abc import Callable

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.independent import as_independent
from pta_ringdown.data.red_noise import with_red_noise_fitted
from pta_ringdown.likelihood.red_integral import EPOCH_DAYS, LOWEST_EXPONENT, RedNoiseIntegral
from pta_ringdown.likelihood.red_noise import RedNoiseGrid
from pta_ringdown.noise.pulsar_product import PulsarProduct
from pta_ringdown.search.fstat import fitted_signal
from pta_ringdown.search.joint_fit import JointPeaks
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import FloatArray

# A signal that the held noise fits badly can gain much ln L from the correlation, and from other
# noise, for the same misfit. So the correlation's part fades as the other gain passes this value.
_FADING_GAIN = 10


def under_joint_fit(
    model: SignalModel, data: PulsarArray, ranges: Ranges, threads: int
) -> PulsarArray:
    """Return the array under the red noise that is fitted together with its loudest event."""
    integral = RedNoiseIntegral(data.inner_product, threads)
    data = with_red_noise_fitted(data, integral)
    search = model.search(data, ranges)
    peaks = search.peaks(as_independent(data), threads)
    assert peaks, "only a slide can leave the ranges empty"
    peak = JointPeaks(search, integral, data, peaks, threads).top()
    return with_red_noise_fitted(data, integral, fitted_signal(peak.data, peak.point))


class NoiseWeights:
    """The weights that integrate out the noise which `data` hold at its fit about `best_s`.

    That is the red noise if `refit_noise`, and any noise of the event's own. For that, `own_gains`
    gives ln(Z / L) of signals, less its value at `best_s`.
    """

    def __init__(
        self,
        data: PulsarArray,
        best_s: FloatArray,
        refit_noise: bool,
        own_gains: Callable[[FloatArray], FloatArray] | None = None,
    ) -> None:
        self._data, self._best_s, self._own_gains = data, best_s, own_gains
        self._epochs, self._offset = data.inner_product.epochs(EPOCH_DAYS), 0.0
        held, left_s = data.inner_product.pulsars, data.residual_s - best_s
        self._red: list[_RedGain] = []
        if correlation := data.correlation:
            self._c = correlation.project(data.whiten_each(left_s))
            self._c_slopes = list(map(_slopes, held, correlation.whitened_waves))
        if refit_noise:
            integral = RedNoiseIntegral(data.inner_product)
            self._red = list(map(_RedGain, integral.grids, held, data.split(left_s)))
            # The Bayes factor is against noise alone, which has red noise of its own.
            alone = map(_RedGain, integral.grids, held, data.split(data.residual_s))
            self._offset = sum(x.best - y.best for x, y in zip(self._red, alone, strict=True))
            self._offset += _correlation_gain(data)
            self._offset -= _correlation_gain(with_red_noise_fitted(data, integral))

    def __call__(self, signals_s: FloatArray) -> FloatArray:
        """Return ln w of each signal, given in seconds in the shape (signals, samples)."""
        first = self._epochs.first_sample
        changes = self._epochs.split(signals_s[:, first] - self._best_s[first])
        gains = self._own_gains(signals_s) if self._own_gains else np.zeros(len(signals_s))
        if self._red:
            # Each kind of noise is integrated out with the other held. Small gains add up. Large
            # ones come from the same misfit, which only one kind can take.
            red = sum(gain(own) - gain.best for gain, own in zip(self._red, changes, strict=True))
            gains = np.minimum(red + gains, np.logaddexp(red, gains))
        if correlation := self._data.correlation:
            pairs = zip(self._c_slopes, changes, strict=True)
            c = np.dstack([self._c, self._c - np.array([slopes @ x.T for slopes, x in pairs])])
            values = np.sum(c * correlation.correction(c), axis=(0, 1)) / 2
            faded = 1 - _FADING_GAIN / (_FADING_GAIN + np.maximum(gains, 0))
            gains = gains - faded * (values[1:] - values[0])
        return self._offset + gains


class _RedGain:
    """One pulsar's ln(Z / L) for its red noise, up to a constant. At `left_s` it is `best`."""

    def __init__(self, grid: RedNoiseGrid, held: PulsarProduct, left_s: FloatArray) -> None:
        self._grid, rest = grid, grid.rest.product
        self._epochs = held.epochs(EPOCH_DAYS), rest.epochs(EPOCH_DAYS)
        in_held, in_rest = held.whiten(left_s), rest.whiten(left_s)
        self._squares, self._in_basis = in_held @ in_held - in_rest @ in_rest, in_rest @ grid.basis
        self._slope = (_slopes(held, in_held[:, None]) - _slopes(rest, in_rest[:, None]))[0]
        self._basis_slopes = _slopes(rest, grid.basis)
        self.best = float(self(np.zeros((1, self._slope.size)))[0])

    def __call__(self, changes_s: FloatArray) -> FloatArray:
        """Return the value at `left_s` less each change, which is given at the epochs."""
        held, rest = (one.products(changes_s[:, None])[:, 0, 0] for one in self._epochs)
        squares = self._squares - 2 * changes_s @ self._slope + held - rest
        z = self._grid.in_modes(self._in_basis - changes_s @ self._basis_slopes.T)
        by_law = self._grid.log_likelihoods(z)
        top = by_law.max(axis=(0, 2))
        chances = np.exp(np.maximum(by_law - top[:, None], LOWEST_EXPONENT, dtype=np.float32))
        return top + np.log(chances.sum(axis=(0, 2))) + squares / 2


def _slopes(product: PulsarProduct, whitened: FloatArray) -> FloatArray:
    """Return each whitened column's product with a unit offset in each epoch: (columns, epochs)."""
    number = product.epochs(EPOCH_DAYS).number
    return np.array([np.bincount(number, row) for row in product.weighted(whitened.T)])


def _correlation_gain(data: PulsarArray) -> float:
    """Return ln L of the residuals as noise, less its value if the pulsars were independent."""
    if not (correlation := data.correlation):
        return 0.0
    c = correlation.project(data.whiten_each(data.residual_s))
    return float(np.sum(c * correlation.correction(c)) - correlation.log_determinant) / 2
