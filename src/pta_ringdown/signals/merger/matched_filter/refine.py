"""The second stage: climbing from a template to the top of its peak.

A point is a row of the fields of a `Merger`.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from pta_ringdown.physics.remnant import chirp_factor
from pta_ringdown.signals.merger.matched_filter.bank import phases
from pta_ringdown.signals.merger.matched_filter.sums import Workspace, days_per_msun, fstats
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.units import FloatArray

RA, DEC, MASS, RATIO, SPIN1, SPIN2, TIME = range(7)
_DIFFERENCE = 1e-3  # of a standard deviation
_CURVATURE_STEP = 3e-3  # of a natural step


def limits_of(ranges: MergerRanges) -> FloatArray:
    """The lowest and the highest point."""
    ends = ranges.total_mass_msun, ranges.mass_ratio, ranges.spin, ranges.spin, ranges.merger_mjd
    return np.array([ranges.ra_deg, ranges.dec_deg, *ends], float).T


def best_position(space: Workspace, point: FloatArray, sky: FloatArray) -> tuple[FloatArray, float]:
    points = np.tile(point, (len(sky), 1))
    points[:, :2] = sky
    values = fstats(space, points)
    return points[np.argmax(values)], float(values.max())


def climb(
    space: Workspace, start: FloatArray, limits: FloatArray, tolerance: float, pull: float = 0
) -> tuple[FloatArray, float]:
    """The top of F less a penalty, which grows to `pull` at either end of the range of mass ratio.

    The peak is a thin ridge of constant chirp mass. So the quasi-Newton method moves in the chirp
    mass, and along axes that the curvature at the start makes round.
    """
    low, high = limits.copy()
    if high[RA] - low[RA] >= 360:
        low[RA], high[RA] = start[RA] - 180, start[RA] + 180
    origin, ends = start.copy(), np.log(chirp_factor(limits[:, RATIO]))
    origin[MASS] = np.log(start[MASS] * chirp_factor(start[RATIO]))
    steps, free = _natural_steps(space, start), high > low

    def points(moves: FloatArray) -> FloatArray:
        rows = origin + moves
        rows[:, RATIO] = np.maximum(rows[:, RATIO], 0.5)
        rows[:, MASS] = (
            np.exp(rows[:, MASS]) / chirp_factor(rows[:, RATIO]) if free[MASS] else start[MASS]
        )
        return rows

    def score(rows: FloatArray) -> FloatArray:
        off_centre = (2 * np.log(chirp_factor(rows[:, RATIO])) - ends.sum()) / max(
            np.ptp(ends), 0.1
        )
        return fstats(space, rows) - pull * off_centre**2

    best, best_value = start, float(score(start[None])[0])
    if not free.any():
        return best, best_value
    axes = _rounded(lambda moves: score(points(moves)), np.diag(steps)[free])
    probes = _DIFFERENCE * np.vstack([0 * origin, axes])

    def cost(move: FloatArray) -> float:
        nonlocal best, best_value
        point = np.clip(points(np.clip(move @ axes, -30 * steps, 30 * steps)[None]), low, high)
        if (value := float(score(point)[0])) > best_value:
            best, best_value = point[0], value
        return -value

    def slope(move: FloatArray) -> FloatArray:
        values = score(points(move @ axes + probes))
        return (values[0] - values[1:]) / _DIFFERENCE

    def room(moves: FloatArray) -> FloatArray:
        rows = points(np.clip(moves, -30 * steps, 30 * steps))
        gaps = np.array([rows - low, high - rows])
        gaps[..., MASS] = np.log([rows[:, MASS] / low[MASS], high[MASS] / rows[:, MASS]])
        return np.hstack((gaps / steps)[..., free])

    def room_slope(move: FloatArray) -> FloatArray:
        gaps = room(move @ axes + probes)
        return (gaps[1:] - gaps[0]).T / _DIFFERENCE

    optimize.minimize(
        cost,
        np.zeros(len(axes)),
        jac=slope,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: room(x[None] @ axes)[0], "jac": room_slope},
        options={"ftol": tolerance, "maxiter": 60},
    )
    return best, best_value


def _rounded(score: Callable[[FloatArray], FloatArray], steps: FloatArray) -> FloatArray:
    """Combinations of these steps along each of which the score has a curvature of 1, or less."""
    i, j = np.triu_indices(len(steps))
    values = score(_CURVATURE_STEP * np.vstack([0 * steps[:1], steps, steps[i] + steps[j]]))
    centre, single, paired = np.split(values, [1, 1 + len(steps)])
    curvature = np.zeros((len(steps), len(steps)))
    curvature[j, i] = (paired - single[i] - single[j] + centre) / _CURVATURE_STEP**2
    sizes, directions = np.linalg.eigh(curvature)
    return (directions / np.sqrt(np.maximum(abs(sizes), 2))).T @ steps


def _natural_steps(space: Workspace, point: FloatArray) -> FloatArray:
    """Along each axis, about as far as costs a signal a good part of its F."""
    mass_days = point[MASS] * days_per_msun()
    lookback = max(point[TIME] - space.rising_mjd[0], 30 * mass_days)
    early, late = phases(point[None, MASS:TIME], -lookback * np.array([1, 0.1]))[0]
    turned = late - early
    stretch = max(np.cos(np.radians(point[DEC])), 0.1)
    spin = min(3 / turned**0.5, 1)
    return np.array(
        [25 / stretch, 25, min(5 / turned, 0.5), 3 * spin, spin, 2 * spin, 2 * lookback / turned]
    )
