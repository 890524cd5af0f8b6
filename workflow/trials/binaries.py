"""Equal black holes without spin in a variant's array, for forecasts and for searches."""

import functools

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.forecast.forecast import Forecaster
from pta_ringdown.inference.forecast.sensitivity import Sensitivity
from pta_ringdown.simulate.injection import BinaryPopulation, Injection, add_noise
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.units import FloatArray, Interval
from workflow.trials.setup import TrialSetup


@functools.cache
def forecaster_of(setup: TrialSetup, array: PulsarArray) -> Forecaster:
    """Return what `forecast` works with, for the variant's signal and SNR in this array."""
    return Forecaster(setup.model, Sensitivity(array), setup["snr"], 1.0, setup.seed)


def binary_at_1_mpc(setup: TrialSetup, index: int, times_mjd: Interval | None = None) -> Injection:
    """Draw a trial's binary, which merges within these times or else within the data.

    Trials of one index share their angles and their share of the times, in every array.
    """
    times_mjd = times_mjd or (setup.array.mjd.min(), setup.array.mjd.max())
    population = BinaryPopulation((0, 360), (-90, 90), (1, 1), times_mjd)
    rng = keyed_rng(setup.seed, "binary", index)
    return setup.model.binary_at_1_mpc(population, setup["total_mass_msun"], rng)


def in_fresh_noise(setup: TrialSetup, index: int, signal_s: FloatArray | float) -> PulsarArray:
    """Return the array with this signal in a draw of its noise, and with no other residuals."""
    stream = "noise and binary" if np.any(signal_s) else "noise alone"
    array = setup.searched_array.with_residuals(signal_s + 0 * setup.array.mjd)
    return add_noise(array, keyed_rng(setup.seed, stream, index))
