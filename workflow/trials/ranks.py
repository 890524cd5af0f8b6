"""Where the truth falls in the posteriors of events drawn from the prior."""

import warnings

import numpy as np

from pta_ringdown.errors import InputWarning
from pta_ringdown.formats.loading import read_data
from pta_ringdown.inference.noise_fit.fit import fit_every_pulsar
from pta_ringdown.inference.posterior.posterior import Posterior, sample_posterior
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.physics.antenna import unwrap_ra
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.streams import keyed_rng, keyed_seed
from pta_ringdown.study.cases import Row
from pta_ringdown.units import no_progress
from workflow.planning.variants import stored_name
from workflow.trials.setup import TrialSetup

_SAMPLES = 4000


def rank_rows(setup: TrialSetup, index: int) -> list[Row]:
    """Draw one event, sample its posterior, and return the ranks of its true values.

    A row has the share of samples below each true value, and the sky map's level at the true
    position. Both are uniform if the posterior is right.
    """
    model, seed = setup.model, setup.seed
    array = setup.array.for_signal(model.point_type)
    prior = Prior(setup.signal_ranges.over(array.mjd.min(), array.mjd.max()))
    rng = keyed_rng(seed, stored_name(setup["signal"], "calibration"), index)
    drawn, snr, signal = model.draw_from_prior(array, prior.ranges, prior.snr, rng)
    data = add_noise(array.with_residuals(signal), rng)
    sampler_seed = keyed_seed(seed, stored_name(setup["signal"], "sampler"), index)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the row has them
        if fitted := setup.config.get("fit_noise", False):
            data = read_data(data, noise=fit_every_pulsar(data, 1, None, no_progress))
        result = sample_posterior(
            model, data, prior, _SAMPLES, sampler_seed, 1, no_progress, fitted
        )
    point = model.point_type(*(drawn[parameter.key] for parameter in model.parameters))
    ranks = _ranks(result, drawn | model.implied_by(point))
    return [{"index": index, "snr": snr, **drawn, **ranks}]


def _ranks(result: Posterior, truth: dict[str, float]) -> Row:
    near_fit = {**truth, "ra_deg": float(unwrap_ra(truth["ra_deg"], result.fit.point.ra_deg))}
    row: Row = {}
    for name, value in near_fit.items():
        samples = result.unwrapped(name)
        exists = samples.size and np.isfinite(value)
        row[f"rank_{name}"] = float(np.mean(samples < value)) if exists else None
    return row | {
        "sky_level": float(result.sky.credible_level(truth["ra_deg"], truth["dec_deg"])),
        "area_90_deg2": result.sky.area_deg2(0.9),
        "effective_samples": result.effective_samples,
        "log_bayes_factor": result.log_bayes_factor,
        "converged": int(result.converged),
    }
