"""The bank of binaries to try.

Two binaries are alike if their phases differ little, once a constant and a shift in time are taken
out. A binary is a row of (total_mass_msun, mass_ratio, spin1, spin2).
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pta_ringdown.errors import InputError
from pta_ringdown.physics.remnant import chirp_factor
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.table import (
    NODES,
    PHASE,
    cubics,
    days_per_msun,
    series_terms,
    waveform_table,
)
from pta_ringdown.units import FloatArray, Interval

PHASE_RADIUS = 0.8  # rms, in radians: no binary tried lies farther from a template
MAX_TEMPLATES = 30_000
_STRATUM_RATIO = 1.6  # of chirp masses that share their sampling in time and their norms
# Templates are chosen from trial binaries, whose number grows until each template stands for
# several. With fewer the bank has holes; more take longer to place.
_FEWEST_TRIED, _TRIED_PER_TEMPLATE, _TRIED_GROWTH = 300, 8, 3
# The times before the merger at which phases are compared, as shares of the longest. They are
# denser near the merger, where red noise leaves more of the signal.
_LAGS = ((np.arange(24) + 0.5) / 24) ** 1.5
# Where the data hold few cycles, the frequency at the peak counts too. A unit of its logarithm
# weighs as this many radians in data no longer than `_SHORT_DATA_MASSES`, and less in longer data,
# as 1 / sqrt(length). A higher weight loses less F on heavy binaries, and needs more templates.
_PEAK_WEIGHT_RAD, _SHORT_DATA_MASSES = 5, 300
_PRINCIPAL_AXES = 4  # kept of the space of phases: as many as a binary has parameters
# The step between merger times is the time in which the phase turns by `_STEP_RAD`, at the start of
# the last 1 / `_LAST_PART` of the inspiral. Finer steps keep more of the merger, in longer FFTs.
_STEP_RAD, _LAST_PART, _FEWEST_STEPS = 3.6, 50, 200
# The additive sequence of the generalised golden ratio, which fills a cube evenly (Roberts 2018).
_STRIDES = 1.1673039782614187 ** -np.arange(1.0, 5)


class Stratum(NamedTuple):
    """The bank's binaries within one band of chirp mass, which share their merger times and M."""

    binaries: FloatArray
    step_days: float  # between the merger times to try


def log_chirp_range(ranges: MergerRanges) -> FloatArray:
    """Return ln of the lightest and the heaviest chirp mass in the ranges, in solar masses."""
    return np.log(ranges.total_mass_msun * chirp_factor(np.array(ranges.mass_ratio[::-1])))


def place_templates(ranges: MergerRanges, lookback_days: float) -> list[Stratum]:
    """Return the bank for data that reach this far back from the merger, the lightest first."""
    lightest, heaviest = log_chirp_range(ranges)
    count = max(math.ceil((heaviest - lightest) / math.log(_STRATUM_RATIO)), 1)
    edges, strata, placed = np.linspace(lightest, heaviest, count + 1), [], 0
    for low, high in pairwise(edges):
        tried = _FEWEST_TRIED
        while True:
            binaries = _trial_binaries(ranges, (low, high), tried)
            chosen = _cover(_phase_coordinates(binaries, lookback_days))
            if placed + len(chosen) > MAX_TEMPLATES:
                raise InputError(
                    f"These ranges need more than {MAX_TEMPLATES:,} templates. Raise the lowest "
                    "total mass, or narrow the range of mass ratio or spin."
                )
            if len(chosen) * _TRIED_PER_TEMPLATE <= tried:
                break
            tried *= _TRIED_GROWTH
        placed += len(chosen)
        strata.append(Stratum(binaries[chosen], _step_days(binaries[chosen], lookback_days)))
    return strata


