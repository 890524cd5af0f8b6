"""Delays that are linear in one parameter, such as jumps and DMX, and their design columns.

We compute these ourselves, as PINT numbers, selects and signs several of them unlike tempo2.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pta_ringdown.units import FloatArray

# The delay in seconds at 1 GHz for 1 pc/cm^3, with the field's conventional constant.
DISPERSION_S = 1e-6 / 2.41e-4


class Term(NamedTuple):
    """The delay value * scale_s * shape(t, *numbers) * x^power, where x is the frequency in GHz."""

    name: str
    value: float
    fitted: bool
    scale_s: float
    power: float = 0
    logarithmic: bool = False  # x is the logarithm of that frequency
    shape: str = "constant"
    numbers: Sequence[float] = ()
    rows: Sequence[int] | None = None  # the TOAs that it delays, if not all
    site: str = ""  # or else their site
    before_orbit: bool = False  # it shifts the time at which the orbit is evaluated
    error: float = 0.0


class Times(NamedTuple):
    """The TOAs' MJDs at the site, and at the barycentre in the par file's time scale."""

    site: FloatArray
    barycentre: FloatArray


def _ramps(t: Times, before: float, node: float, after: float) -> FloatArray:
    """Return one node's weight in a linear interpolation, which is flat beyond the outer nodes."""
    nodes = sorted({before, node, after})
    return np.interp(t.site, nodes, [float(x == node) for x in nodes])


def _decay(t: Times, start: float, days: float) -> FloatArray:
    return np.exp(-np.maximum(t.barycentre - start, 0) / days) * (t.barycentre > start)


_SHAPES: dict[str, Callable[..., FloatArray]] = {
    "constant": lambda t: np.ones(t.site.size),
    "window": lambda t, first, last: 1.0 * ((t.site > first) & (t.site < last)),
    "sine": lambda t, epoch, per_day: np.sin(per_day * (t.barycentre - epoch)),
    "cosine": lambda t, epoch, per_day: np.cos(per_day * (t.barycentre - epoch)),
    "ramps": _ramps,
    "decay": _decay,
}


def column_of(term: Term, times: Times, radio_mhz: FloatArray) -> FloatArray:
    """Return the delay in seconds for a value of 1. Infinite frequencies have no chromatic one."""
    column = term.scale_s * _SHAPES[term.shape](times, *term.numbers)
    if term.power:
        finite = np.isfinite(radio_mhz)
        ghz = np.where(finite, radio_mhz / 1000, 1)
        column = column * finite * (np.log(ghz) if term.logarithmic else ghz) ** term.power
    if term.rows is not None:
        column = column * np.bincount(np.asarray(term.rows, int), minlength=column.size)
    return column
