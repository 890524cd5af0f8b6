"""The prior of one event, and the likelihood with the amplitudes marginalised.

Every prior is isotropic, and log-uniform in the network SNR. A signal's model says which of its
other parameters are uniform, and which log-uniform. Where all templates have free amplitudes, the
signal's direction is uniform in their whitened space, and the likelihood is a function of F alone.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import FloatArray, Interval

DEFAULT_SNR_RANGE = (6.0, 200.0)


@dataclass(frozen=True)
class Prior:
    """`ranges` has its range of times filled in."""

    ranges: Ranges
    snr: Interval = DEFAULT_SNR_RANGE

    def __post_init__(self) -> None:
        if len(self.snr) != 2 or not 0 < self.snr[0] < self.snr[1] <= 1e4:
            raise InputError(
                f"The prior's SNR range {self.snr} must rise from above 0 to at most 10000."
            )
        for name, (low, high) in vars(self.ranges).items():
            if low == high:
                raise InputError(f"The range of {name} has no width. A posterior needs one.")

    def log_likelihood_table(
        self, largest_snr: float, templates: int
    ) -> tuple[FloatArray, FloatArray]:
        """Return sqrt(2F) on a grid, and there the log of the likelihood ratio against noise."""
        from scipy import special

        found = np.arange(0, largest_snr + 0.1, max(0.05, largest_snr / 2000))
        true, weight = self._quadrature(largest_snr)
        x, order = np.maximum(np.outer(found, true), 1e-9), templates // 2 - 1
        # The mean of exp(x cos angle) over all directions is Gamma(order + 1) (2 / x)^order I(x).
        bessel = {0: special.i0e, 1: special.i1e}.get(order, partial(special.ive, order))  # faster
        terms = np.log(math.gamma(order + 1) * bessel(x) / (x / 2) ** order) + x - true**2 / 2
        return found, special.logsumexp(terms, b=weight, axis=1)

    def log_likelihood_of_match(self, matched_snr: FloatArray) -> FloatArray:
        """The same, for a signal of known shape that has this matched-filter SNR."""
        from scipy import special

        true, weight = self._quadrature(matched_snr.max())
        return special.logsumexp(np.outer(matched_snr, true) - true**2 / 2, b=weight, axis=1)

    def draw_snr(self, matched_snr: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The true SNR, from its posterior given each matched one."""
        centre = np.clip(matched_snr, *self.snr)[:, None]
        low, high = np.clip([centre - 5, centre + 5], *self.snr)
        true = low + (high - low) * (np.arange(200) + rng.random(centre.shape)) / 200
        log_weight = true * matched_snr[:, None] - true**2 / 2 - np.log(true)
        return true[
            np.arange(len(true)), np.argmax(log_weight + rng.gumbel(size=true.shape), axis=1)
        ]

    def _quadrature(self, largest_snr: float) -> tuple[FloatArray, FloatArray]:
        # Steps well under the likelihood's unit width in the true SNR, and under the prior's scale.
        true = np.geomspace(*self.snr, 400)
        true = np.union1d(true, np.arange(self.snr[0], min(self.snr[1], largest_snr + 8), 0.25))
        weight = np.gradient(np.log(true)) / math.log(self.snr[1] / self.snr[0])
        weight[[0, -1]] /= 2
        return true, weight
