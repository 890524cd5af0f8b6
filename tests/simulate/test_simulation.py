import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from scipy import stats

from pta_ringdown.data.catalog import Catalog, numbered_names
from pta_ringdown.simulate.population import Population, draw_catalog
from pta_ringdown.simulate.schedule import Schedule, sampling_times
from pta_ringdown.simulate.streams import keyed_seed
from pta_ringdown.study.study import load_study


def test_jitter_is_a_truncated_cauchy_around_staggered_turns():
    catalog, rng = Catalog(numbered_names(100), *np.ones((3, 100))), np.random.default_rng(0)
    times = np.array(sampling_times(Schedule(60000, 5, 14, 1 / 3, 7), catalog, rng))
    jitter = times - 60000 - 14 * np.arange(130) - 0.14 * np.arange(100)[:, None]
    law = stats.cauchy(0, 1 / 3)
    truncated = (law.cdf(jitter.ravel()) - law.cdf(-7)) / (1 - 2 * law.cdf(-7))
    assert stats.kstest(truncated, "uniform").pvalue > 0.001
    assert abs(jitter).max() <= 7
    assert (np.diff(times) > 0).all()


@pytest.mark.parametrize(
    ("count", "expected"), [(100, (1.13, 20, 0.64, 0.30)), (1000, (2.97, 9, 0.76, 0.44))]
)
def test_the_population_resembles_the_ska_catalog(count, expected):
    near = draw_catalog(Population(2025, 6000, 8.2, 2.5, 0.5, 3.0)).nearest(count)
    sky = SkyCoord(near.ra_deg, near.dec_deg, unit="deg").galactic
    height = np.mean(abs(near.distance_kpc * np.sin(sky.b.rad)))
    found = (
        near.distance_kpc.max(),
        np.median(abs(sky.b.deg)),
        np.mean(np.cos(sky.l.rad) > 0),
        height,
    )
    assert found == pytest.approx(expected, rel=0.25)


def test_the_injection_has_the_snr_asked_for():
    study = load_study(array={"pulsars": 9}, noise={"sigma_spread_dex": 0.3})
    signal = study.case("2", 7).inject(study.design.base_array)
    assert np.sum((signal.residual_s / signal.sigma_s) ** 2) == pytest.approx(49)
    assert len(set(signal.sigma_s)) == 9


def test_each_key_has_its_own_stream():
    keys = [(1, "1", 10, 0), (2, "1", 10, 0), (1, "2", 10, 0), (1, "1", 7, 0), (1, "1", 10, 1)]
    assert len({keyed_seed(*key) for key in keys}) == len(keys)
    assert keyed_seed(1, "1", 10.0, 0) == keyed_seed(*keys[0])
