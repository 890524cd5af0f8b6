"""The prior of one event, and the likelihood with the four amplitudes marginalised.

The position is isotropic, frequency and damping time are log-uniform, and t0 is uniform, all over
the search ranges. The network SNR is log-uniform, and the signal's direction is uniform in the
four-dimensional space of whitened templates. The marginal likelihood is then a function of F alone,
and so a staircase in t0 as F is.
"""

import math
from dataclasses import dataclass

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.physics.ringdown import Intrinsic
from pta_ringdown.search.fstat import signal_space
from pta_ringdown.search.settings import Interval, SearchRanges
from pta_ringdown.units import FloatArray

DEFAULT_SNR_RANGE = (6.0, 200.0)


@dataclass(frozen=True)
class Prior:
    """`ranges` has its t0 filled in."""

    ranges: SearchRanges
    snr: Interval = DEFAULT_SNR_RANGE

    def __post_init__(self) -> None:
        if not 0 < self.snr[0] < self.snr[1] <= 1e4:
            raise InputError(
                f"The prior's SNR range {self.snr} must rise from above 0 to at most 10000."
            )
        for name, (low, high) in vars(self.ranges).items():
            if low == high:
                raise InputError(f"The range of {name} has no width. A posterior needs one.")

    def log_likelihood_table(self, largest_snr: float) -> tuple[FloatArray, FloatArray]:
        """sqrt(2F) on a grid, and there the log of the likelihood ratio against noise alone."""
        from scipy import special

        found = np.arange(0, largest_snr + 0.1, max(0.05, largest_snr / 2000))
        # Steps well under the likelihood's unit width in the true SNR, and under the prior's scale.
        true = np.geomspace(*self.snr, 400)
        true = np.union1d(true, np.arange(self.snr[0], min(self.snr[1], largest_snr + 8), 0.25))
        weight = np.gradient(np.log(true)) / math.log(self.snr[1] / self.snr[0])
        weight[[0, -1]] /= 2
        x = np.maximum(np.outer(found, true), 1e-9)
        # The mean of exp(x cos angle) over the directions of four dimensions is 2 I_1(x) / x.
        terms = np.log(2 * special.i1e(x) / x) + x - true**2 / 2
        return found, special.logsumexp(terms, b=weight, axis=1)

    def draw(
        self, data: PulsarArray, rng: np.random.Generator
    ) -> tuple[Intrinsic, float, FloatArray]:
        """A point, an SNR, and the signal at the array's samples."""
        ranges = self.ranges.over(data.mjd.min(), data.mjd.max())
        point = Intrinsic(
            ra_deg=rng.uniform(*ranges.ra_deg),
            dec_deg=math.degrees(math.asin(rng.uniform(*np.sin(np.radians(ranges.dec_deg))))),
            frequency_hz=math.exp(rng.uniform(*np.log(ranges.frequency_hz))),
            tau_days=math.exp(rng.uniform(*np.log(ranges.tau_days))),
            t0_mjd=rng.uniform(*ranges.start_times(data.mjd.min(), data.mjd.max())),
        )
        snr = math.exp(rng.uniform(*np.log(self.snr)))
        space = signal_space(data, point)
        direction = rng.standard_normal(len(space.templates))[: len(space.amplitudes)]
        direction /= np.linalg.norm(direction) or 1
        return point, snr, snr * direction @ space.amplitudes @ space.templates
