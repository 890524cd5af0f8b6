"""Whether a forecast's distances and sky areas hold in full searches and posteriors.

The binaries are fresh ones, and mergers have their higher modes and pulsar terms. With k fitted
parameters and amplitudes, a signal of some SNR has on average 2F = SNR^2 + k. So a search that
exceeds this F counts as having seen its source with the forecast's SNR.
"""

import functools
import warnings

import numpy as np

from pta_ringdown.api.forecasting import forecast
from pta_ringdown.errors import InputWarning
from pta_ringdown.inference.forecast.fisher import AREA, fisher_errors
from pta_ringdown.inference.forecast.result import MassForecast
from pta_ringdown.inference.forecast.sensitivity import Sensitivity
from pta_ringdown.inference.posterior.posterior import sample_posterior
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.study.cases import Row
from pta_ringdown.study.config import Config, merged
from pta_ringdown.units import no_progress
from workflow.planning.arrays import ARRAYS, RELEASES, changes_in, releases
from workflow.planning.modules import signals
from workflow.planning.schema import BINARY_SIGNAL, MASS, POSITIVE, WHOLE, block, list_of
from workflow.planning.variants import Variant, searched_for, simulated
from workflow.trials.binaries import binary_at_1_mpc, in_fresh_noise
from workflow.trials.setup import TrialSetup

_SAMPLES = 4000

SETTINGS = block(
    arrays=ARRAYS,
    releases=RELEASES,
    signals=list_of(BINARY_SIGNAL),
    total_mass_msun=MASS,
    snr=POSITIVE,
    area_snr=POSITIVE,
    trials=block(distance_50_mpc=WHOLE, distance_95_mpc=WHOLE, area_90_deg2=WHOLE),
)


def variants(config: Config) -> list[Variant]:
    """Return a variant for each array, signal and `key` of the forecast that is checked."""
    own, found = config["extras"]["forecast_check"], []
    arrays = {x["name"]: simulated(merged(config, changes_in(x["config"]))) for x in own["arrays"]}
    for name, array in (arrays | releases(config, own["releases"])).items():
        for signal in own["signals"]:
            same, model = array | searched_for(config, signal), signals()[signal]
            for key, count in filter(all, own["trials"].items()):
                is_area = key.startswith("area")
                settings = same | {"key": key, "total_mass_msun": own["total_mass_msun"]}
                settings["snr"] = own["area_snr" if is_area else "snr"]
                seconds = model.posterior_seconds if is_area else model.search_seconds
                found.append(Variant(name, count, settings, seconds, 900, f"{signal} {key}"))
    return found


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Return the forecast's value, beside the outcome of one search or one posterior."""
    value, source = getattr(_forecast(setup), setup["key"]), binary_at_1_mpc(setup, index)
    array = setup.searched_array
    row = {"signal": setup["signal"], "key": setup["key"], "index": index, "forecast": value}
    if setup["key"] != AREA:
        fit = setup.search(in_fresh_noise(setup, index, source.residuals(array) / value))
        fitted = len(setup.model.parameters) + len(array.templates(source.point))
        return [
            row | {"fstat": fit.fstat, "found": int(2 * fit.fstat > setup["snr"] ** 2 + fitted)}
        ]
    data = in_fresh_noise(setup, index, source.at_snr(array, setup["snr"]).residuals(array))
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the row has them
        given = Prior(setup.search.ranges), _SAMPLES, index, 1, no_progress
        result = sample_posterior(setup.model, data, *given)
    place, snr = np.array([[source.point.ra_deg], [source.point.dec_deg]]), np.array([setup["snr"]])
    fisher = fisher_errors(setup.model, Sensitivity(array), source, place, snr)[AREA].item()
    areas = {"fisher_deg2": fisher, "posterior_deg2": result.sky.area_deg2(0.9)}
    return [row | areas | {"converged": int(result.converged)}]


@functools.cache
def _forecast(setup: TrialSetup) -> MassForecast:
    options = {"signal": setup["signal"], "snr": setup["snr"], "seed": setup.seed, "rates": {}}
    return forecast(setup.array, masses_msun=[setup["total_mass_msun"]], **options).forecasts[0]