def _trial_binaries(ranges: MergerRanges, log_chirp: Interval, count: int) -> FloatArray:
    """Return binaries spread evenly in ln chirp mass, ln mass ratio and the spins."""
    cube = (0.5 + np.outer(np.arange(count), _STRIDES)) % 1
    ends = np.array([log_chirp, np.log(ranges.mass_ratio), ranges.spin, ranges.spin])
    log_chirps, _, spin1, spin2 = (ends[:, 0] + cube * np.ptp(ends, axis=1)).T
    # The lightest and the heaviest chirp masses allow only some mass ratios.
    ratios = np.geomspace(*ranges.mass_ratio, 200)
    log_factors = (log_chirps[:, None] - np.log(ranges.total_mass_msun))[:, ::-1]
    most, least = np.interp(-log_factors, -np.log(chirp_factor(ratios)), np.log(ratios)).T
    mass_ratio = np.exp(least + cube[:, 1] * (most - least))
    mass_msun = np.clip(np.exp(log_chirps) / chirp_factor(mass_ratio), *ranges.total_mass_msun)
    return np.column_stack([mass_msun, mass_ratio, spin1, spin2])


def phases(binaries: FloatArray, days: FloatArray) -> FloatArray:
    """Return the phase of H22 in radians at these days from the merger, shape (binaries, days)."""
    table, (first, matrices) = waveform_table(), cubics()
    mass_msun, mass_ratio, spin1, spin2 = binaries.T
    terms = series_terms(table.degrees, mass_ratio, spin1, spin2)
    time = days / (mass_msun[:, None] * days_per_msun())
    cell = np.maximum(np.searchsorted(NODES, time, side="right") - 1, 0)
    lowest = first[cell].min()
    at_nodes = terms @ table.main[:, PHASE, lowest : first[cell].max() + 4]
    around = at_nodes[
        np.arange(len(terms))[:, None, None], first[cell][..., None] + np.arange(4) - lowest
    ]
    powers = (time - NODES[cell])[..., None] ** np.arange(4)
    return np.einsum("bti,bti->bt", powers, np.einsum("btij,btj->bti", matrices[cell], around))


def _phase_coordinates(binaries: FloatArray, lookback_days: float) -> FloatArray:
    """Return a point for each binary, such that distances are rms differences in phase."""
    mass_days = np.median(binaries[:, 0]) * days_per_msun()
    days = np.append(-lookback_days * _LAGS, [-2 * mass_days, 2 * mass_days])
    phase, peak = np.split(phases(binaries, days), [_LAGS.size], axis=1)
    typical = binaries[[np.argsort(phase[:, -1] - phase[:, 0])[len(phase) // 2]]]
    frequency = (phases(typical, days + mass_days) - phases(typical, days - mass_days))[0]
    # A constant phase and a shift in time are searched over, so they are projected out.
    free = np.linalg.qr(np.column_stack([np.ones(_LAGS.size), frequency[: _LAGS.size]]))[0]
    inspiral = (phase - phase @ free @ free.T) / math.sqrt(_LAGS.size)
    weight = _PEAK_WEIGHT_RAD * min(math.sqrt(_SHORT_DATA_MASSES * mass_days / lookback_days), 1)
    return np.column_stack([inspiral, weight * np.log(peak[:, 1] - peak[:, 0])])


def _cover(points: FloatArray) -> list[int]:
    """Return the indices of points such that every point lies within `PHASE_RADIUS` of one.

    They are chosen greedily, from the middle outwards.
    """
    points = points - points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, -_PRINCIPAL_AXES:]
    tree, covered, chosen = KDTree(points), np.zeros(len(points), bool), []
    for at in np.argsort(np.sum(points**2, axis=1), kind="stable").tolist():
        if not covered[at]:
            chosen.append(at)
            covered[tree.query_ball_point(points[at], PHASE_RADIUS)] = True
    return chosen


def _step_days(binaries: FloatArray, lookback_days: float) -> float:
    """Return the step between merger times that the fastest of these binaries needs."""
    days = -lookback_days / _LAST_PART * np.array([1.01, 0.99])
    turned_rad = np.diff(phases(binaries, days)).max()
    return min(float(_STEP_RAD * np.ptp(days) / turned_rad), lookback_days / _FEWEST_STEPS)
