"""Posterior samples, with emcee.

The peak fills 1e-9 of the prior or less and noise makes others, so no sampler finds them unaided.
The search does. Its candidates seed a proposal that lets the walkers jump between peaks.
"""

from collections.abc import Callable
from typing import NamedTuple

import emcee
import numpy as np
from scipy import special, stats

from pta_ringdown.inference.posterior.mixture import PeakMixture
from pta_ringdown.inference.posterior.target import Target
from pta_ringdown.units import FloatArray

TRUSTED_TIMES = 50  # emcee's advice: a shorter chain underestimates its autocorrelation time
_MOST_LESSONS = 12
_GOOD_EFFICIENCY = 0.2  # of the proposal, as an importance sampler


class Chain(NamedTuple):
    samples: FloatArray  # in the unit cube
    independent: float
    converged: bool


def draw_samples(target: Target, count: int, seed: int, progress: Callable[[float], None]) -> Chain:
    """Run longer chains, each with a better proposal, until one is long enough to be trusted."""
    rng, peaks = np.random.default_rng(seed), target.peaks()
    mixture, shapes = PeakMixture(peaks.shape[1]), target.shapes(peaks)
    log_mass = np.clip(target(peaks), -1e3, None) + np.linalg.slogdet(shapes[0])[1] / 2
    mixture.add(peaks, shapes, special.softmax(log_mass / 2))
    for lesson in range(_MOST_LESSONS):
        draws = mixture.draw(target.draws_per_round, rng)
        log_weight = target(draws) - mixture.log_density(draws)
        efficiency = 1 / np.sum(special.softmax(log_weight) ** 2) / len(draws)
        if lesson > 1 and efficiency > _GOOD_EFFICIENCY:
            break
        # Flattened weights keep one lucky draw from taking over.
        _teach(mixture, target, rng.choice(draws, 3000, p=special.softmax(0.8 * log_weight)), rng)
    # With Gumbel noise, the largest are a weighted choice without replacement.
    start = draws[np.argsort(-log_weight - rng.gumbel(size=len(draws)))[: target.walkers]]
    for done, steps in enumerate(target.steps):
        chain = _run(target, mixture, start, steps, rng)
        memory = autocorrelation_time(chain)
        flat, start = chain.reshape(-1, chain.shape[2]), chain[-1]
        converged = len(chain) >= TRUSTED_TIMES * memory
        progress((len(target.steps) - done if converged else 1) / len(target.steps))
        if converged:
            break
        _teach(mixture, target, rng.choice(flat, 8000), rng)
    samples = flat[rng.choice(len(flat), count, replace=count > len(flat))]
    return Chain(samples, len(flat) / memory, converged)


def autocorrelation_time(chain: FloatArray) -> float:
    """The longest, in steps, of any parameter's rank and of its 5% and 95% points.

    The chain's shape is (steps, walkers, parameters). emcee takes out each walker's own mean, and
    so cannot see walkers that stay on different peaks. The scatter of their means shows those.
    """
    ranks = stats.rankdata(chain.reshape(-1, chain.shape[2]), axis=0).reshape(chain.shape)
    ranks /= chain.shape[0] * chain.shape[1]
    with np.errstate(invalid="ignore"):  # a walker that never moved
        within = emcee.autocorr.integrated_time(ranks, tol=0)  # the caller checks the length
        series = np.concatenate([ranks, ranks < 0.05, ranks > 0.95], axis=2)
        between = len(chain) * series.mean(axis=0).var(axis=0, ddof=1) / series.var(axis=(0, 1))
    return float(np.nan_to_num([1, *within, *between], nan=len(chain)).max())


def _teach(
    mixture: PeakMixture, target: Target, draws: FloatArray, rng: np.random.Generator
) -> None:
    """Add peaks at those draws from the posterior that the mixture covers worst."""
    distinct = np.unique(draws, axis=0)
    excess = target(distinct) - mixture.log_density(distinct)
    worst = distinct[np.argsort(-excess)[: target.peaks_per_round]]
    mixture.add(worst, target.shapes(worst), np.full(len(worst), 0.2 / len(worst)))
    mixture.follow(draws)


def _run(
    target: Target, mixture: PeakMixture, start: FloatArray, steps: int, rng: np.random.Generator
) -> FloatArray:
    """This many steps, after a fifth as many that are discarded."""
    moves = target.local_moves(start)
    moves.append((emcee.moves.MHMove(mixture.propose), 1 - sum(share for _, share in moves)))
    sampler = emcee.EnsembleSampler(*start.shape, target, moves=moves, vectorize=True)
    stream = np.random.RandomState(rng.integers(2**32)).get_state()  # emcee takes no Generator
    state = emcee.State(start, random_state=stream)
    with np.errstate(invalid="ignore"):
        sampler.run_mcmc(state, steps + steps // 5, skip_initial_state_check=True)
    return sampler.get_chain(discard=steps // 5)
