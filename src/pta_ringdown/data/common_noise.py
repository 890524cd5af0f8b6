"""The red process that all pulsars of an array share."""

from dataclasses import dataclass, replace

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.power_law import PowerLaw
from pta_ringdown.noise.terms import Process
from pta_ringdown.units import FloatArray

_NAME = "common"


@dataclass(frozen=True, eq=False)
class CommonProcess(Process):
    """The common process in one pulsar. Unless its span was stated, that is the array's."""

    span_is_stated: bool = False


def common_law(pulsar: Pulsar) -> PowerLaw | None:
    """Return the spectrum of the pulsar's common process, with a span only if one was stated."""
    for term in pulsar.noise.terms if pulsar.noise else ():
        if isinstance(term, CommonProcess):
            return term.law if term.span_is_stated else replace(term.law, span_days=None)
    return None


def with_common_noise(data: PulsarArray, law: PowerLaw | None) -> PulsarArray:
    """Return the array with this common process in place of any other, or with none.

    Each pulsar has its own draw of it, at harmonics of the whole array's span.
    """
    return _with_laws(data, [law] * len(data.pulsars))


def with_own_common_span(data: PulsarArray) -> PulsarArray:
    """Return part of a larger array, with the common process over the span of that part."""
    return _with_laws(data, list(map(common_law, data.pulsars)))


def _with_laws(data: PulsarArray, laws: list[PowerLaw | None]) -> PulsarArray:
    ends_mjd = np.array([data.mjd.min(), data.mjd.max()])
    pairs = zip(data.pulsars, laws, strict=True)
    return PulsarArray(tuple(_with_law(pulsar, law, ends_mjd) for pulsar, law in pairs))


def _with_law(pulsar: Pulsar, law: PowerLaw | None, ends_mjd: FloatArray) -> Pulsar:
    if law is None and common_law(pulsar) is None:
        return pulsar
    noise = pulsar.noise or NoiseModel(pulsar.mjd, pulsar.sigma_s)
    if law is None:
        noise = replace(noise, terms=tuple(term for term in noise.terms if term.name != _NAME))
    elif common_law(pulsar) != law or noise.processes[_NAME] != law.over(ends_mjd):
        stated = law.span_days is not None
        noise = noise.with_term(CommonProcess(_NAME, law.over(ends_mjd), span_is_stated=stated))
    # A pulsar whose uncertainties were changed by hand must not get its old ones back.
    return replace(pulsar, noise=noise, observations=pulsar.observations and pulsar.observed)
