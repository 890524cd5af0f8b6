"""The modes of a merger, integrated once over time, from a table of IMRPhenomTHM.

Time is in units of the total mass, and is zero at the peak of |h22|. At each of the `NODES` the
table has Chebyshev series in ln(mass ratio) and the two spins, and between nodes it is cubic.
`study/waveform_table.py` makes it.
"""

import functools
import math
from importlib import resources
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import ArrayLike

from pta_ringdown.units import FloatArray, IntArray

LARGEST_MASS_RATIO, LARGEST_SPIN = 15.0, 0.9
HIGHER_MODES = ((2, 1), (3, 3), (4, 4))
# From 1e11, for the oldest pulsar terms, to 100, when the ringdown has fallen to 1e-3 of its peak.
NODES = 30 * np.sinh(0.08 * np.arange(-283, 25))
AMPLITUDE, PHASE, MEMORY = range(3)


class Table(NamedTuple):
    """The first axis of each runs over the rows of `degrees`, or over its first few."""

    degrees: IntArray
    main: FloatArray  # (., 3, nodes): H22 = amplitude exp(-i phase), and the memory's integral
    higher: FloatArray  # (., modes, 2, nodes): Re and Im of H_lm exp(i m phase / 2)
    remnant: FloatArray  # (., 2): its share of the mass, and its spin


@functools.cache
def table() -> Table:
    with (resources.files(__package__) / "merger_table.npz").open("rb") as file:
        stored = np.load(file)
        return Table(stored["degrees"], *(stored[x].astype(float) for x in Table._fields[1:]))


def series_degrees(highest: tuple[int, int, int]) -> IntArray:
    """Of the terms within a simplex that has these corners, the lowest orders first."""
    every = np.array(list(product(*(range(top + 1) for top in highest))))
    order = (every / highest).sum(axis=1)
    return every[np.argsort(order, kind="stable")][: np.sum(order <= 1.25)]


def series_terms(
    degrees: IntArray, mass_ratio: ArrayLike, spin1: ArrayLike, spin2: ArrayLike
) -> FloatArray:
    """Shape (binaries, terms)."""
    scaled = 2 * np.log(mass_ratio) / math.log(LARGEST_MASS_RATIO) - 1, spin1, spin2
    units = 1, LARGEST_SPIN, LARGEST_SPIN
    factors = (
        chebvander(np.divide(x, unit), own.max())[:, own]
        for x, unit, own in zip(scaled, units, degrees.T, strict=True)
    )
    return np.prod(list(factors), axis=0)


def at_nodes(series: FloatArray, mass_ratio: float, spin1: float, spin2: float) -> FloatArray:
    """One binary's values of a part of the table."""
    terms = series_terms(table().degrees[: len(series)], mass_ratio, spin1, spin2)[0]
    return np.tensordot(terms, series, 1)


@functools.cache
def cubics() -> tuple[IntArray, FloatArray]:
    """For the cell after each node: the first of four nodes, and the matrix that takes their values
    to coefficients in the time since that node. The last cell has no end, and is a straight line.
    """
    first = np.clip(np.arange(NODES.size) - 1, 0, NODES.size - 4)
    offsets = NODES[first[:, None] + np.arange(4)] - NODES[:, None]
    width, powers = np.ptp(offsets, axis=1)[:, None, None], np.arange(4)
    matrices = np.linalg.inv((offsets[..., None] / width) ** powers) / width ** powers[:, None]
    matrices[-1] = 0
    matrices[-1, 0, 3], matrices[-1, 1, 2:] = 1, np.array([-1, 1]) / (NODES[-1] - NODES[-2])
    return first, matrices


def interpolated(values: FloatArray, time: FloatArray) -> FloatArray:
    """Along the last axis, from the nodes to these times."""
    first, matrices = cubics()
    coefficients = np.einsum(
        "cij,...cj->i...c", matrices, values[..., first[:, None] + np.arange(4)]
    )
    cell = np.maximum(np.searchsorted(NODES, time, side="right") - 1, 0)
    a, b, c, d = coefficients.take(cell, axis=-1)
    since = time - NODES[cell]
    return a + since * (b + since * (c + since * d))
