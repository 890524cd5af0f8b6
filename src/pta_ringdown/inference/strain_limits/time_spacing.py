"""How closely the times of an event must be spaced, so that none between them is missed.

In white noise a ramp changes slowly with its start. Loud red noise leaves only its kink, and the
times must then lie several times closer.

Towards either end of the data a ramp becomes invisible, and the strain that the data allow grows
without bound. The last days can then hold most of the posterior, so the times crowd together there.
"""

import math
from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import warn
from pta_ringdown.inference.strain_limits.likelihood import Waves
from pta_ringdown.likelihood.red_noise import RedNoiseGrid
from pta_ringdown.units import FloatArray

# Between the waves of two neighbouring times. Midway, a signal then loses 1% of its amplitude.
_ALLOWED_MISMATCH = 0.04
_PAIRS = 12  # of neighbours that are tried; the upper quartile of their mismatches counts
_MOST_FACTOR = 8
_END_EDGES = np.append(0, 2.0 ** np.arange(-7, 1))  # the outermost cell is halved seven times


class TimeCells(NamedTuple):
    """The stretches of time that the waves stand for, in units of the even spacing."""

    middles: FloatArray
    widths: FloatArray
    used: np.ndarray  # false for a cell that finer ones replace


def time_cells(count: int, blind_ends: tuple[bool, bool]) -> TimeCells:
    """Return `count` equal cells, and then finer cells at each end that is an end of the data."""
    middles, widths, used = (
        np.linspace(0.5, count - 0.5, count),
        np.ones(count),
        np.ones(count, bool),
    )
    finer = (_END_EDGES[:-1] + _END_EDGES[1:]) / 2
    for is_blind, cell, own in zip(blind_ends, (0, count - 1), (finer, count - finer), strict=True):
        if is_blind:
            middles, widths = np.append(middles, own), np.append(widths, np.diff(_END_EDGES))
            used = np.append(used, np.ones(own.size, bool))
            used[cell] = False
    return TimeCells(middles, widths, used)


def crowding_needed(data: PulsarArray, waves: Waves, marginalised: bool) -> int:
    """Return by what factor these waves' times should be denser, under the likeliest noise."""
    firsts = np.unique(np.linspace(0, len(waves) - 2, _PAIRS + 2)[1:-1].astype(int))
    chosen, products = (
        [waves[at] for at in (*firsts, *(firsts + 1))],
        np.zeros((2 * firsts.size,) * 2),
    )
    for pulsar, noise in zip(data.pulsars, data.noises, strict=True):
        series = np.array([pulsar.residual_s, *(wave(pulsar.mjd) for wave in chosen)])
        if marginalised:
            grid = RedNoiseGrid(noise)
            own = grid.fitted_products(grid.project(series))
        else:
            own = (whitened := pulsar.whiten(series)) @ whitened.T
        products += own[1:, 1:]
    power = np.prod(np.maximum(np.diag(products), 1e-100).reshape(2, -1), axis=0)
    mismatch = np.quantile(1 - np.diag(products, firsts.size) / np.sqrt(power), 0.75)
    # It grows as the square of the spacing at first, and then levels off towards 1.
    needed = math.sqrt(max(mismatch, 0) / max(1 - mismatch, 1e-3) / _ALLOWED_MISMATCH)
    if needed > 2 * _MOST_FACTOR:
        warn(
            "Loud red noise makes the likelihood change faster with the event's time than the "
            "times are spaced, so the limits may be too strong. Narrow the range of times."
        )
    return min(max(math.ceil(needed), 1), _MOST_FACTOR)
