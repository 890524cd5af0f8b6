"""How many Fourier components a process has, where its noise file does not say.

The amplitude and the index of a power law were fitted with some count, and hold only with it.
Most releases use 30. The PPTA's third release has one for each so many days of the span.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.formats.evidence import (
    Values,
    evidence_of,
    normal_equations,
    prior_variances,
    vote,
)
from pta_ringdown.formats.noise_keys import NoiseRecipe
from pta_ringdown.formats.timing import Timing
from pta_ringdown.noise.likelihood import NormalEquations
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.power_law import MAX_COMPONENTS

# Days of the span for each component, by the start of the key, as in the release's own analysis.
_PPTA_DAYS = {
    "red_noise": 240,
    "chrom_gp": 240,
    "dm_gp": 60,
    "band_noise": 60,
    "gp_sw": 60,
    "hf_noise": 30,
    "group_noise": 30,
}
# Factors on the variance of a process that may have been stated too high, down to none at all.
_WEAKENINGS = (0.3, 0.1, 1e-2, 1e-3, 1e-4, 1e-12)


class Counts(NamedTuple):
    """The counts that a pulsar's values lacked, and what they add to its ln L over 30 each."""

    values: dict[str, float]
    gain: float = 0.0


def likeliest_counts(timings: Sequence[Timing], values: Sequence[Values]) -> list[Counts]:
    """Choose between 30 components and the PPTA's counts for one release. None means 30."""
    weighed = list(map(_weigh, timings, values))
    taken = vote(np.array([gain for _, gain in weighed]))
    return [
        counts if takes else Counts({}) for (counts, _), takes in zip(weighed, taken, strict=True)
    ]


def _ppta_counts(recipe: NoiseRecipe) -> dict[str, float]:
    """Return the PPTA's count for each process that has none."""
    counts: dict[str, float] = {}
    for prefix, process in recipe.processes.items():
        kind = next(kind for kind in _PPTA_DAYS if prefix.startswith(kind))
        if not {f"{prefix}_components", f"{kind}_components"} & recipe.values.keys():
            # Only the noise of a group of TOAs is counted over that group's own span.
            own_span = kind == "group_noise" or f"{prefix}_span_days" in recipe.values
            span_days = (own_span and process.law.span_days) or np.ptp(recipe.pulsar.mjd)
            count = int(span_days / _PPTA_DAYS[kind])
            counts[f"{prefix}_components"] = min(max(count, 1), MAX_COMPONENTS)
    return counts


def _weigh(timing: Timing, values: Values) -> tuple[Counts, float]:
    """Return the PPTA's counts, and the part of their gain that has no simpler cause."""
    pulsar = timing.pulsar
    try:
        recipe = NoiseRecipe(pulsar, values)
        counts = _ppta_counts(recipe)
    except InputError:  # it is raised again if this pulsar is among the chosen
        return Counts({}), 0.0
    if not counts:
        return Counts({}), 0.0
    try:
        usual = recipe.model(timing.design)
        models = usual, NoiseRecipe(pulsar, {**values, **counts}).model(None)
        basis = usual.timing_basis
        equations = [normal_equations(model, basis, pulsar.residual_s) for model in models]
        before, after = (
            evidence_of(x.solve(prior_variances(model)), pulsar.mjd, len(basis) - basis.shape[1])
            for x, model in zip(equations, models, strict=True)
        )
    except (InputError, np.linalg.LinAlgError):
        return Counts(counts), 0.0
    if before is None or after is None:
        return Counts(counts), 0.0
    gain = before.specific_gain(after)
    # Fewer components also gain where an amplitude is too high, so let such amplitudes fall.
    laws = usual.processes
    shortened = [k for k, law in models[1].processes.items() if law.components < laws[k].components]
    if gain > 0 and shortened:
        weakened = [_weakened(*pair, shortened) for pair in zip(equations, models, strict=True)]
        gain = min(gain, max(weakened[1] - weakened[0], 0))
    return Counts(counts, after.log_likelihood - before.log_likelihood), gain


def _weakened(equations: NormalEquations, model: NoiseModel, names: Sequence[str]) -> float:
    """Return the largest ln L that lowering these processes' amplitudes, in turn, can give."""
    variances = prior_variances(model)
    term_of = np.array([term.name for term in model.dense_terms for _ in term.variances()])
    best = equations.solve(variances).log_likelihood
    for name in names:
        start = variances
        for factor in _WEAKENINGS:
            trial = np.where(term_of == name, factor * start, start)
            if (found := equations.solve(trial).log_likelihood) <= best:
                break
            best, variances = found, trial
    return best
