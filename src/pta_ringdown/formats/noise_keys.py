"""From the field's noise dictionaries to noise models."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pta_ringdown.data.array import Pulsar
from pta_ringdown.data.observations import Observations
from pta_ringdown.errors import InputError
from pta_ringdown.formats.numbers import parse_number
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.power_law import PowerLaw
from pta_ringdown.noise.terms import Jitter, Process, Term, chromatic_response, group_in_time
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

JITTER_WINDOW_DAYS = 1 / SECONDS_PER_DAY


@dataclass(frozen=True, eq=False)
class Timing:
    """A pulsar as a data release gives it. `pulsar.sigma_s` holds the bare TOA uncertainties."""

    pulsar: Pulsar
    origin: str  # for messages
    backends: NDArray[np.str_] | None = None
    radio_mhz: FloatArray | None = None
    design: FloatArray | None = None
    noise_values: Mapping[str, Any] = field(default_factory=dict)


def belongs_to(name: str, key: str) -> bool:
    """Whether a noise key is this pulsar's. Letter case does not matter."""
    return f"{key.strip()}_".casefold().startswith(f"{name}_".casefold())


class _Keys:
    """One pulsar's values by the rest of their key, with a note of those that were asked for."""

    def __init__(self, timing: Timing) -> None:
        self.name = timing.pulsar.name
        given = timing.noise_values.items()
        self.given = {key.strip().casefold(): (key, v) for key, v in given if v is not None}
        self.unused = dict(self.given)

    def number(self, *suffixes: str, low: float, high: float) -> float | None:
        """The value under the first of these suffixes that has one."""
        for suffix in suffixes:
            folded = f"{self.name}_{suffix}".casefold()
            if folded in self.given:
                self.unused.pop(folded, None)
                key, value = self.given[folded]
                try:
                    number = parse_number(str(value), ".")
                except ValueError as error:
                    cause = str(error).partition(". ")[0]
                    raise InputError(f"the noise value {key} {cause}.") from None
                if not low <= number <= high:
                    raise InputError(
                        f"the noise value {key} is {number:g}, outside {low:g} to {high:g}."
                    )
                return number
        return None

    def seconds(self, *suffixes: str) -> float:
        exponent = self.number(*suffixes, low=-math.inf, high=0)
        return 0.0 if exponent is None else 10.0**exponent

    def power_law(self, *prefixes: str, count: str) -> PowerLaw | None:
        amplitude = self.number(*(f"{prefix}_log10_A" for prefix in prefixes), low=-100, high=-1)
        gamma = self.number(*(f"{prefix}_gamma" for prefix in prefixes), low=-20, high=20)
        counts = (f"{prefix}_components" for prefix in (count, *prefixes))
        components = self.number(*counts, low=0, high=math.inf)
        if amplitude is None and gamma is None:
            return None
        if amplitude is None or gamma is None:
            raise InputError(f"{self.name}_{prefixes[0]} needs both log10_A and gamma.")
        # NANOGrav's files store the spectral index with the opposite sign.
        return PowerLaw(amplitude, abs(gamma), 30 if components is None else int(components))


def with_noise(timing: Timing) -> Pulsar:
    """The pulsar with its uncertainties rescaled and its noise model attached."""
    try:
        model = _noise_model(timing)
    except InputError as error:
        raise InputError(f"{timing.origin}: {error}") from None
    backends = np.full(model.mjd.size, "") if timing.backends is None else timing.backends
    seen = Observations(timing.pulsar.sigma_s, backends, timing.radio_mhz)
    return replace(timing.pulsar, sigma_s=model.sigma_s, noise=model, observations=seen)


def _noise_model(timing: Timing) -> NoiseModel:
    keys, mjd = _Keys(timing), timing.pulsar.mjd
    backends = np.full(mjd.size, "") if timing.backends is None else timing.backends
    sigma, jitter, group = np.empty(mjd.size), np.zeros(mjd.size), np.arange(mjd.size)
    terms: dict[str, bool] = {}
    for backend in np.unique(backends):
        rows = np.flatnonzero(backends == backend)
        # A key without a back end holds for all that have none of their own.
        efac = keys.number(f"{backend}_efac", "efac", low=1e-6, high=1e6)
        inside, outside, ecorr = (
            keys.seconds(
                f"{backend}_log10_{term}", f"basis_{term}_{backend}_log10_{term}", f"log10_{term}"
            )
            for term in ("t2equad", "tnequad", "ecorr")
        )
        sigma[rows] = np.hypot((efac or 1) * np.hypot(timing.pulsar.sigma_s[rows], inside), outside)
        if ecorr:
            epoch = group_in_time(mjd[rows], JITTER_WINDOW_DAYS)
            _, first, size = np.unique(epoch, return_index=True, return_counts=True)
            group[rows], jitter[rows] = rows[first][epoch], ecorr * (size[epoch] > 1)
        found = {"EFAC": efac, "T2EQUAD": inside, "TNEQUAD": outside, "ECORR": ecorr}
        terms = {term: terms.get(term, False) or bool(value) for term, value in found.items()}
    correlated: list[Term] = [Jitter("ECORR", group, jitter)] if terms["ECORR"] else []
    if red := keys.power_law("red_noise", "rn", count="red"):
        correlated.append(Process("red", red.over(mjd)))
    if dispersion := keys.power_law("dm_gp", count="dm_gp"):
        if timing.radio_mhz is None or not (timing.radio_mhz > 0).all():
            raise InputError(f"{keys.name}_dm_gp needs a positive radio frequency for each sample.")
        response = chromatic_response(timing.radio_mhz, 2)
        correlated.append(Process("dispersion", dispersion.over(mjd), response))
    return NoiseModel(
        mjd,
        sigma,
        tuple(correlated),
        design=timing.design,
        white_terms=tuple(term for term, used in terms.items() if used),
        ignored_keys=tuple(key for key, _ in keys.unused.values()),
    )
