"""Posterior samples of the five intrinsic parameters, with emcee.

The peak fills about 1e-9 of the prior and noise makes others, so no sampler finds them unaided. The
scan does. Its candidates start the walkers, and shape a proposal that lets them jump between peaks.
"""

import math
from collections.abc import Callable
from typing import Any

import emcee
import numpy as np
from scipy import special

from pta_ringdown.inference.prior import Prior
from pta_ringdown.kernels.compiled import kernel
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.search.epoch_kernel import EpochProblem, epoch_fstat, epoch_problem
from pta_ringdown.search.scan.refine import EPOCH, FSTAT
from pta_ringdown.search.scan.scan import Scan
from pta_ringdown.units import RAD_PER_DAY_PER_HZ, FloatArray

WALKERS = 64
STEPS_PER_ROUND = 1000
MOST_ROUNDS = 8
ENOUGH_SAMPLES = 1000  # independent ones
_MOST_PEAKS = 40


@kernel
def _fstats(problem: EpochProblem, points: FloatArray, out: FloatArray) -> None:
    for row in range(len(points)):
        out[row] = epoch_fstat(problem, points[row], 0.0)


class Target:
    """The posterior on the unit cube, where the prior is flat.

    The first two axes are a longitude and the sine of a latitude, in a frame that puts the loudest
    candidate on its equator and far from its seam. The others are ln frequency, ln tau and t0.
    """

    def __init__(self, scan: Scan, prior: Prior, candidates: FloatArray) -> None:
        self.scan, self.prior, self.problem = scan, prior, epoch_problem(scan.epochs)
        best, ranges = scan.point(candidates[0]), prior.ranges
        ra, dec = best.ra_deg, best.dec_deg
        self.frame = unit_vectors([ra, ra + 90, ra], [dec, 0, dec + 90])
        edges = np.array([np.log(ranges.frequency_hz), np.log(ranges.tau_days), scan.start_times])
        self.low, self.width = edges[:, 0], np.ptp(edges, axis=1)
        self.table = prior.log_likelihood_table(1.2 * math.sqrt(2 * candidates[0, FSTAT]) + 10)

    def points(self, cube: FloatArray) -> FloatArray:
        """Rows of (ra_deg, dec_deg, frequency_hz, tau_days, t0_mjd)."""
        longitude, height = 2 * np.pi * (cube[:, 0] - 0.5), 2 * cube[:, 1] - 1
        radius = np.sqrt(1 - height**2)
        x, y, z = self.frame @ [radius * np.cos(longitude), radius * np.sin(longitude), height]
        points = np.empty_like(cube)
        first_ra = self.prior.ranges.ra_deg[0]
        points[:, 0] = first_ra + (np.degrees(np.arctan2(y, x)) - first_ra) % 360
        points[:, 1] = np.degrees(np.arctan2(z, np.hypot(x, y)))
        points[:, 2:] = self.low + self.width * cube[:, 2:]
        points[:, 2:4] = np.exp(points[:, 2:4])
        return points

    def cube(self, points: FloatArray) -> FloatArray:
        """The inverse of `points`."""
        x, y, z = self.frame.T @ unit_vectors(points[:, 0], points[:, 1])
        others = (np.column_stack([np.log(points[:, 2:4]), points[:, 4]]) - self.low) / self.width
        return np.column_stack([np.arctan2(y, x) / (2 * np.pi) + 0.5, (z + 1) / 2, others])

    def on_allowed_sky(self, points: FloatArray) -> Any:
        ranges = self.prior.ranges
        ra = ranges.ra_deg[0] + (points[:, 0] - ranges.ra_deg[0]) % 360
        return (
            (ra <= ranges.ra_deg[1])
            & (points[:, 1] >= ranges.dec_deg[0])
            & (points[:, 1] <= ranges.dec_deg[1])
        )

    def log_likelihood(self, fstat: FloatArray) -> FloatArray:
        # The table is interpolated without its parabola, which is added back exactly.
        snr, (grid, values) = np.sqrt(2 * np.maximum(fstat, 0)), self.table
        return np.interp(snr, grid, values - grid**2 / 2) + snr**2 / 2

    def __call__(self, cube: FloatArray) -> FloatArray:
        inside = np.flatnonzero(((cube >= 0) & (cube <= 1)).all(axis=1))
        points, fstat = self.points(cube[inside]), np.empty(inside.size)
        _fstats(self.problem, points, fstat)
        result = np.full(len(cube), -np.inf)
        result[inside] = np.where(self.on_allowed_sky(points), self.log_likelihood(fstat), -np.inf)
        return result


