"""Which binaries to try. Two are alike if their phases differ little, but for a shift in time."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pta_ringdown.errors import InputError
from pta_ringdown.physics.remnant import chirp_factor
from pta_ringdown.signals.merger import table as merger_table
from pta_ringdown.signals.merger.matched_filter.sums import MASS, RATIO, SPIN1, SPIN2, days_per_msun
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.table import NODES, PHASE
from pta_ringdown.units import FloatArray, Interval

PHASE_RADIUS = 0.8  # rms, in radians: no binary tried lies farther from a template
MAX_TEMPLATES = 30_000
_STRATUM_RATIO = 1.6  # of chirp masses that share their sampling in time and their norms
_FEWEST_TRIED, _TRIED_PER_TEMPLATE = 300, 8
_LAGS = ((np.arange(24) + 0.5) / 24) ** 1.5  # of the longest; denser where red noise leaves more
# The additive sequence of the generalised golden ratio, which fills a cube evenly (Roberts 2018).
_STRIDES = 1.1673039782614187 ** -np.arange(1.0, 5)


class Stratum(NamedTuple):
    """Rows of (total_mass_msun, mass_ratio, spin1, spin2), of similar chirp mass."""

    binaries: FloatArray
    step_days: float  # between the merger times to try


def place_templates(ranges: MergerRanges, lookback_days: float) -> list[Stratum]:
    """For data that reach this far back from the merger."""
    lightest, heaviest = np.log(
        ranges.total_mass_msun * chirp_factor(np.array(ranges.mass_ratio[::-1]))
    )
    count = max(math.ceil((heaviest - lightest) / math.log(_STRATUM_RATIO)), 1)
    edges, strata, placed = np.linspace(lightest, heaviest, count + 1), [], 0
    for low, high in pairwise(edges):
        tried = _FEWEST_TRIED
        while True:
            binaries = _spread(ranges, (low, high), tried)
            chosen = _cover(_embedded(binaries, lookback_days))
            if placed + len(chosen) > MAX_TEMPLATES:
                raise InputError(
                    f"These ranges need more than {MAX_TEMPLATES:,} templates. Raise the lowest "
                    "total mass, or narrow the range of mass ratio or spin."
                )
            if len(chosen) * _TRIED_PER_TEMPLATE <= tried:
                break
            tried *= 3
        placed += len(chosen)
        strata.append(Stratum(binaries[chosen], _step_days(binaries[chosen], lookback_days)))
    return strata


def _spread(ranges: MergerRanges, log_chirp: Interval, count: int) -> FloatArray:
    """Evenly over the ranges, with the total mass pushed back into its own."""
    cube = (0.5 + np.outer(np.arange(count), _STRIDES)) % 1
    ends = np.array([log_chirp, np.log(ranges.mass_ratio), ranges.spin, ranges.spin])
    rows = ends[:, 0] + cube * np.ptp(ends, axis=1)
    # The lightest and the heaviest chirp masses allow only some mass ratios.
    ratios = np.geomspace(*ranges.mass_ratio, 200)
    allowed = (rows[:, :1] - np.log(ranges.total_mass_msun))[:, ::-1]
    most, least = np.interp(-allowed, -np.log(chirp_factor(ratios)), np.log(ratios)).T
    rows[:, RATIO] = np.exp(least + cube[:, RATIO] * (most - least))
    rows[:, MASS] = np.clip(
        np.exp(rows[:, MASS]) / chirp_factor(rows[:, RATIO]), *ranges.total_mass_msun
    )
    return rows


def phases(binaries: FloatArray, days: FloatArray) -> FloatArray:
    """Shape (binaries, times), at these times from the merger."""
    table, (first, matrices) = merger_table.table(), merger_table.cubics()
    terms = merger_table.series_terms(table.degrees, *binaries[:, [RATIO, SPIN1, SPIN2]].T)
    time = days / (binaries[:, [MASS]] * days_per_msun())
    cell = np.maximum(np.searchsorted(NODES, time, side="right") - 1, 0)
    lowest = first[cell].min()
    at_nodes = terms @ table.main[:, PHASE, lowest : first[cell].max() + 4]
    around = at_nodes[
        np.arange(len(terms))[:, None, None], first[cell][..., None] + np.arange(4) - lowest
    ]
    powers = (time - NODES[cell])[..., None] ** np.arange(4)
    return np.einsum("bti,bti->bt", powers, np.einsum("btij,btj->bti", matrices[cell], around))


def _embedded(binaries: FloatArray, lookback_days: float) -> FloatArray:
    """Points whose distances are the rms differences in phase."""
    mass_days = np.median(binaries[:, MASS]) * days_per_msun()
    days = np.append(-lookback_days * _LAGS, [-2 * mass_days, 2 * mass_days])
    phase, peak = np.split(phases(binaries, days), [_LAGS.size], axis=1)
    typical = binaries[[np.argsort(phase[:, -1] - phase[:, 0])[len(phase) // 2]]]
    frequency = (phases(typical, days + mass_days) - phases(typical, days - mass_days))[0]
    free = np.linalg.qr(np.column_stack([np.ones(_LAGS.size), frequency[: _LAGS.size]]))[0]
    inspiral = (phase - phase @ free @ free.T) / math.sqrt(_LAGS.size)
    # The frequency at the peak counts where the data hold few cycles.
    weight = 5 * min(math.sqrt(300 * mass_days / lookback_days), 1)
    return np.column_stack([inspiral, weight * np.log(peak[:, 1] - peak[:, 0])])


def _cover(points: FloatArray) -> list[int]:
    """Greedily, starting from the middle, until every point is within the radius of one."""
    points = points - points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, -4:]
    tree, covered, chosen = KDTree(points), np.zeros(len(points), bool), []
    for at in np.argsort(np.sum(points**2, axis=1), kind="stable").tolist():
        if not covered[at]:
            chosen.append(at)
            covered[tree.query_ball_point(points[at], PHASE_RADIUS)] = True
    return chosen


def _step_days(binaries: FloatArray, lookback_days: float) -> float:
    """Short enough for the frequency that the last fiftieth of the inspiral passes."""
    days = -lookback_days / 50 * np.array([1.01, 0.99])
    return min(
        float(3.6 * np.ptp(days) / np.diff(phases(binaries, days)).max()), lookback_days / 200
    )
