"""What every signal's search offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.sieve import Peak, Sieve
from pta_ringdown.units import FloatArray, Progress, no_progress

if TYPE_CHECKING:
    from pta_ringdown.search.model import SignalModel

Slide = np.random.Generator | None  # what draws a time slide, if the data are to be slid


class Search(ABC):
    """A deterministic search, set up for one array's times and noise. It serves any residuals."""

    def __init__(self, model: "SignalModel", data: PulsarArray, ranges: Any) -> None:
        self.model, self.ranges = model, ranges.over(data.mjd.min(), data.mjd.max())

    @abstractmethod
    def sieve(self, data: PulsarArray, slide: Slide = None, threads: int = 1) -> Sieve | None:
        """Return the peaks of F in these data or in a time slide, or `None` if there are none."""

    def fit(self, data: PulsarArray, point: Any) -> SignalFit:
        """Return what is reported of a point that the search found."""
        return self.model.fit(data, point)

    def __call__(
        self, data: PulsarArray, threads: int = 1, progress: Progress = no_progress
    ) -> SignalFit:
        """Return the fit of the loudest event."""
        sieve = self.sieve(data, threads=threads)
        assert sieve, "only a slide can leave the ranges empty"
        return self.fit(data, sieve.top(progress).point)


class RepeatedSearch(Search):
    """A search that can only give the loudest point. Each further peak costs a whole search."""

    @abstractmethod
    def best_point(self, data: PulsarArray) -> Signal:
        """Return the point within `ranges` at which F is largest."""

    def sieve(self, data: PulsarArray, slide: Slide = None, threads: int = 1) -> Sieve:
        return _RepeatingSieve(self, data if slide is None else time_slide(data, slide))


@dataclass
class _RepeatingSieve:
    search: RepeatedSearch
    data: PulsarArray

    def top(self, progress: Progress = no_progress) -> Peak:
        return self.loudest(self.data.residual_s)

    def loudest(self, residual_s: FloatArray) -> Peak:
        data = self.data.with_residuals(residual_s)
        return Peak(self.search.best_point(data), data)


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
