"""Drawing posterior samples with emcee.

The peak fills 1e-9 of the prior or less and noise makes others, so no sampler finds them unaided.
The search does. Its candidates seed a proposal that lets the walkers jump between peaks.
"""

from typing import NamedTuple

import emcee
import numpy as np
from scipy import special, stats

from pta_ringdown.inference.posterior.mixture import PeakMixture
from pta_ringdown.inference.posterior.target import Target
from pta_ringdown.units import FloatArray, Progress, share_of

TRUSTED_TIMES = 50  # emcee's advice: a shorter chain underestimates its autocorrelation time
_TAIL = 0.05  # the ends of the reported 90% intervals must have converged too
_STEPS_PER_BURN_IN_STEP = 5
_LIKELIHOODS_PER_DRAW = 2  # in a round of adaptation, for the progress bar

# The rest are tuned. They shape the proposal, and so set the speed but not the posterior.
# More rounds and draws cost likelihoods before the chain, and save steps within it.
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 12
_GOOD_EFFICIENCY = 0.2  # effective over drawn samples, at which the rounds end
_RESAMPLED_DRAWS, _DRAWS_FROM_CHAIN = 3000, 8000  # that one adaptation of the proposal looks at
_NEW_PEAKS_SHARE = 0.2  # of the proposal; more tries new peaks sooner, and known ones less often
# Weights are raised to powers below 1, so that one peak or one lucky draw cannot take over.
_PEAK_TEMPERING, _DRAW_TEMPERING = 0.5, 0.8
_LOWEST_LOG_DENSITY = -1e3  # stands for -inf, at a peak that lies just outside the prior


class Chain(NamedTuple):
    """The samples kept from the last run, its count of independent ones, and if it converged."""

    samples: FloatArray  # in the unit cube
    independent: float
    converged: bool


def draw_samples(target: Target, count: int, seed: int, progress: Progress) -> Chain:
    """Run longer chains, each with a better proposal, until one is long enough to be trusted.

    `progress` counts shares of the most work that may be needed, and so may stop short of 1.
    """
    rng = np.random.default_rng(seed)
    mixture = _proposal_at_peaks(target)
    rounds = _LIKELIHOODS_PER_DRAW * _MOST_ROUNDS * target.draws_per_round
    costs = np.array([rounds, *np.multiply(target.steps, target.walkers)])
    adapting, *chains = (share_of(progress, share) for share in costs / costs.sum())
    start = _adapt_and_place_walkers(mixture, target, rng, adapting)
    for steps, running in zip(target.steps, chains, strict=True):
        chain = _run_chain(target, mixture, start, steps, rng, running)
        correlated_steps = autocorrelation_time(chain)
        flat, start = chain.reshape(-1, chain.shape[2]), chain[-1]
        converged = len(chain) >= TRUSTED_TIMES * correlated_steps
        if converged:
            break
        adapt_proposal(mixture, target, rng.choice(flat, _DRAWS_FROM_CHAIN))
    samples = flat[rng.choice(len(flat), count, replace=count > len(flat))]
    return Chain(samples, len(flat) / correlated_steps, converged)


def _proposal_at_peaks(target: Target) -> PeakMixture:
    """Return a mixture on the search's peaks, weighted by their height times their volume."""
    peaks = target.peaks()
    mixture, covariances = PeakMixture(peaks.shape[1]), target.shapes(peaks)
    log_height = np.clip(target(peaks), _LOWEST_LOG_DENSITY, None)
    log_mass = log_height + np.linalg.slogdet(covariances[0])[1] / 2
    mixture.add(peaks, covariances, special.softmax(_PEAK_TEMPERING * log_mass))
    return mixture


def _adapt_and_place_walkers(
    mixture: PeakMixture, target: Target, rng: np.random.Generator, progress: Progress
) -> FloatArray:
    """Adapt the mixture by rounds of importance sampling, and return the walkers' first places.

    With weights w = posterior / proposal that add up to 1, n draws have the efficiency
    1 / (n sum w^2).
    """
    for rounds_done in range(_MOST_ROUNDS):
        draws = mixture.draw(target.draws_per_round, rng)
        log_weight = target(draws) - mixture.log_density(draws)
        efficiency = 1 / np.sum(special.softmax(log_weight) ** 2) / len(draws)
        if rounds_done >= _FEWEST_ROUNDS and efficiency > _GOOD_EFFICIENCY:
            break
        chances = special.softmax(_DRAW_TEMPERING * log_weight)
        adapt_proposal(mixture, target, rng.choice(draws, _RESAMPLED_DRAWS, p=chances))
        progress(1 / _MOST_ROUNDS)
    # With Gumbel noise, the largest are a weighted choice without replacement.
    return draws[np.argsort(-log_weight - rng.gumbel(size=len(draws)))[: target.walkers]]


def autocorrelation_time(chain: FloatArray) -> float:
    """Return the longest autocorrelation time, in steps, of any parameter's rank or 5% tails.

    The chain's shape is (steps, walkers, parameters). emcee takes out each walker's own mean, and
    so cannot see walkers that stay on different peaks. The scatter of their means shows those:
    tau = steps * var(walkers' means) / var(all samples).
    """
    ranks = stats.rankdata(chain.reshape(-1, chain.shape[2]), axis=0).reshape(chain.shape)
    ranks /= chain.shape[0] * chain.shape[1]
    with np.errstate(invalid="ignore"):  # a walker that never moved
        within = emcee.autocorr.integrated_time(ranks, tol=0)  # the caller checks the length
        series = np.concatenate([ranks, ranks < _TAIL, ranks > 1 - _TAIL], axis=2)
        between = len(chain) * series.mean(axis=0).var(axis=0, ddof=1) / series.var(axis=(0, 1))
    return float(np.nan_to_num([1, *within, *between], nan=len(chain)).max())


def adapt_proposal(mixture: PeakMixture, target: Target, draws: FloatArray) -> None:
    """Add peaks at those draws from the posterior that the mixture covers worst, and reweigh it."""
    distinct = np.unique(draws, axis=0)
    log_weight = target(distinct) - mixture.log_density(distinct)
    worst = distinct[np.argsort(-log_weight)[: target.peaks_per_round]]
    mixture.add(worst, target.shapes(worst), np.full(len(worst), _NEW_PEAKS_SHARE / len(worst)))
    mixture.reweigh(draws)


def _run_chain(
    target: Target,
    mixture: PeakMixture,
    start: FloatArray,
    steps: int,
    rng: np.random.Generator,
    progress: Progress,
) -> FloatArray:
    """Return this many steps of each walker, after a burn-in.

    The target's local moves take their shares of the steps, and jumps by the mixture the rest.
    """
    moves = target.local_moves(start)
    moves.append((emcee.moves.MHMove(mixture.propose), 1 - sum(share for _, share in moves)))
    sampler = emcee.EnsembleSampler(*start.shape, target, moves=moves, vectorize=True)
    stream = np.random.RandomState(rng.integers(2**32)).get_state()  # emcee takes no Generator
    state = emcee.State(start, random_state=stream)
    burn_in = steps // _STEPS_PER_BURN_IN_STEP
    with np.errstate(invalid="ignore"):  # -inf less -inf, outside the prior
        for _ in sampler.sample(state, iterations=steps + burn_in, skip_initial_state_check=True):
            progress(1 / (steps + burn_in))
    return sampler.get_chain(discard=burn_in)
