"""Two independent runs of the sampler, which grow until they agree."""

from collections.abc import Sequence

import numpy as np

from pta_ringdown.inference.posterior.reweighting import ReweightedRun, Weighted
from pta_ringdown.inference.posterior.target import Target
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.units import FloatArray, Progress

EFFORTS = (1, 2, 4)  # the size of each stage, in units of the first
_ROUNDS = 9  # of the sampler, in each stage
_LEAST_WEIGHTED = 1500  # samples of each run that get the whole likelihood, in the first stage
_LARGEST_GAP = 0.1  # between the two runs' cumulative distributions of any quantity
_LARGEST_LOG_GAP = 0.3  # between their values of ln B
_FEWEST_INDEPENDENT = 200  # samples in each run; fewer could agree by luck


def two_runs(target: Target, samples: int, seed: int, progress: Progress) -> list[Weighted]:
    """Return the samples of both runs, from the first stage at which they `agree` or the last.

    `progress` counts shares of the most work that may be needed, and so may stop short of 1.
    """
    runs = [ReweightedRun(target, keyed_rng(seed, "posterior", run)) for run in range(2)]
    for effort in EFFORTS:
        for run in runs * _ROUNDS:
            run.grow(effort)
            progress(effort / (len(runs) * _ROUNDS * sum(EFFORTS)))
        count = max(samples // 2, effort * _LEAST_WEIGHTED)
        pair = [run.weighted_samples(count, effort) for run in runs]
        if agree(pair):
            break
    return pair


def agree(pair: Sequence[Weighted]) -> bool:
    """Tell whether two runs give the same evidence and the same distribution of each quantity."""
    one, other = pair
    signed = np.append(one.weights, -other.weights)
    pooled = (np.append(values, other.columns[name]) for name, values in one.columns.items())
    return (
        min(one.independent, other.independent) >= _FEWEST_INDEPENDENT
        and abs(one.log_bayes_factor - other.log_bayes_factor) <= _LARGEST_LOG_GAP
        and max(_largest_gap(values, signed) for values in pooled) <= _LARGEST_GAP
    )


def _largest_gap(values: FloatArray, signed_weights: FloatArray) -> float:
    """Return the Kolmogorov-Smirnov distance between the values of positive and negative weight."""
    rank = np.unique(values, return_inverse=True)[1]
    return float(abs(np.cumsum(np.bincount(rank, signed_weights))).max())
