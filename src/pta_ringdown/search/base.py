"""What every signal's search offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.sieve import Peak, Sieve
from pta_ringdown.units import FloatArray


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

    def fit(self, data: PulsarArray, point: Signal) -> SignalFit:
        """What is reported of a point that the search found."""
        return SignalFit(fstat(data, point), point)

    def slid_fstat(self, data: PulsarArray, rng: np.random.Generator) -> float:
        """The loudest F once the pulsars no longer agree on the time."""
        return self(time_slide(data, rng)).fstat

    def sieve(
        self, data: PulsarArray, slide: np.random.Generator | None = None, threads: int = 1
    ) -> Sieve | None:
        """For a list of candidates, in these data or a time slide. `None` if it can hold none."""
        return Repeated(self, data if slide is None else time_slide(data, slide))


@dataclass
class Repeated:
    """The sieve of a search that has no faster one."""

    search: Search
    data: PulsarArray

    def loudest(self, residual_s: FloatArray) -> Peak:
        data = self.data.with_residuals(residual_s)
        return Peak(self.search(data).point, data)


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
