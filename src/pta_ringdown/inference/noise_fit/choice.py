"""Which terms one pulsar's noise needs, and their best values.

White noise, ECORR, red and dispersion noise, and all that was stated, are always fitted. Any other
term must raise ln L by more than ln(N) / 2 for each of its parameters, where N counts the TOAs:
Schwarz's criterion.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.data.overlap import disagreements
from pta_ringdown.formats.noise.recipe import WINDOW_DAYS, NoiseRecipe, key_of
from pta_ringdown.formats.noise.spellings import JITTER, WHITE
from pta_ringdown.inference.noise_fit.levels import NoiseLevels
from pta_ringdown.noise.terms import group_in_time

Values = dict[str, float]
_USUAL_COMPONENTS, _MOST_COMPONENTS = 30, 100  # of a power law; more reach higher, and are slower
_NEGLIGIBLE_LOSS = 1  # of ln L, for which the usual count of components is still preferred
_POWER_LAW_PARAMETERS = 2  # its amplitude and its index
_LOG10_SWITCHED_OFF = -20  # of a jitter in seconds, to see what ln L loses without it
_OBSERVATION_DAYS = 0.5  # TOAs this close sample a slow process only once

# Where new terms start. The fit moves on from there, so these need only be of the right order.
_TYPICAL_QUANTILE = 0.25  # of a back end's sigmas; its better TOAs carry the weight
_SIGMA_OVER_EQUAD, _SIGMA_OVER_JITTER = 2, 3
_START_GAMMA = 2.0
_START_HARMONIC, _START_POWER = 5, 3  # this harmonic has this many times the white noise's power
# A level near zero has no gradient to bring it back, so none starts below this share of sigma.
_LEAST_START = 0.15
_DISTINCT_BANDS = 1.05  # ratio of radio frequencies that tells chromatic noise from red noise


class Choice(NamedTuple):
    """A set of noise values, and the ln L that they give."""

    values: Values
    log_likelihood: float


def best_noise(pulsar: Pulsar) -> Choice:
    """Return the pulsar's best noise model. The fit starts from its own values, if it has any."""
    penalty = math.log(pulsar.mjd.size) / 2  # Schwarz's, for each parameter
    best = _fitted(pulsar, _starting_values(pulsar))
    for key in ("red_noise_components", *(f"{x}_components" for x in _dispersion_prefixes(pulsar))):
        is_stated = pulsar.observed.noise_values.get(key)
        if best.values.get(key, 0) > _USUAL_COMPONENTS and not is_stated:
            fewer = _fitted(pulsar, best.values | {key: _USUAL_COMPONENTS})
            best = _preferred(best, fewer, needed_gain=-_NEGLIGIBLE_LOSS)
    best = _with_jitter(pulsar, best, penalty)
    # Only a joined pulsar lacks dispersion noise (dm_gp), which its releases would then share.
    for prefix in ("dm_gp", "gp_sw", "chrom_gp") if _is_multiband(pulsar) else ():
        if f"{prefix}_log10_A" not in best.values:
            start = _lifted_off_zero(pulsar, best.values) | _new_power_law(pulsar, prefix)
            best = _preferred(best, _fitted(pulsar, start), _POWER_LAW_PARAMETERS * penalty)
    return _with_noise_of_releases(pulsar, best, penalty)


def _with_noise_of_releases(pulsar: Pulsar, best: Choice, penalty: float) -> Choice:
    """Return the choice with red noise of its own in each release that disagrees with the others.

    The test cannot tell which of two releases is off, so the release that gains most comes first.
    """
    while len(pulsar.observed.release_names) > 1:
        design = pulsar.noise.design if pulsar.noise else None
        fitted = NoiseRecipe(pulsar, best.values).attached(design)
        prefixes = (f"red_noise_@{one.release}" for one in disagreements(fitted))
        starts = (_new_power_law(pulsar, x) for x in prefixes if f"{x}_log10_A" not in best.values)
        rivals = [_fitted(pulsar, _lifted_off_zero(pulsar, best.values) | x) for x in starts]
        rival = max(rivals, key=lambda one: one.log_likelihood, default=best)
        if _preferred(best, rival, _POWER_LAW_PARAMETERS * penalty) is best:
            break
        best = rival
    return best


def _preferred(current: Choice, rival: Choice, needed_gain: float) -> Choice:
    """Return the rival if it raises ln L by more than `needed_gain`, or else the current choice."""
    return rival if rival.log_likelihood > current.log_likelihood + needed_gain else current


def _fitted(pulsar: Pulsar, values: Values) -> Choice:
    """Return the best fit of the terms that `values` names, starting from those values."""
    return Choice(*NoiseLevels(pulsar, values).maximise())


def _starting_values(pulsar: Pulsar) -> Values:
    """Return the stated values, with one EFAC and EQUAD for each back end, and the usual terms."""
    seen = pulsar.observed
    recipe = NoiseRecipe(pulsar, seen.noise_values)
    used = {key for key, term in recipe.jitters.items() if term.rms_s.any()}
    values = {
        key: value
        for key, value in seen.noise_values.items()
        if not WHITE.fullmatch(key) and (key in used or not JITTER.fullmatch(key))
    }
    efac, t2equad, tnequad = recipe.white_levels
    efac = np.nan_to_num(efac, nan=1)
    for backend in np.unique(seen.backends).tolist():
        rows = seen.backends == backend
        equad = float(np.median(np.hypot(efac * t2equad, tnequad)[rows]))
        values[key_of(backend, "efac")] = float(np.median(efac[rows]))
        equad = equad or _typical_sigma_s(pulsar, backend) / _SIGMA_OVER_EQUAD
        values[key_of(backend, "log10_tnequad")] = math.log10(equad)
    stated = [recipe.jitters[key].rms_s for key in used if key.endswith("ecorr")]
    values |= dict(_new_jitters(pulsar, "ecorr", sum(stated, np.zeros(pulsar.mjd.size)) > 0))
    for prefix in ("red_noise", *_dispersion_prefixes(pulsar)):
        if prefix not in recipe.processes:
            values |= _new_power_law(pulsar, prefix)
    return _lifted_off_zero(pulsar, values)


