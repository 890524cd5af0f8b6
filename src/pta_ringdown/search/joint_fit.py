"""The peaks of the likelihood with each pulsar's red noise integrated out.

Red noise that was fitted to residuals with a signal in them has absorbed most of that signal's F.
The signal is then one of F's many peaks, and need not be the highest. So the highest peaks are all
judged by the Lambda of `likelihood.red_integral`. The best is then moved to the top of Lambda, by
fitting the red noise and the signal in turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.common_noise import without_correlation
from pta_ringdown.data.independent import as_independent
from pta_ringdown.data.red_noise import with_red_noise_fitted
from pta_ringdown.likelihood.epoch_products import EpochProducts
from pta_ringdown.likelihood.red_integral import JointFit, RedNoiseIntegral
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.peak_finder import LOUD, Peak, SurveyingFinder
from pta_ringdown.search.search import Search
from pta_ringdown.units import FloatArray, Progress, no_progress

# If Lambda exceeds F by less than this, the signal hardly changes the red noise, or the peak.
_LEAST_GAIN = 1.0
_SETTLED, _MOST_ROUNDS = 0.5, 5  # in Lambda


@dataclass
class JointPeaks:
    """A peak finder for Lambda. `peaks` finds those of F, in the same data as independent pulsars.

    Each peak's own data have the red noise that was fitted together with it.
    """

    search: Search
    integral: RedNoiseIntegral
    data: PulsarArray
    peaks: SurveyingFinder
    threads: int = 1

    def top(self, progress: Progress = no_progress) -> Peak:
        """Return the highest peak of the data as they are."""
        return self.loudest(self.data.residual_s)

    def loudest(self, residual_s: FloatArray) -> Peak:
        """Return the highest peak in these residuals: the data's, less what was found so far."""
        self.data = data = self.data.with_residuals(residual_s)
        loudest = self.peaks.loudest(as_independent(data).residual_s).point
        fstats, others = zip(*self.peaks.contenders(), strict=True)
        points, residuals = [loudest, *others[1:]], self.integral.of_residuals(residual_s)
        fits = joint_fits(self.integral, data, residuals, points)
        # The search's F allows for the correlation between pulsars, and Lambda does not.
        gains = np.array([(fit.log_ratio - fit.first_fstat).item() for fit in fits])
        best = int(np.argmax(fstats + gains))
        peak = Peak(points[best], data, fits[best])
        if gains[best] > _LEAST_GAIN:
            peak = self._maximised(residuals, points[best], fits[best])
        if not (data.correlation and fstat(peak.data, peak.point) > LOUD):
            return peak
        point = self.search.exact_top(peak.data, peak.point, self.threads)
        return Peak(point, peak.data, *joint_fits(self.integral, data, residuals, [point]))

    def _maximised(self, residuals: Sequence[EpochProducts], point: Signal, fit: JointFit) -> Peak:
        """Fit the red noise to what the signal leaves, and the signal in that noise, in turn."""
        data = self.data
        for _ in range(_MOST_ROUNDS):
            sizes = np.repeat(fit.wave_amplitudes[0], data.counts, axis=0)
            signal_s = np.sum(sizes.T * _waves(data, self.integral, point, slice(None)), axis=0)
            refitted = with_red_noise_fitted(data, self.integral, signal_s)
            moved = self.search.maximised(without_correlation(refitted), point)
            (higher,) = joint_fits(self.integral, data, residuals, [moved])
            if (gain := (higher.log_ratio - fit.log_ratio).item()) > 0:
                point, fit = moved, higher
            if gain < _SETTLED:
                break
        return Peak(point, refitted, fit)


def joint_fits(
    integral: RedNoiseIntegral,
    data: PulsarArray,
    residuals: Sequence[EpochProducts],
    points: Sequence[Signal],
) -> list[JointFit]:
    """Return the fit at each point. `residuals` are the integral's `of_residuals` of the data."""
    waves = np.array([_waves(data, integral, point, integral.first_sample) for point in points])
    whole, fits = np.ones((1, len(data.pulsars), 1)), []
    for point, products in zip(points, integral.law_products(residuals, waves), strict=True):
        pattern = antenna_pattern(point.ra_deg, point.dec_deg, data.directions)
        fits.append(products.joint_fit(whole, pattern[:, None], data.aliases))
    return fits


def _waves(
    data: PulsarArray, integral: RedNoiseIntegral, point: Signal, samples: np.ndarray | slice
) -> FloatArray:
    """Return the point's waves at these samples, in a form that does not underflow at an epoch."""
    return point.as_seen_at(np.unique(data.mjd[integral.first_sample])).waves(data.mjd[samples])
