"""Choosing the compiled F-statistic that suits the data."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.kernels.lanes import WIDTH
from pta_ringdown.search.swarm import Fitness
from pta_ringdown.signals.ringdown.epoch_kernel import epoch_fstat, epoch_problem
from pta_ringdown.signals.ringdown.epochs import reduce_to_epochs
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.swarms.white_grid import build_grid
from pta_ringdown.signals.ringdown.swarms.white_kernel import white_fstat, white_problem
from pta_ringdown.signals.ringdown.swarms.white_segments import build_segments
from pta_ringdown.units import FloatArray

# With more cells than this for each sample, the white kernel would mostly sum padding.
_MOST_PADDING = 3


class Kernel(NamedTuple):
    """`new_problem` makes the first argument of `fstat`; each swarm or thread needs its own."""

    fstat: Fitness
    new_problem: Callable[[], Any]
    steps_mjd: FloatArray  # the values of t0 at which this kernel's F changes

    def next_step(self, t0_mjd: float) -> float:
        """The latest t0 with the same F, where kernel and plain version see the same samples."""
        after = np.searchsorted(self.steps_mjd, t0_mjd)
        return float(self.steps_mjd[after]) if after < self.steps_mjd.size else t0_mjd


def choose_kernel(data: PulsarArray, ranges: SearchRanges, shortcuts: bool = True) -> Kernel:
    """The white kernel where the noise is white and the array nearly rectangular."""
    cells = -(-len(data.pulsars) // WIDTH) * WIDTH * data.counts.max()
    if data.is_white and cells <= _MOST_PADDING * data.mjd.size:
        grid = build_grid(data)
        segments = build_segments(grid, ranges.frequency_hz if shortcuts else None)
        new_problem = functools.partial(white_problem, grid, segments, shortcuts)
        return Kernel(white_fstat, new_problem, data.distinct_mjd)
    epochs = reduce_to_epochs(data, ranges)
    return Kernel(epoch_fstat, functools.partial(epoch_problem, epochs), epochs.mjd)
