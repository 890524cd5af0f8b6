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
from pta_ringdown.formats.noise.recipe import WINDOW_DAYS, NoiseRecipe, key_of
from pta_ringdown.formats.noise.spellings import JITTER, WHITE
from pta_ringdown.inference.noise_fit.levels import NoiseLevels
from pta_ringdown.noise.terms import group_in_time

Values = dict[str, float]
_USUAL_COMPONENTS, _MOST_COMPONENTS = 30, 100
# A level near zero has no gradient to bring it back, so none starts below this share of sigma.
_LEAST_START = 0.15
_DISTINCT_BANDS = 1.05  # ratio of radio frequencies that tells chromatic noise from red noise


class Choice(NamedTuple):
    values: Values
    log_likelihood: float


def best_noise(pulsar: Pulsar) -> Choice:
    """Starting from the pulsar's own values, if it has any."""
    price = math.log(pulsar.mjd.size) / 2
    best = _fitted(pulsar, _start(pulsar))
    for key in ("red_noise_components", "dm_gp_components"):
        if best.values.get(key, 0) > _USUAL_COMPONENTS and not pulsar.observed.noise_values.get(
            key
        ):
            fewer = _fitted(pulsar, best.values | {key: _USUAL_COMPONENTS})
            best = fewer if fewer.log_likelihood > best.log_likelihood - 1 else best
    best = _with_jitter(pulsar, best, price)
    for prefix in ("gp_sw", "chrom_gp") if _is_multiband(pulsar) else ():
        if f"{prefix}_log10_A" not in best.values:
            richer = _fitted(pulsar, _revived(pulsar, best.values) | _process(pulsar, prefix))
            best = richer if richer.log_likelihood > best.log_likelihood + 2 * price else best
    return best


def _fitted(pulsar: Pulsar, values: Values) -> Choice:
    return Choice(*NoiseLevels(pulsar, values).maximise())


def _start(pulsar: Pulsar) -> Values:
    seen = pulsar.observed
    recipe = NoiseRecipe(pulsar, seen.noise_values)
    used = {key for key, term in recipe.jitters.items() if term.rms_s.any()}
    values = {
        key: value
        for key, value in seen.noise_values.items()
        if not WHITE.fullmatch(key) and (key in used or not JITTER.fullmatch(key))
    }
    efac, inside, outside = recipe.white_levels
    efac = np.nan_to_num(efac, nan=1)
    for backend in np.unique(seen.backends).tolist():
        rows = seen.backends == backend
        equad = float(np.median(np.hypot(efac * inside, outside)[rows]))
        values[key_of(backend, "efac")] = float(np.median(efac[rows]))
        values[key_of(backend, "log10_tnequad")] = math.log10(
            equad or _typical_s(pulsar, backend) / 2
        )
    stated = [recipe.jitters[key].rms_s for key in used if key.endswith("ecorr")]
    values |= dict(_new_jitters(pulsar, "ecorr", sum(stated, np.zeros(pulsar.mjd.size)) > 0))
    for prefix in ("red_noise", "dm_gp")[: 1 + _is_multiband(pulsar)]:
        if prefix not in recipe.processes:
            values |= _process(pulsar, prefix)
    return _revived(pulsar, values)


def _revived(pulsar: Pulsar, values: Values) -> Values:
    least = {
        key_of(backend, level): math.log10(_LEAST_START * _typical_s(pulsar, backend))
        for backend in np.unique(pulsar.observed.backends).tolist()
        for level in ("log10_tnequad", "log10_ecorr")
    }
    return {key: max(value, least.get(key, -math.inf)) for key, value in values.items()}


def _new_jitters(pulsar: Pulsar, kind: str, covered: np.ndarray) -> Iterator[tuple[str, float]]:
    """For each back end that has no such term yet, and samples that it would tie together."""
    backends = pulsar.observed.backends
    for backend in np.unique(backends).tolist():
        mjd = pulsar.mjd[backends == backend]
        groups = group_in_time(mjd, WINDOW_DAYS[kind]).max() + 1
        finer = mjd.size if kind == "ecorr" else group_in_time(mjd, WINDOW_DAYS["ecorr"]).max() + 1
        if groups < finer and not covered[backends == backend].any():
            yield key_of(backend, f"log10_{kind}"), math.log10(_typical_s(pulsar, backend) / 3)


def _with_jitter(pulsar: Pulsar, best: Choice, price: float) -> Choice:
    """All back ends are tried together. Those that the fit can spare are dropped."""
    new = dict(_new_jitters(pulsar, "observation_jitter", np.zeros(pulsar.mjd.size, bool)))
    if not (new := {key: value for key, value in new.items() if key not in best.values}):
        return best
    every = _fitted(pulsar, _revived(pulsar, best.values) | new)
    levels = NoiseLevels(pulsar, every.values)
    spare = {x for x in new if every.log_likelihood - levels.log_likelihood({x: -20}) < price}
    if len(spare) == len(new):
        return best
    kept = _fitted(pulsar, {key: x for key, x in every.values.items() if key not in spare})
    return (
        kept
        if kept.log_likelihood > best.log_likelihood + price * (len(new) - len(spare))
        else best
    )


def _process(pulsar: Pulsar, prefix: str) -> Values:
    """A start at which the lowest few harmonics just stand out of the white noise."""
    visits = group_in_time(pulsar.mjd, 0.5).max() + 1
    count = pulsar.observed.noise_values.get(f"{prefix}_components") or int(
        np.clip(visits // 2, 1, _MOST_COMPONENTS)
    )
    values = {f"{prefix}_log10_A": -10.0, f"{prefix}_gamma": 2.0, f"{prefix}_components": count}
    process = NoiseRecipe(pulsar, values).processes[prefix]
    response = 1.0 if process.response is None else process.response
    power = (
        process.variances()[min(int(count), 5) - 1]
        * np.sum((response / pulsar.observed.sigma_s) ** 2)
        / 2
    )
    values[f"{prefix}_log10_A"] -= math.log10(power / 3) / 2
    if pulsar.observed.rows is not None:  # so that the same choice of TOAs reads it back
        values[f"{prefix}_span_days"] = process.law.span_days or 1
    return values


def _typical_s(pulsar: Pulsar, backend: str) -> float:
    seen = pulsar.observed
    return float(np.quantile(seen.sigma_s[seen.backends == backend], 0.25))


def _is_multiband(pulsar: Pulsar) -> bool:
    radio = pulsar.observed.radio_mhz
    return radio is not None and radio.min() > 0 and radio.max() > _DISTINCT_BANDS * radio.min()
