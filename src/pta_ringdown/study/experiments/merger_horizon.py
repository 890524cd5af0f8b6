"""How far an array sees each part of a merger."""

from dataclasses import dataclass, replace
from functools import cached_property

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
from pta_ringdown.study.cases import ArrayDesign, Row
from pta_ringdown.study.experiments.merger_parts import oscillation_and_memory, snr_of
from pta_ringdown.study.release import DataRelease
from pta_ringdown.units import FloatArray

_EQUAL_MASSES = MergerRanges(mass_ratio=(1, 1), spin=(0, 0))


@dataclass(frozen=True)
class MergerHorizon:
    """The distance at which each part of a merger reaches `snr`, with red noise and without."""

    design: ArrayDesign | DataRelease
    masses_msun: tuple[float, ...]
    snr: float
    seed: int
    count: int

    @cached_property
    def arrays(self) -> dict[str, PulsarArray]:
        """The array without its red processes, and with them. Both fit a spin-down."""
        red = self.design.base_array.for_signal(Merger)
        return {"white": PulsarArray(tuple(map(_without_processes, red.pulsars))), "red": red}

    def merger(self, index: int) -> tuple[Merger, MergerView]:
        """Return one trial's merger at 1 Mpc. Its mass is yet to be set."""
        rng = keyed_rng(self.seed, "merger horizon", index)
        return draw_merger(self.arrays["red"], _EQUAL_MASSES, rng)

    def rows(self, index: int) -> list[Row]:
        """Draw a position, an orientation and a time, and return a row for each total mass."""
        merger, view = self.merger(index)
        rows: list[Row] = []
        for mass_msun in self.masses_msun:
            parts = _parts(self.arrays["red"], replace(merger, total_mass_msun=mass_msun), view)
            rows.append({"index": index, "total_mass_msun": mass_msun})
            for noise, array in self.arrays.items():
                reach = snr_of(array, np.array(list(parts.values()))) / self.snr
                for part, mpc in zip(parts, reach.tolist(), strict=True):
                    rows[-1][f"{part}_{noise}_mpc"] = float(f"{mpc:.5g}")
        return rows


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
