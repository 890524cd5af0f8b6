"""Adaptive importance sampling, which gives both posterior samples and the evidence.

The peak fills 1e-9 of the prior or less and noise makes others, so no sampler finds them unaided.
The search does, and the first draws come from normal laws at its peaks. Each further round adds
normal laws where the draws so far have the largest weights, as in incremental mixture importance
sampling (Raftery & Bao 2010). With n_k draws from the law q_k, every draw x has the weight

    w = L(x) prior(x) / sum_k n_k q_k(x),

and the sum of all weights is the evidence. A draw's weight leaves out the laws that were placed
because of that draw. They would take weight from the heaviest draws alone, and lower the evidence.
"""

import numpy as np
from scipy import special

from pta_ringdown.inference.posterior.mixture import PeakMixture
from pta_ringdown.inference.posterior.target import Target
from pta_ringdown.inference.resampling import resampled
from pta_ringdown.units import FloatArray

# These are tuned. They shape the proposal, and so set the speed but not the posterior.
_PRIOR_SHARE = 0.1  # of the draws; they can reach a peak that the search has missed
# Weights are raised to powers below 1, so that one peak or one lucky draw cannot take over.
_PEAK_TEMPERING, _DRAW_TEMPERING = 0.5, 0.7
_LOWEST_HEIGHT = -1e3  # stands for -inf, at a peak that lies just outside the prior
_DEPTH = 50  # in ln L; a peak that lies further below the highest gets no draws
_OUTLIER = 0.02  # a draw that keeps this share of the weight gets further laws, and they count
_POOL, _NEIGHBOURS = 3000, 60  # the draws among which a place's neighbours are sought, and those
_LEAST_VARIANCE = 1e-3  # of the neighbours' law, over that of the target's own first shape


class ImportanceRun:
    """One run of the sampler. It shares nothing with another but the target and its peaks."""

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        self.target, self.rng, peaks = target, rng, target.peaks()
        heights = np.maximum(target(peaks), _LOWEST_HEIGHT)
        peaks, heights = (x[heights > heights.max() - _DEPTH] for x in (peaks, heights))
        shapes = target.shapes(peaks)
        self._mixture, self._prior_draws = PeakMixture(peaks[np.argmax(heights)]), 0
        self._centres = np.empty(0, int)  # the draws at which laws were placed
        self.cube, self._heights, self._density = peaks[:0], np.empty(0), np.empty(0)
        self._add(peaks, shapes, heights + np.linalg.slogdet(shapes[0])[1] / 2, 1)

    @property
    def log_weights(self) -> FloatArray:
        """ln w of each draw that lies within the prior."""
        return self._heights - np.log(self._density * self.target.volume + self._prior_draws)

    def grow(self, effort: float, log_weights: FloatArray | None = None) -> None:
        """Draw this many times the target's `draws_per_round`, around the heaviest draws.

        The weights that tell which are heaviest are by default the run's own.
        """
        log_weights = self.log_weights if log_weights is None else log_weights
        order = np.argsort(-log_weights)
        is_open = ~np.isin(order, self._centres) | (special.softmax(log_weights)[order] > _OUTLIER)
        heaviest = order[is_open][: self.target.peaks_per_round]
        shapes = self.target.shapes(places := self.cube[heaviest])
        shapes = np.vstack([shapes, [self._neighbourhoods(places, shapes[0], log_weights)]])
        first = np.setdiff1d(heaviest, self._centres)
        self._centres, density = np.append(self._centres, first), self._density[first]
        self._add(places, shapes, log_weights[heaviest], effort)
        self._density[first] = density

    def _neighbourhoods(
        self, places: FloatArray, shapes: FloatArray, log_weights: FloatArray
    ) -> FloatArray:
        """Return the covariance about each place of the likely draws that are nearest to it."""
        chances = special.softmax(_DRAW_TEMPERING * log_weights)
        offsets = self.cube[np.unique(resampled(chances, self.rng, _POOL))] - places[:, None]
        distances = np.sum(offsets @ np.linalg.inv(shapes) * offsets, axis=2)
        near = np.take_along_axis(offsets, np.argsort(distances)[:, :_NEIGHBOURS, None], axis=1)
        return near.swapaxes(1, 2) @ near / near.shape[1] + _LEAST_VARIANCE * shapes

    def _add(
        self, places: FloatArray, shapes: FloatArray, log_mass: FloatArray, effort: float
    ) -> None:
        """Draw from each place's shapes by the mass that it stands for, and some from the prior."""
        draws = effort * self.target.draws_per_round * special.softmax(_PEAK_TEMPERING * log_mass)
        mixture, known = self._mixture, len(self._mixture)
        counts = np.tile(draws // len(shapes) + 1, len(shapes)).astype(int)
        new = mixture.add(np.tile(places, (len(shapes), 1)), np.vstack([*shapes]), counts, self.rng)
        from_prior = self.target.prior_draws(int(_PRIOR_SHARE * draws.sum()), self.rng)
        self._prior_draws += len(from_prior)
        heights = self.target(new := np.vstack([new, from_prior]))
        new, heights = new[np.isfinite(heights)], heights[np.isfinite(heights)]
        older = self._density + mixture.density(self.cube, known)
        self._density = np.append(older, mixture.density(new))
        self.cube, self._heights = np.vstack([self.cube, new]), np.append(self._heights, heights)
