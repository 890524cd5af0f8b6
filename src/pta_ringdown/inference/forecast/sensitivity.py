"""The SNR of many sources' Earth terms, each at many positions.

A signal is F+ h+ + Fx hx in each pulsar. So the products of a source's two polarisations, pulsar by
pulsar, give its SNR^2 = <h|h> anywhere on the sky, with the correlated background in the noise.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.detection.layout import Layout
from pta_ringdown.inference.limits.epoch_sums import SourceEpochs
from pta_ringdown.inference.limits.reach import sky_pixels
from pta_ringdown.likelihood.products import Products
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.simulate.injection import Injection
from pta_ringdown.units import FloatArray, IntArray

_STRIDE = 8  # each source is put in one of so many pixels of the sky, and the sources take turns
_VALUES_AT_ONCE = 2**22  # sources times epochs, which bounds the memory


class Loudness(NamedTuple):
    """The SNRs of some sources, with a row for each source and a column for each position."""

    snr: FloatArray
    pixel: IntArray
    shares: FloatArray  # each pulsar's share of SNR^2, averaged over the sources and positions


class Sensitivity:
    """An array's response to sources. `array` has one sample for each epoch, to compute them at."""

    def __init__(self, data: PulsarArray) -> None:
        epochs = SourceEpochs(Layout(data))
        self.data, self.array, self._pulsars = data, epochs.array, epochs.products
        self._patterns = np.moveaxis(antenna_pattern(*sky_pixels(), data.directions), 0, -1)

    def products(self, sources: Sequence[Injection]) -> Iterator[Products]:
        """Yield each pulsar's products of h+ and hx, for one source after another."""
        step = max(_VALUES_AT_ONCE // self.array.mjd.size, 1)
        for first in range(0, len(sources), step):
            chosen = sources[first : first + step]
            yield from self.of_series(np.array([x.polarisations(self.array.mjd) for x in chosen]))

    def of_series(self, series: FloatArray) -> list[Products]:
        """Return each pulsar's products within each set of series: (sets, series, epochs)."""
        pieces = zip(self._pulsars, self.array.split(series), strict=True)
        batches = [products(own) for products, own in pieces]
        # The first of a batch's series is the residuals, which a forecast has no use for.
        own = np.stack([batch.products[:, 1:, 1:] for batch in batches], axis=1)
        c = np.stack([batch.in_basis[:, 1:].swapaxes(1, 2) for batch in batches], axis=1)
        return [Products(*x, self.data.correlation) for x in zip(own, c, strict=True)]

    def over_sky(self, sources: Sequence[Injection]) -> Loudness:
        """Return the sources' SNRs, when each is moved to its pixels."""
        pixels = np.arange(len(self._patterns)).reshape(-1, _STRIDE).T
        pixel = pixels[np.arange(len(sources)) % _STRIDE]
        shares = np.array(
            [
                products.of_one_source().mixed(self._patterns[own, ..., None]).shares[..., 0, 0]
                for products, own in zip(self.products(sources), pixel, strict=True)
            ]
        )
        power = np.maximum(shares.sum(axis=-1), 0)
        relative = np.sum(shares / np.where(power > 0, power, np.inf)[..., None], axis=(0, 1))
        return Loudness(np.sqrt(power), pixel, relative / (relative.sum() or 1))