class PeakMixture:
    """Narrow and wide normal laws around each candidate, and the prior. Only a proposal: its
    widths are rough Fisher estimates, and they affect the sampler's speed, not its result."""

    def __init__(self, target: Target, candidates: FloatArray) -> None:
        scan, rows = target.scan, candidates[:_MOST_PEAKS]
        points = np.array([list(vars(scan.point(row)).values()) for row in rows])
        snr, tau = np.sqrt(2 * rows[:, FSTAT] + 1), points[:, 3]
        previous = scan.epochs.mjd[np.maximum(rows[:, EPOCH].astype(int) - 1, 0)]
        gap = points[:, 4] - np.clip(previous, scan.start_times[0], points[:, 4])
        points[:, 4] -= gap / 2
        phase = RAD_PER_DAY_PER_HZ * points[:, 2] * tau
        others = np.column_stack(
            [np.minimum(2 / phase, 2 * snr), 2 + 0 * snr, 3 * tau / snr + gap * snr / 2]
        )
        widths = (
            np.column_stack([0.14 + 0 * snr, 0.35 + 0 * snr, others / target.width]) / snr[:, None]
        )
        # Half of the true weight's logarithm, so that the weaker peaks are tried more than their
        # due.
        log_weight = (target.log_likelihood(rows[:, FSTAT]) + np.log(widths).sum(axis=1)) / 2
        self.weights = np.outer([0.55, 0.35], special.softmax(log_weight)).ravel()
        self.centres, self.widths = (
            np.tile(target.cube(points), (2, 1)),
            np.vstack([widths, 2.5 * widths]),
        )
        self.peak_density = self.weights / np.prod(self.widths * math.sqrt(2 * math.pi), axis=1)

    def draw(self, count: int, rng: Any) -> FloatArray:
        which = np.searchsorted(np.cumsum(self.weights), rng.random(count))
        from_prior, which = which == self.weights.size, which % self.weights.size
        near_peak = self.centres[which] + self.widths[which] * rng.standard_normal((count, 5))
        return np.where(from_prior[:, None], rng.random((count, 5)), near_peak)

    def log_density(self, cube: FloatArray) -> FloatArray:
        offsets = (cube[:, None] - self.centres) / self.widths
        exponent = np.maximum(-0.5 * np.einsum("ijk,ijk->ij", offsets, offsets), -100)
        return np.log(np.exp(exponent) @ self.peak_density + 1 - self.weights.sum())

    def propose(self, cube: FloatArray, rng: Any) -> tuple[FloatArray, FloatArray]:
        """In the form of emcee's Metropolis-Hastings move."""
        proposed = self.draw(len(cube), rng)
        return proposed, self.log_density(cube) - self.log_density(proposed)


def draw_samples(
    target: Target, candidates: FloatArray, count: int, seed: int, progress: Callable[[float], None]
) -> tuple[FloatArray, float]:
    """Rows of `Target.points`, and how many independent samples the chain holds."""
    rng, mixture = np.random.default_rng(seed), PeakMixture(target, candidates)
    draws = mixture.draw(10_000, rng)
    # With Gumbel noise, the largest are a weighted choice without replacement.
    merit = target(draws) - mixture.log_density(draws) + rng.gumbel(size=len(draws))
    stream = np.random.RandomState(rng.integers(2**32)).get_state()  # emcee takes no Generator
    state = emcee.State(draws[np.argsort(-merit)[:WALKERS]], random_state=stream)
    # Differential evolution at the usual, a short and a peak-to-peak step, each varied by 10%.
    steps = ((None, 0.4), (0.2, 0.2), (1.0, 0.05))
    moves = [(emcee.moves.DEMove(sigma=0.1, gamma0=size), share) for size, share in steps]
    moves.append((emcee.moves.MHMove(mixture.propose), 0.35))
    sampler = emcee.EnsembleSampler(WALKERS, 5, target, moves=moves, vectorize=True)
    for finished in range(1, MOST_ROUNDS + 1):
        with np.errstate(invalid="ignore"):
            state = sampler.run_mcmc(state, STEPS_PER_ROUND, skip_initial_state_check=True)
        chain = sampler.get_chain(discard=sampler.iteration // 3)
        # Ranks, so that a rare visit to a far peak does not pass for the whole of the variance.
        ranks = chain.reshape(-1, 5).argsort(axis=0).argsort(axis=0).reshape(chain.shape)
        memory = np.nan_to_num(emcee.autocorr.integrated_time(ranks, tol=0), nan=len(chain)).max()
        independent = float(chain.shape[0] * WALKERS / max(memory, 1))
        enough = independent >= ENOUGH_SAMPLES
        progress((MOST_ROUNDS - finished + 1 if enough else 1) / MOST_ROUNDS)
        if enough:
            break
    flat = chain.reshape(-1, 5)
    return target.points(flat[rng.choice(len(flat), count, replace=count > len(flat))]), independent