def _lifted_off_zero(pulsar: Pulsar, values: Values) -> Values:
    """Return the values with each EQUAD and ECORR raised to where the fit can move it again."""
    least = {
        key_of(backend, level): math.log10(_LEAST_START * _typical_sigma_s(pulsar, backend))
        for backend in np.unique(pulsar.observed.backends).tolist()
        for level in ("log10_tnequad", "log10_ecorr")
    }
    return {key: max(value, least.get(key, -math.inf)) for key, value in values.items()}


def _new_jitters(pulsar: Pulsar, kind: str, covered: np.ndarray) -> Iterator[tuple[str, float]]:
    """Yield the key and the starting value of a jitter, for each back end that could use one.

    That is one with no `covered` TOA, and whose TOAs this `kind` groups more coarsely than the next
    finer noise does: white noise for ECORR, and ECORR for observation jitter.
    """
    backends = pulsar.observed.backends
    for backend in np.unique(backends).tolist():
        mjd = pulsar.mjd[backends == backend]
        groups = group_in_time(mjd, WINDOW_DAYS[kind]).max() + 1
        finer = mjd.size if kind == "ecorr" else group_in_time(mjd, WINDOW_DAYS["ecorr"]).max() + 1
        if groups < finer and not covered[backends == backend].any():
            start_s = _typical_sigma_s(pulsar, backend) / _SIGMA_OVER_JITTER
            yield key_of(backend, f"log10_{kind}"), math.log10(start_s)


def _with_jitter(pulsar: Pulsar, best: Choice, penalty: float) -> Choice:
    """Return the choice with observation jitter in those back ends where it gains its penalty.

    All back ends are tried together, and those that the fit can spare are dropped.
    """
    possible = _new_jitters(pulsar, "observation_jitter", np.zeros(pulsar.mjd.size, bool))
    if not (new := {key: value for key, value in possible if key not in best.values}):
        return best
    every = _fitted(pulsar, _lifted_off_zero(pulsar, best.values) | new)
    levels = NoiseLevels(pulsar, every.values)
    without = {key: levels.log_likelihood({key: _LOG10_SWITCHED_OFF}) for key in new}
    spare = {key for key in new if every.log_likelihood - without[key] < penalty}
    if len(spare) == len(new):
        return best
    kept = _fitted(pulsar, {key: x for key, x in every.values.items() if key not in spare})
    return _preferred(best, kept, penalty * (len(new) - len(spare)))


def _new_power_law(pulsar: Pulsar, prefix: str) -> Values:
    """Return starting values at which the lowest few harmonics just stand out of white noise."""
    observations = group_in_time(pulsar.mjd, _OBSERVATION_DAYS).max() + 1
    up_to_nyquist = int(np.clip(observations // 2, 1, _MOST_COMPONENTS))
    count = pulsar.observed.noise_values.get(f"{prefix}_components") or up_to_nyquist
    values = {
        f"{prefix}_log10_A": -10.0,  # any value serves, since it is rescaled below
        f"{prefix}_gamma": _START_GAMMA,
        f"{prefix}_components": count,
    }
    process = NoiseRecipe(pulsar, values).processes[prefix]
    response = 1.0 if process.response is None else process.response
    variance = process.variances()[min(int(count), _START_HARMONIC) - 1]
    power = variance * np.sum((response / pulsar.observed.sigma_s) ** 2) / 2
    values[f"{prefix}_log10_A"] -= math.log10(power / _START_POWER) / 2
    if pulsar.observed.rows is not None:  # so that the same choice of TOAs reads it back
        key = f"{prefix}_span_days"  # a free spectrum may have it already
        values[key] = pulsar.observed.noise_values.get(key, process.law.span_days or 1)
    return values


def _typical_sigma_s(pulsar: Pulsar, backend: str) -> float:
    seen = pulsar.observed
    return float(np.quantile(seen.sigma_s[seen.backends == backend], _TYPICAL_QUANTILE))


def _dispersion_prefixes(pulsar: Pulsar) -> list[str]:
    """Return how the keys of dispersion noise start. A joined pulsar has one for each release."""
    seen = pulsar.observed
    if len(seen.release_names) < 2 and not any(x.startswith("dm_gp_@") for x in seen.noise_values):
        return ["dm_gp"] if _is_multiband(pulsar) else []
    return [f"dm_gp_@{x}" for x in seen.release_names if _is_multiband(pulsar, seen.releases == x)]


def _is_multiband(pulsar: Pulsar, rows: np.ndarray | slice = slice(None)) -> bool:
    radio = pulsar.observed.radio_mhz
    radio = None if radio is None else radio[rows]
    return radio is not None and radio.min() > 0 and radio.max() > _DISTINCT_BANDS * radio.min()
