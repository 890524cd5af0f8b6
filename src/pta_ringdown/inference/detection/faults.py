"""What a glitch and a clock error have in common: offsets in runs of visits, as rivals to a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.noise.damping import lost_parts
from pta_ringdown.units import FloatArray

# An offset that keeps less than this share of its white-noise power is one that the timing model
# already fits, as a jump does.
_ABSORBED = 1e-6


@dataclass(frozen=True, eq=False)
class Fault:
    """A fault of the data that may explain an event, fitted to the residuals on its own."""

    residual_s: FloatArray  # at every sample
    sample: int  # the index of a sample at its heart
    fstat: float  # its own log-likelihood ratio
    fstat_without: float  # the event's F in the residuals less this fault


def norms_of(pulsar: Pulsar, shapes: Any) -> FloatArray:
    """Return x C^-1 x for each row x of a sparse array. It is infinite if x cannot be seen."""
    white = shapes.power(2) @ pulsar.sigma_s**-2
    norms = white
    if (noise := pulsar.noise) and not noise.is_white:
        local = noise.whiten_locally(shapes.T).T
        norms = local.power(2).sum(axis=1) - np.sum(lost_parts(local, noise.steps) ** 2, axis=1)
    return np.where(norms > _ABSORBED * white, norms, np.inf)


def kept_with_noise(pulsar: Pulsar, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
    """Return what `make` gives, which the pulsar's noise model keeps, if it has one."""
    store = pulsar.noise.derived if pulsar.noise else {}
    if key not in store:
        store[key] = make()
    return store[key]
