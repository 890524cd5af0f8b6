"""What every signal's search offers."""

import functools
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.fit import SignalFit


class Search(ABC):
    """A deterministic search for one signal model: all that a background needs of it."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What its results depend on besides the data, as JSON values."""

    @abstractmethod
    def __call__(self, data: PulsarArray, threads: int = 1) -> SignalFit: ...

    def within(self, data: PulsarArray) -> "Search":
        """With the ranges that these data imply made explicit, so that trials share them."""
        return self

    def slid_fstat(self, data: PulsarArray, rng: np.random.Generator) -> float:
        """The loudest F once the pulsars no longer agree on the time."""
        return self(time_slide(data, rng)).fstat


def time_slide(data: PulsarArray, rng: np.random.Generator) -> PulsarArray:
    """Shift each pulsar by its own random time, around a circle as long as its data.

    That breaks a signal's coherence, and keeps each pulsar's glitches and noise.
    """
    pulsars = []
    for pulsar in data.pulsars:
        first, times = pulsar.mjd.min(), np.unique(pulsar.mjd).size
        period = np.ptp(pulsar.mjd) * times / (times - 1) if times > 1 else 1.0
        pulsars.append(
            replace(pulsar, mjd=first + (pulsar.mjd - first + rng.uniform(0, period)) % period)
        )
    return PulsarArray(tuple(pulsars))


def one_blas_thread() -> Any:
    """A context. Idle BLAS threads spin, and their number would change the rounding."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
