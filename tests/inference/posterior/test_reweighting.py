from dataclasses import replace

import numpy as np
import pytest
from helpers import ORIENTATION, POINT, objects, release

from pta_ringdown import SearchRanges, fstat, inject, read_data
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.inference.posterior.reweighting import reweighted
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.signals.ringdown.posterior import RingdownTarget
from pta_ringdown.units import no_progress


def test_weights_move_the_samples_to_the_exact_law():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=20_000)
    exact = reweighted(lambda some: 0.5 * samples[some], samples.size, rng)
    assert samples[exact.kept].mean() == pytest.approx(0.5, abs=0.03)
    assert (exact.scatter, exact.efficiency) == pytest.approx((0.5, np.exp(-0.25)), abs=0.02)


def test_a_ringdown_in_the_correlated_background_gets_its_exact_likelihood():
    noise = read_data(objects(release(2, 6, 60)), common_noise=True)
    point = replace(POINT, t0_mjd=float(np.median(noise.mjd)))
    data = inject(noise, point, ORIENTATION, 15)
    prior = Prior(SearchRanges().over(data.mjd.min(), data.mjd.max()))
    target = RingdownTarget(SIGNALS["ringdown"], data, prior, 1, no_progress)
    assert target.fit.fstat == pytest.approx(fstat(data, target.fit.point))
    rows = target.coordinates(np.clip(target.peaks()[:5], 0, 1))
    columns = target.columns(rows, np.random.default_rng(0))
    points = np.transpose([columns[key] for key in vars(point)])
    snr = np.sqrt([2 * fstat(data, type(point)(*row)) for row in points])
    found = target.log_likelihood(rows) + target.exact_log_ratio(columns)
    assert found == pytest.approx(np.interp(snr, *prior.log_likelihood_table(30, 4)), abs=0.01)
