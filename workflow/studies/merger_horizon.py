"""The distance at which each part of a merger reaches an SNR, with red noise and without."""

import functools
from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.noise.terms import Process
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.prior import draw_merger
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.signals.ringdown.injection import RingdownInjection
from pta_ringdown.signals.ringdown.of_merger import ringdown_of
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import Row
from pta_ringdown.study.config import Config
from pta_ringdown.units import FloatArray
from workflow.planning.arrays import named_arrays
from workflow.planning.schema import COUNT, MASSES, NOISE, POSITIVE, block, list_of
from workflow.planning.variants import Variant
from workflow.trials.merger_parts import oscillation_and_memory, snr_of
from workflow.trials.setup import TrialSetup

_EQUAL_MASSES = MergerRanges(mass_ratio=(1, 1), spin=(0, 0))

SETTINGS = block(
    pulsars=list_of(COUNT), total_masses_msun=MASSES, snr=POSITIVE, draws=COUNT, noise=NOISE
)


def variants(config: Config) -> list[Variant]:
    """Return a variant for each array."""
    own = config["extras"]["merger_horizon"]
    same = {"masses_msun": sorted(own["total_masses_msun"]), "snr": own["snr"]}
    arrays = named_arrays(config, own["pulsars"], own["noise"])
    return [
        Variant(name, own["draws"], x | same, seconds=0.3, searches=())
        for name, x in arrays.items()
    ]


@functools.cache
def _arrays(setup: TrialSetup) -> dict[str, PulsarArray]:
    """Return the array without its red processes, and with them. Both fit a spin-down."""
    red = setup.array.for_signal(Merger)
    return {"white": PulsarArray(tuple(map(_without_processes, red.pulsars))), "red": red}


def drawn_merger(setup: TrialSetup, index: int) -> tuple[Merger, MergerView]:
    """Return one trial's merger at 1 Mpc. Its mass is yet to be set."""
    rng = keyed_rng(setup.seed, "merger horizon", index)
    return draw_merger(_arrays(setup)["red"], _EQUAL_MASSES, rng)


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Draw a position, an orientation and a time, and return a row for each total mass."""
    merger, view = drawn_merger(setup, index)
    found: list[Row] = []
    for mass_msun in setup["masses_msun"]:
        parts = _parts(_arrays(setup)["red"], replace(merger, total_mass_msun=mass_msun), view)
        found.append({"index": index, "total_mass_msun": mass_msun})
        for noise, array in _arrays(setup).items():
            reach = snr_of(array, np.array(list(parts.values()))) / setup["snr"]
            for part, mpc in zip(parts, reach.tolist(), strict=True):
                found[-1][f"{part}_{noise}_mpc"] = float(f"{mpc:.5g}")
    return found


def _parts(array: PulsarArray, merger: Merger, view: MergerView) -> dict[str, FloatArray]:
    """Return by name the residuals of each part of the signal, in seconds."""
    oscillation, memory = oscillation_and_memory(array, merger, view)
    whole = oscillation + memory
    return {
        "ringdown": RingdownInjection(*ringdown_of(merger, view)).residuals(array),
        "after_peak": oscillation * (array.mjd >= merger.merger_mjd),
        "oscillation": oscillation,
        "memory": memory,
        "whole": whole,
        "pulsar_terms": MergerInjection(merger, view, higher_modes=False).residuals(array) - whole,
    }


def _without_processes(pulsar: Pulsar) -> Pulsar:
    if pulsar.noise is None:
        return pulsar
    terms = tuple(term for term in pulsar.noise.terms if not isinstance(term, Process))
    return replace(pulsar, noise=replace(pulsar.noise, terms=terms))
