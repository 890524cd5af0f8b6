"""Posterior samples of the five intrinsic parameters, with emcee.

The peak fills about 1e-9 of the prior and noise makes others, so no sampler finds them unaided. The
scan does. Its candidates seed a proposal that lets the walkers jump between peaks.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import emcee
import numpy as np
from scipy import special, stats

from pta_ringdown.inference.mixture import PeakMixture
from pta_ringdown.inference.target import Target
from pta_ringdown.units import FloatArray

WALKERS = 64
STEPS = (600, 1500, 4000, 8000)  # of each further attempt
TRUSTED_TIMES = 50  # emcee's advice: a shorter chain underestimates its autocorrelation time
_MOST_LESSONS, _DRAWS_PER_LESSON, _NEW_PEAKS = 12, 15_000, 80
_GOOD_EFFICIENCY = 0.2  # of the proposal, as an importance sampler


class Chain(NamedTuple):
    samples: FloatArray  # in the unit cube
    independent: float
    converged: bool


def draw_samples(
    target: Target, candidates: FloatArray, count: int, seed: int, progress: Callable[[float], None]
) -> Chain:
    """Run longer chains, each with a better proposal, until one is long enough to be trusted."""
    rng, mixture = np.random.default_rng(seed), PeakMixture(5)
    peaks = target.peaks(candidates)
    widths = target.widths(peaks)
    log_mass = np.clip(target(peaks), -1e3, None) + np.log(widths).sum(axis=1)
    mixture.add(peaks, widths, special.softmax(log_mass / 2))
    for lesson in range(_MOST_LESSONS):
        draws = mixture.draw(_DRAWS_PER_LESSON, rng)
        log_weight = target(draws) - mixture.log_density(draws)
        efficiency = 1 / np.sum(special.softmax(log_weight) ** 2) / len(draws)
        if lesson > 1 and efficiency > _GOOD_EFFICIENCY:
            break
        # Flattened weights keep one lucky draw from taking over.
        _teach(mixture, target, rng.choice(draws, 3000, p=special.softmax(0.8 * log_weight)), rng)
    # With Gumbel noise, the largest are a weighted choice without replacement.
    start = draws[np.argsort(-log_weight - rng.gumbel(size=len(draws)))[:WALKERS]]
    for done, steps in enumerate(STEPS):
        chain = _run(target, mixture, start, steps, rng)
        memory = autocorrelation_time(chain)
        flat, start = chain.reshape(-1, 5), chain[-1]
        converged = len(chain) >= TRUSTED_TIMES * memory
        progress((len(STEPS) - done if converged else 1) / len(STEPS))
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
    worst = distinct[np.argsort(-excess)[:_NEW_PEAKS]]
    mixture.add(worst, target.widths(worst), np.full(len(worst), 0.2 / len(worst)))
    mixture.follow(draws)


def _run(
    target: Target, mixture: PeakMixture, start: FloatArray, steps: int, rng: np.random.Generator
) -> FloatArray:
    """This many steps, after a fifth as many that are discarded."""
    height = np.full(WALKERS, np.median(target(start)))

    def wander(cube: FloatArray, random: Any) -> tuple[FloatArray, FloatArray]:
        """A step of a peak's own width, along some of the axes."""
        scale = random.choice([0.02, 0.3, 1.2], cube.shape)
        there = target.widths(cube, height) * scale
        step = there * random.standard_normal(cube.shape)
        back = target.widths(cube + step, height) * scale
        log_ratio = np.log(there / back) + ((step / there) ** 2 - (step / back) ** 2) / 2
        return cube + step, log_ratio.sum(axis=1)

    moves = [(emcee.moves.MHMove(wander), 0.35), (emcee.moves.MHMove(mixture.propose), 0.65)]
    sampler = emcee.EnsembleSampler(WALKERS, 5, target, moves=moves, vectorize=True)
    stream = np.random.RandomState(rng.integers(2**32)).get_state()  # emcee takes no Generator
    state = emcee.State(start, random_state=stream)
    with np.errstate(invalid="ignore"):
        sampler.run_mcmc(state, steps + steps // 5, skip_initial_state_check=True)
    return sampler.get_chain(discard=steps // 5)
