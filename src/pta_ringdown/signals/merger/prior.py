"""Random mergers.

The prior is isotropic in position and orientation, log-uniform in total mass and mass ratio, and
uniform in the spins and the merger time.
"""

import math
from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.simulate.draws import isotropic, log_uniform
from pta_ringdown.simulate.injection import BinaryPopulation
from pta_ringdown.units import Interval


def draw_merger(
    data: PulsarArray, ranges: MergerRanges, rng: np.random.Generator
) -> tuple[Merger, MergerView]:
    """Draw a merger from the prior, at 1 Mpc."""
    return _draw(ranges, ranges.times(data.mjd.min(), data.mjd.max()), rng)


def over_whole_orbit(view: MergerView, rng: np.random.Generator) -> MergerView:
    """Return a drawn view with its phase uniform up to 2 pi, as modes of odd m tell apart."""
    return replace(view, phase_rad=view.phase_rad + math.pi * int(rng.integers(2)))


def draw_binary(
    population: BinaryPopulation, total_mass_msun: float, rng: np.random.Generator
) -> tuple[Merger, MergerView]:
    """Draw one of the population at 1 Mpc. Its angles and its time do not depend on the mass."""
    ranges = MergerRanges(**vars(population), spin=(0, 0))
    merger, view = _draw(ranges, population.merger_mjd, rng)
    return replace(merger, total_mass_msun=total_mass_msun), view


def _draw(
    ranges: MergerRanges, times_mjd: Interval, rng: np.random.Generator
) -> tuple[Merger, MergerView]:
    """Draw a merger at 1 Mpc, with its time in `times_mjd`."""
    merger = Merger(
        *isotropic(ranges.ra_deg, ranges.dec_deg, rng),
        total_mass_msun=log_uniform(ranges.total_mass_msun, rng),
        mass_ratio=log_uniform(ranges.mass_ratio, rng),
        spin1=rng.uniform(*ranges.spin),
        spin2=rng.uniform(*ranges.spin),
        merger_mjd=rng.uniform(*times_mjd),
    )
    iota = math.acos(rng.uniform(-1, 1))
    return merger, MergerView(1.0, iota, *rng.uniform(0, math.pi, 2).tolist())
