"""Which convention stated noise values follow. No key shows it, but the likelihood does."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.formats.noise_keys import NoiseRecipe
from pta_ringdown.formats.timing import Timing
from pta_ringdown.noise.likelihood import NormalEquations
from pta_ringdown.units import FloatArray

CONVENTIONS = ("auto", "enterprise", "temponest")
DECISIVE = 10.0  # in ln L
_SLACK = 3.0  # in ln L: a difference that chance often makes
# From TempoNest's amplitude of dispersion noise to that of the delay at 1400 MHz.
_TEMPONEST_OFFSET = math.log10(math.sqrt(12) * math.pi / (1400**2 * 2.41e-4))
_BLOCKS = 7  # of time; a loud signal raises the noise in fewer than half
_NOISE_FREE = 0.1  # residuals with less chi-square than this for each sample say nothing of noise

Values = Mapping[str, float]


class Change(NamedTuple):
    convention: str
    words: str
    apply: Callable[[Values], dict[str, float]]


def _dispersion_unit(values: Values) -> dict[str, float]:
    return {key: x + _TEMPONEST_OFFSET * (key == "dm_gp_log10_A") for key, x in values.items()}


def _renaming(old: str, new: str) -> Callable[[Values], dict[str, float]]:
    def rename(values: Values) -> dict[str, float]:
        return {
            k if k.replace(old, new) in values else k.replace(old, new): x
            for k, x in values.items()
        }

    return rename


CHANGES = (
    Change("temponest", "dispersion amplitudes are in TempoNest's unit", _dispersion_unit),
    Change("temponest", "t2equad is TempoNest's tnequad", _renaming("t2equad", "tnequad")),
    Change("t2equad", "EQUAD is tempo2's t2equad", _renaming("tnequad", "t2equad")),
)


class Reading(NamedTuple):
    """Which of the `CHANGES` hold for a pulsar, and what each adds to its ln L, in their order."""

    taken: tuple[bool, ...] = (False, False, False)
    gains: tuple[float, ...] = (0.0, 0.0, 0.0)

    @property
    def convention(self) -> str:
        pairs = zip(CHANGES, self.taken, strict=True)
        return next((change.convention for change, taken in pairs if taken), "enterprise")

    def of(self, values: Values) -> dict[str, float]:
        for change, taken in zip(CHANGES, self.taken, strict=True):
            values = change.apply(values) if taken else values
        return dict(values)


TEMPONEST = Reading((True, True, False))
_READINGS = [
    Reading((unit, equad == 1, equad == 2)) for equad, unit in product(range(3), (False, True))
]


def likeliest_readings(timings: Sequence[Timing], values: Sequence[Values]) -> list[Reading]:
    """A change holds for all pulsars or for none, save those whose own data decisively differ."""
    # Axes: pulsar, form of EQUAD, unit of dispersion noise.
    table = np.array(list(map(_scores, timings, values))).reshape(-1, 3, 2, 3)
    true, by_scaling, transient = table.transpose(3, 0, 1, 2)
    unit = _decided(true[:, :, 1].max(axis=1) - true[:, :, 0].max(axis=1)).astype(int)
    stated = np.arange(len(table)), slice(1), unit
    gains = true[stated[0], :, unit] - true[stated]
    # A signal, or any noise that the model lacks, favours the larger EQUAD. But the first is
    # transient, and the second is better explained by a factor on all the noise.
    specific = (gains > by_scaling[stated] - _SLACK) & (transient[stated] == 0)
    gains = np.where(specific, gains, np.minimum(gains, 0))
    to_outside, to_inside = _decided(gains[:, 1]), _decided(gains[:, 2])
    equad = np.where(to_outside & ~(to_inside & (gains[:, 2] > 0)), 1, 2 * to_inside)
    readings = []
    for own, u, e in zip(true, unit, equad, strict=True):
        gain = own[e, u] - own[0, u]
        added = own[0, u] - own[0, 0], gain * (e == 1), gain * (e == 2)
        readings.append(_READINGS[2 * e + u]._replace(gains=added))
    return readings


def _decided(gains: FloatArray) -> np.ndarray:
    """The better of two accounts, where the change and each exception to a rule cost DECISIVE."""
    exceptions_take_it = np.maximum(gains - DECISIVE, 0).sum()
    all_take_it = np.maximum(gains, -DECISIVE).sum() - DECISIVE
    return gains > (-DECISIVE if all_take_it > exceptions_take_it + _SLACK else DECISIVE)


def _scores(timing: Timing, stated: Values) -> FloatArray:
    """For each reading: ln L, what a factor on the noise would add, and if the excess is brief."""
    silent, variants = np.zeros((len(_READINGS), 3)), [one.of(stated) for one in _READINGS]
    if timing.settled or all(values == stated for values in variants):
        return silent
    try:
        model = NoiseRecipe(timing.pulsar, stated).model(timing.design)
    except InputError:  # it is raised again if this pulsar is among the chosen
        return silent
    basis, residual_s = model.timing_basis, timing.pulsar.residual_s
    columns = np.hstack([basis, *(term.columns(model.mjd) for term in model.dense_terms)])
    freedom, equations = residual_s.size - basis.shape[1], {}
    scores: list[tuple[float, float, float]] = []
    for at, values in enumerate(variants):
        if variants.index(values) < at:
            scores.append(scores[variants.index(values)])
            continue
        model = NoiseRecipe(timing.pulsar, values).model(None)
        if (white := model.sigma_s.tobytes()) not in equations:
            equations[white] = NormalEquations(model.whiten_locally, columns, residual_s)
        solved = equations[white].solve(
            np.hstack([[], *(x.variances() for x in model.dense_terms)])
        )
        if freedom < 1 or solved.chi_square < _NOISE_FREE * freedom:
            return silent
        misfit = solved.chi_square / freedom
        by_scaling = freedom * (misfit - 1 - math.log(misfit)) / 2
        power = solved.leftover[np.argsort(model.mjd)] ** 2
        usual = np.median([x.mean() for x in np.array_split(power, min(_BLOCKS, power.size))])
        transient = by_scaling > _SLACK and 0 < 2 * misfit * usual < (misfit + 1) * power.mean()
        scores.append((solved.log_likelihood, by_scaling, transient and misfit > 1))
    return np.array(scores)
