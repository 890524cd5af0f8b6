"""The second stage: climbing from a template to the top of its peak.

A point is a row of the fields of a `Merger`.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from pta_ringdown.physics.remnant import chirp_factor
from pta_ringdown.signals.merger.matched_filter.bank import phases
from pta_ringdown.signals.merger.matched_filter.sums import (
    DEC,
    MASS,
    RA,
    RATIO,
    TIME,
    Workspace,
    days_per_msun,
    fstats,
)
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.units import FloatArray

# Finite differences: for slopes, in standard deviations, and for the curvature, in natural steps.
_DIFFERENCE, _CURVATURE_STEP = 1e-3, 3e-3
_LEAST_CURVATURE = 2  # per natural step squared; it keeps a flat direction's axis short
_MOST_ITERATIONS = 60
_FARTHEST_STEPS = 30  # natural steps from the start; a wild trial move is cut back to this
_LEAST_TRIAL_RATIO = 0.5  # trial moves may leave the ranges, but ln(mass ratio) must exist
_NARROWEST_PULL = 0.05  # in ln(chirp mass / total mass); a narrower range gets a weaker pull
# The natural steps only set the scale of the first moves, so these need not be exact.
_SKY_STEP_DEG = 25
_MASS_STEP_RAD, _LARGEST_MASS_STEP = 5, 0.5  # of the inspiral's phase; in ln chirp mass
_SPIN_STEP = 3  # over the square root of the inspiral's phase
_TIME_STEP_RAD = 2  # at the inspiral's mean frequency
_SHORTEST_INSPIRAL_MASSES = 30  # assumed even for a merger at the very start of the data


def limits_of(ranges: MergerRanges) -> FloatArray:
    """Return the lowest and the highest point of the ranges, as two rows."""
    ends = ranges.total_mass_msun, ranges.mass_ratio, ranges.spin, ranges.spin, ranges.merger_mjd
    return np.array([ranges.ra_deg, ranges.dec_deg, *ends], float).T


def best_position(space: Workspace, point: FloatArray, sky: FloatArray) -> tuple[FloatArray, float]:
    """Return the point moved to the best of these positions, and its F there."""
    points = np.tile(point, (len(sky), 1))
    points[:, :MASS] = sky
    values = fstats(space, points)
    return points[np.argmax(values)], float(values.max())


def climb(
    space: Workspace, start: FloatArray, limits: FloatArray, tolerance: float, pull: float = 0
) -> tuple[FloatArray, float]:
    """Return the nearest top of the score, and that score, to within `tolerance`.

    The score is F plus `pull` times the log of a normal law with the prior's mean and spread of
    ln(chirp mass / total mass).

    The peak is a thin ridge of constant chirp mass. So the quasi-Newton method moves in the chirp
    mass, and along axes that the curvature at the start makes round.
    """
    low, high = limits.copy()
    if high[RA] - low[RA] >= 360:
        low[RA], high[RA] = start[RA] - 180, start[RA] + 180
    origin, prior = start.copy(), np.log(chirp_factor(np.geomspace(low[RATIO], high[RATIO])))
    mean, spread = prior.mean(), max(prior.std(), _NARROWEST_PULL)
    origin[MASS] = np.log(start[MASS] * chirp_factor(start[RATIO]))
    steps, free = _natural_steps(space, start), high > low
    farthest = _FARTHEST_STEPS * steps

    def points(moves: FloatArray) -> FloatArray:
        """Return the points at these offsets from the start, which are in ln chirp mass."""
        rows = origin + moves
        rows[:, RATIO] = np.maximum(rows[:, RATIO], _LEAST_TRIAL_RATIO)
        rows[:, MASS] = (
            np.exp(rows[:, MASS]) / chirp_factor(rows[:, RATIO]) if free[MASS] else start[MASS]
        )
        return rows

    def score(rows: FloatArray) -> FloatArray:
        off_centre = (np.log(chirp_factor(rows[:, RATIO])) - mean) / spread
        return fstats(space, rows) - pull * off_centre**2 / 2

    best, best_value = start, float(score(start[None])[0])
    if not free.any():
        return best, best_value
    axes = _unit_curvature_axes(lambda moves: score(points(moves)), np.diag(steps)[free])
    probes = _DIFFERENCE * np.vstack([0 * origin, axes])

    def cost(move: FloatArray) -> float:
        nonlocal best, best_value
        point = np.clip(points(np.clip(move @ axes, -farthest, farthest)[None]), low, high)
        if (value := float(score(point)[0])) > best_value:
            best, best_value = point[0], value
        return -value

    def slope(move: FloatArray) -> FloatArray:
        values = score(points(move @ axes + probes))
        return (values[0] - values[1:]) / _DIFFERENCE

    def room(moves: FloatArray) -> FloatArray:
        """Return how many natural steps each move stays inside each limit."""
        rows = points(np.clip(moves, -farthest, farthest))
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
        options={"ftol": tolerance, "maxiter": _MOST_ITERATIONS},
    )
    return best, best_value


def _unit_curvature_axes(
    score: Callable[[FloatArray], FloatArray], steps: FloatArray
) -> FloatArray:
    """Return combinations of these steps along which the score's curvature is 1 at most."""
    i, j = np.triu_indices(len(steps))
    values = score(_CURVATURE_STEP * np.vstack([0 * steps[:1], steps, steps[i] + steps[j]]))
    centre, single, paired = np.split(values, [1, 1 + len(steps)])
    curvature = np.zeros((len(steps), len(steps)))
    curvature[j, i] = (paired - single[i] - single[j] + centre) / _CURVATURE_STEP**2
    sizes, directions = np.linalg.eigh(curvature)
    return (directions / np.sqrt(np.maximum(abs(sizes), _LEAST_CURVATURE))).T @ steps


def _natural_steps(space: Workspace, point: FloatArray) -> FloatArray:
    """Return for each column about the step that costs a signal a good part of its F."""
    mass_days = point[MASS] * days_per_msun()
    lookback = max(point[TIME] - space.rising_mjd[0], _SHORTEST_INSPIRAL_MASSES * mass_days)
    early, late = phases(point[None, MASS:TIME], -lookback * np.array([1, 0.1]))[0]
    turned_rad = late - early
    ra = _SKY_STEP_DEG / max(np.cos(np.radians(point[DEC])), 0.1)
    log_chirp = min(_MASS_STEP_RAD / turned_rad, _LARGEST_MASS_STEP)
    spin1 = min(_SPIN_STEP / turned_rad**0.5, 1)
    ratio, spin2 = 3 * spin1, 2 * spin1  # these two move the phase less
    time = _TIME_STEP_RAD * lookback / turned_rad
    return np.array([ra, _SKY_STEP_DEG, log_chirp, ratio, spin1, spin2, time])
