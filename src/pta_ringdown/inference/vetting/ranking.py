"""The one path from residuals to ranked events, for data, backgrounds and injections alike."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.background import trial_of
from pta_ringdown.inference.vetting.evidence import Evidence, evidence_of
from pta_ringdown.inference.vetting.sums import Layout, Sums, sums_at
from pta_ringdown.inference.vetting.vetoes import statistic_of, vetoes_of
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.base import Search
from pta_ringdown.units import FloatArray

DEEPEST = 50  # events that are looked through for one that passes
_FAINTEST = 0.5  # of F; only data without noise have less

Slide = np.random.Generator | None  # what draws a time slide, if the data are to be slid


@dataclass(frozen=True, eq=False)
class Event:
    """`data` holds the residuals less the events that were found before this one."""

    point: Signal
    data: PulsarArray
    evidence: Evidence
    vetoes: tuple[str, ...]
    statistic: float
    ceiling: float  # the least F so far, which no later event's statistic exceeds

    @property
    def standing(self) -> float:
        """What a background or an injection has to beat."""
        return 0.0 if self.vetoes else self.statistic


class Ranking:
    """Set up for one array's times and noise. It then serves any residuals."""

    def __init__(self, data: PulsarArray, search: Search) -> None:
        self.data, self.search, self.layout = data, search.within(data), Layout(data)

    def ranked(self, residual_s: FloatArray, count: int, threads: int = 1) -> list[Event]:
        """The best event and the loudest others, `count` in all; the best first."""
        events = self.examined(residual_s, count, threads=threads)
        loudest = sorted(events[1:], key=lambda event: -event.evidence.fstat[0])[: count - 1]
        return events[:1] + [event for event in events if event in loudest]

    def best(self, residual_s: FloatArray, slide: Slide = None) -> Event | None:
        return next(iter(self.examined(residual_s, slide=slide)), None)

    def examined(
        self, residual_s: FloatArray, count: int = 1, slide: Slide = None, threads: int = 1
    ) -> list[Event]:
        """The loudest `count` events, and more until the best of all is known; the best first."""
        found: list[Event] = []
        for event in self._events(residual_s, slide, threads):
            found.append(event)
            settled = max(one.standing for one in found) >= event.ceiling
            if len(found) >= (count if settled else max(count, DEEPEST)):
                break
        return sorted(found, key=lambda event: (bool(event.vetoes), -event.statistic))

    def trial(self, kind: str, seed: int, index: int) -> Event | None:
        """The best event of one trial of a background."""
        data, slide = trial_of(self.data, kind, seed, index)
        return self.best(data.residual_s, slide)

    def vetted(
        self, data: PulsarArray, point: Signal, ceiling: float = np.inf
    ) -> tuple[Event, Sums]:
        sums = sums_at(self.layout, data, point, data.residual_s[None])
        evidence = evidence_of(sums, antenna_pattern(point.ra_deg, point.dec_deg, data.directions))
        ceiling = min(ceiling, float(evidence.fstat[0]))
        statistic = min(ceiling, float(statistic_of(evidence)[0]))
        vetoes = vetoes_of(evidence, data, point)
        return Event(point, data, evidence, vetoes, statistic, ceiling), sums

    def _events(self, residual_s: FloatArray, slide: Slide, threads: int) -> Iterator[Event]:
        sieve = self.search.sieve(self.data.with_residuals(residual_s), slide, threads)
        ceiling = np.inf
        while sieve:
            point, data = sieve.loudest(residual_s)
            event, sums = self.vetted(data, point, ceiling)
            if (ceiling := event.ceiling) < _FAINTEST:
                return
            yield event
            # Subtracting a glitch's coherent fit would print its negative on the other pulsars.
            residual_s = residual_s - sums.own_fits(self.layout.owner)
