"""The modes of a merger, integrated once over time, from a table of IMRPhenomTHM.

Time is in units of the total mass, and is zero at the peak of |h22|. At each of the `NODES` the
table has Chebyshev series in ln(mass ratio) and the two spins, and between nodes it is cubic.
`tabulating.py` makes it.
"""

import functools
import math
from importlib import resources
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import ArrayLike

from pta_ringdown.physics.remnant import solar_mass_s
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray, IntArray

LARGEST_MASS_RATIO, LARGEST_SPIN = 15.0, 0.9
HIGHER_MODES = ((2, 1), (3, 3), (4, 4))
# From 1e11, for the oldest pulsar terms, to 100, when the ringdown has fallen to 1e-3 of its peak.
NODES = 30 * np.sinh(0.08 * np.arange(-283, 25))
AMPLITUDE, PHASE, MEMORY = range(3)
_HIGHEST_ORDER = 1.25  # a higher one fits the model more closely, and makes each template slower


class Table(NamedTuple):
    """The table's Chebyshev coefficients.

    The first axis of each array runs over the rows of `degrees`, or over its first few.
    """

    degrees: IntArray
    main: FloatArray  # (., 3, nodes): H22 = amplitude exp(-i phase), and the memory's integral
    higher: FloatArray  # (., modes, 2, nodes): Re and Im of H_lm exp(i m phase / 2)
    remnant: FloatArray  # (., 2): its share of the mass, and its spin


def days_per_msun() -> float:
    """Return the Sun's mass as a time, in days."""
    return solar_mass_s() / SECONDS_PER_DAY


@functools.cache
def waveform_table() -> Table:
    """Return the table that ships with the package."""
    with (resources.files(__package__) / "merger_table.npz").open("rb") as file:
        stored = np.load(file)
        return Table(stored["degrees"], *(stored[x].astype(float) for x in Table._fields[1:]))


def series_degrees(highest: tuple[int, int, int]) -> IntArray:
    """Return each term's three degrees, the lowest orders first.

    A term's order is the sum of its degrees, each over the `highest` on its axis.
    """
    every = np.array(list(product(*(range(top + 1) for top in highest))))
    order = (every / highest).sum(axis=1)
    return every[np.argsort(order, kind="stable")][: np.sum(order <= _HIGHEST_ORDER)]


def series_terms(
    degrees: IntArray, mass_ratio: ArrayLike, spin1: ArrayLike, spin2: ArrayLike
) -> FloatArray:
    """Return each term's product of three Chebyshev polynomials, shape (binaries, terms)."""
    scaled = 2 * np.log(mass_ratio) / math.log(LARGEST_MASS_RATIO) - 1, spin1, spin2
    units = 1, LARGEST_SPIN, LARGEST_SPIN
    factors = (
        chebvander(np.divide(x, unit), own.max())[:, own]
        for x, unit, own in zip(scaled, units, degrees.T, strict=True)
    )
    return np.prod(list(factors), axis=0)


def at_nodes(series: FloatArray, mass_ratio: float, spin1: float, spin2: float) -> FloatArray:
    """Return one binary's values of a part of the table, by summing its series."""
    return np.tensordot(_terms(len(series), mass_ratio, spin1, spin2), series, 1)


@functools.lru_cache(maxsize=16)  # a population of binaries shares these three values
def _terms(count: int, mass_ratio: float, spin1: float, spin2: float) -> FloatArray:
    return series_terms(waveform_table().degrees[:count], mass_ratio, spin1, spin2)[0]


@functools.cache
def cubics() -> tuple[IntArray, FloatArray]:
    """Return what interpolates in the cell after each node: an index and a matrix.

    The index is of the first of four nodes. The matrix takes their values to the coefficients of a
    cubic in the time since the cell's start. The last cell has no end, and is a straight line.
    """
    first = np.clip(np.arange(NODES.size) - 1, 0, NODES.size - 4)
    offsets = NODES[first[:, None] + np.arange(4)] - NODES[:, None]
    width, powers = np.ptp(offsets, axis=1)[:, None, None], np.arange(4)
    matrices = np.linalg.inv((offsets[..., None] / width) ** powers) / width ** powers[:, None]
    matrices[-1] = 0
    matrices[-1, 0, 3], matrices[-1, 1, 2:] = 1, np.array([-1, 1]) / (NODES[-1] - NODES[-2])
    return first, matrices


def interpolated(values: FloatArray, time: FloatArray) -> FloatArray:
    """Interpolate along the last axis, from the nodes to these times in total masses."""
    first, matrices = cubics()
    coefficients = np.einsum(
        "cij,...cj->i...c", matrices, values[..., first[:, None] + np.arange(4)]
    )
    cell = np.maximum(np.searchsorted(NODES, time, side="right") - 1, 0)
    since, total = time - NODES[cell], coefficients[-1].take(cell, axis=-1)
    for coefficient in coefficients[-2::-1]:
        total *= since
        total += coefficient.take(cell, axis=-1)
    return total
