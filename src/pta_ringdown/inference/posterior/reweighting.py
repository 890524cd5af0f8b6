"""From the draws of a kernel's approximate likelihood to samples of the whole one.

The kernels take the pulsars as independent and their noise as known, and may drop weak modes of it.
The whole likelihood costs far more, so a draw is judged by it only with a chance p that grows with
the draw's weight. Its weight is then multiplied by (whole L / kernel's L) / p, and other draws get
none. The sum of the weights is still the evidence.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from pta_ringdown.inference.posterior.sampler import ImportanceRun
from pta_ringdown.inference.posterior.target import Target
from pta_ringdown.units import FloatArray

_PROBES = 200  # samples that show whether the ratio of the two likelihoods varies
_NEGLIGIBLE_SCATTER = 0.1  # of its logarithm; no quantile moves by more standard deviations
# The whole likelihood can have wider tails than the kernel's. Further rounds of this effort draw
# there, and all their draws are judged.
_TAIL_EFFORT = 0.3
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 8
_LARGEST_WEIGHT = 0.01  # those rounds end once no draw has this share of the weight
_LEAST_CHANCE = 0.2  # of being judged, since the kernel may underrate a draw by far


class Weighted(NamedTuple):
    """Samples with their weights, which add up to 1, and the evidence that they give."""

    columns: dict[str, FloatArray]
    weights: FloatArray
    log_bayes_factor: float
    adapted_share: float = 0.0  # of the weight, in the draws that shaped the proposal

    @property
    def independent(self) -> float:
        """How many independent samples they are worth, 1 / sum w^2."""
        return float(1 / (self.weights @ self.weights))


class ReweightedRun(ImportanceRun):
    """A run of the sampler that also judges its draws by the whole likelihood."""

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        super().__init__(target, rng)
        self._chances, self._luck = np.empty(0), np.empty(0)  # a draw is judged if luck < chance
        self._judged, self._log_ratios = np.empty(0, int), np.empty(0)
        self._columns: list[dict[str, FloatArray]] = []

    def weighted_samples(self, count: int, effort: int) -> Weighted:
        """Judge about this many draws, and then more where the weights are largest. Return all."""
        target, rng = self.target, self.rng
        shares = special.softmax(self.log_weights)
        rows = target.coordinates(rng.choice(self.cube, _PROBES, p=shares))
        probes = target.exact_log_ratio(target.columns(rows, rng), rng)
        constant = float(probes.mean()) if probes.std() < _NEGLIGIBLE_SCATTER else None
        log_weights = self._judge(np.maximum(count * shares, _LEAST_CHANCE), constant)
        for done in range(_MOST_ROUNDS if constant is None else 0):
            if done >= _FEWEST_ROUNDS and special.softmax(log_weights).max() < _LARGEST_WEIGHT:
                break
            self.grow(effort * _TAIL_EFFORT, log_weights)
            log_weights = self._judge(np.arange(len(self.cube)) >= self._chances.size)
        columns = {key: np.hstack([x[key] for x in self._columns]) for key in self._columns[0]}
        weights, log_bayes = special.softmax(log_weights), float(special.logsumexp(log_weights))
        return Weighted(columns, weights[self._judged], log_bayes, weights[self._centres].sum())

    def _judge(self, chances: np.ndarray, constant: float | None = None) -> FloatArray:
        """Raise the draws' chances to these, and return the whole ln w, or -inf if not judged.

        A `constant` stands for ln(whole L / kernel's L).
        """
        added = chances.size - self._chances.size
        self._chances = np.clip(chances, np.pad(self._chances, (0, added)), 1)
        self._luck = np.append(self._luck, self.rng.random(added))
        if (new := np.setdiff1d(np.flatnonzero(self._luck < self._chances), self._judged)).size:
            columns = self.target.columns(self.target.coordinates(self.cube[new]), self.rng)
            if constant is None:
                ratios = self.target.exact_log_ratio(columns, self.rng)
            else:
                ratios = np.full(new.size, constant)
            self._columns.append(columns)
            self._judged = np.append(self._judged, new)
            self._log_ratios = np.append(self._log_ratios, ratios)
        log_factors = np.full(chances.size, -np.inf)
        log_factors[self._judged] = self._log_ratios - np.log(self._chances[self._judged])
        return self.log_weights + log_factors
