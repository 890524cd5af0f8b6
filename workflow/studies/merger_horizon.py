"""The forecast of the distance at which each part of a merger is seen, in white and red noise."""

import functools
from dataclasses import replace
from typing import cast

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.noise.terms import Process
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.ringdown.injection import RingdownInjection
from pta_ringdown.signals.ringdown.of_merger import ringdown_of
from pta_ringdown.simulate.injection import Injection, LinearInjection
from pta_ringdown.study.cases import Row
from pta_ringdown.study.config import Config, capped
from pta_ringdown.units import FloatArray
from workflow.planning.arrays import named_arrays
from workflow.planning.schema import COUNT, MASSES, NOISE, POSITIVE, block, list_of
from workflow.planning.variants import Variant
from workflow.trials.binaries import forecaster_of
from workflow.trials.merger_parts import part_amplitudes, snr_of
from workflow.trials.setup import TrialSetup

SETTINGS = block(
    pulsars=list_of(COUNT), total_masses_msun=MASSES, snr=POSITIVE, draws=COUNT, noise=NOISE
)


def variants(config: Config) -> list[Variant]:
    """Return a variant for each array. A trial is one total mass."""
    own = config["extras"]["merger_horizon"]
    masses, draws = sorted(own["total_masses_msun"]), capped(config, own["draws"])
    same = {"signal": "merger", "masses_msun": masses, "snr": own["snr"], "draws": draws}
    arrays = named_arrays(config, own["pulsars"], own["noise"])
    return [
        Variant(name, len(masses), x | same, seconds=3, capped=False) for name, x in arrays.items()
    ]


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Return one mass's distances, with a row for each draw. Each column has rising quantiles."""
    mass_msun, columns = setup["masses_msun"][index], {}
    for noise, array in _arrays(setup).items():
        forecaster = forecaster_of(setup, array)
        mergers = cast(list[MergerInjection], forecaster.sources(mass_msun, setup["draws"]))
        parts = list(map(_parts, mergers))
        for name in parts[0]:
            columns[f"{name}_{noise}_mpc"] = forecaster.distances_mpc([x[name] for x in parts])
        snrs = sorted(_pulsar_terms_snr(array, merger) for merger in mergers)
        columns[f"pulsar_terms_{noise}_mpc"] = np.divide(snrs, setup["snr"])
    return [
        {"index": at, "total_mass_msun": mass_msun}
        | {key: float(f"{mpc[at]:.5g}") for key, mpc in columns.items()}
        for at in range(setup["draws"])
    ]


class _FromPeak(LinearInjection):
    """A signal from its event's time on."""

    def earth_term(self, mjd: FloatArray, pattern: FloatArray) -> FloatArray:
        return super().earth_term(mjd, pattern) * (mjd >= self.point.event_mjd)


def _parts(source: MergerInjection) -> dict[str, Injection]:
    """Return by name each part of the Earth term's (2, +-2) modes and their memory."""
    oscillation, memory = part_amplitudes(merger := source.point, source.view)
    return {
        "ringdown": RingdownInjection(*ringdown_of(merger, source.view)),
        "after_peak": _FromPeak(merger, oscillation),
        "oscillation": LinearInjection(merger, oscillation),
        "memory": LinearInjection(merger, memory),
        "whole": LinearInjection(merger, oscillation + memory),
    }


def _pulsar_terms_snr(array: PulsarArray, source: MergerInjection) -> float:
    """Return the SNR of the pulsar terms, at the source's own position and known distances."""
    whole = replace(source, higher_modes=False, distance_seed=None)
    return float(
        snr_of(array, whole.delays(array) - replace(whole, pulsar_terms=False).delays(array))
    )


@functools.cache
def _arrays(setup: TrialSetup) -> dict[str, PulsarArray]:
    """Return the array without its red processes, and with them. Both fit a spin-down."""
    red = setup.searched_array
    return {"white": PulsarArray(tuple(map(_without_processes, red.pulsars))), "red": red}


def _without_processes(pulsar: Pulsar) -> Pulsar:
    if pulsar.noise is None:
        return pulsar
    terms = tuple(term for term in pulsar.noise.terms if not isinstance(term, Process))
    return replace(pulsar, noise=replace(pulsar.noise, terms=terms))
