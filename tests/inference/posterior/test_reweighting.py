from dataclasses import replace

import numpy as np
import pytest
from helpers import ORIENTATION, POINT, objects, release
from scipy import stats

from pta_ringdown import SearchRanges, fstat, inject, read_data
from pta_ringdown.inference.posterior.convergence import agree, two_runs
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.inference.posterior.target import Target
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.signals.ringdown.posterior import RingdownTarget
from pta_ringdown.units import no_progress


class WideTails(Target):
    """The kernel has a normal law in x, and the whole likelihood e^3 times a law of Student."""

    draws_per_round, peaks_per_round = 1000, 10
    kernel, whole = stats.norm(0, 1), stats.t(5, 0.5)

    def log_likelihood(self, coordinates):
        return self.kernel.logpdf(coordinates[:, 2])

    def exact_log_ratio(self, columns, rng):
        return 3 + self.whole.logpdf(columns["x"]) - self.kernel.logpdf(columns["x"])

    def peaks(self):
        return np.full((1, 3), 0.5)

    def shapes(self, cube):
        return np.tile(np.diag([0.1, 0.1, 1e-3]) ** 2, (1, len(cube), 1, 1))

    def columns(self, coordinates, rng):
        return {"x": coordinates[:, 2]}


def test_the_runs_reach_tails_that_only_the_whole_likelihood_has():
    ranges = SearchRanges(ra_deg=(60, 150), dec_deg=(0, 50))
    pair = two_runs(WideTails(POINT, ranges, np.array([[-500, 500]])), 4000, 0, no_progress)
    assert agree(pair)
    for run in pair:
        assert run.log_bayes_factor == pytest.approx(3 - np.log(1000), abs=0.08)
        # The kernel makes this tail 1500 times too thin. Few draws lie there, so it is rough.
        assert 0.5 < run.weights @ (run.columns["x"] > 4.5) / stats.t(5).sf(4) < 2


def test_a_ringdown_in_the_correlated_background_gets_its_exact_likelihood():
    noise = read_data(objects(release(2, 6, 60)), common_noise=True)
    point = replace(POINT, t0_mjd=float(np.median(noise.mjd)))
    data = inject(noise, point, ORIENTATION, 15)
    prior = Prior(SearchRanges().over(data.mjd.min(), data.mjd.max()))
    target = RingdownTarget(SIGNALS["ringdown"], data, prior, False, 1, no_progress)
    assert target.fit.fstat == pytest.approx(fstat(data, target.fit.point))
    rows = target.coordinates(np.clip(target.peaks()[:5], 0, 1))
    columns = target.columns(rows, np.random.default_rng(0))
    points = np.transpose([columns[key] for key in vars(point)])
    snr = np.sqrt([2 * fstat(data, type(point)(*row)) for row in points])
    found = target.log_likelihood(rows) + target.exact_log_ratio(columns, None)
    assert found == pytest.approx(np.interp(snr, *prior.log_likelihood_table(30, 4)), abs=0.01)
