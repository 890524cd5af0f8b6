"""The peaks of F in one data set, one after another, as the caller subtracts each."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray, Progress, no_progress

CONTENDING = 0.75  # a peak below this share of the best F is not worth a climb
LOUD = 30.0  # from this F on a peak gets the care of a search; below, it is not worth the time
_SAME_FSTAT = 1.0  # a subtraction that moves a peak's F by less has not moved the peak


class Peak(NamedTuple):
    point: Signal
    data: PulsarArray  # in a time slide, with the times at which its samples see this point


def loudest_first(rows: FloatArray, column: int) -> FloatArray:
    return rows[np.argsort(-rows[:, column], kind="stable")]


class Sieve(Protocol):
    """What gives the peaks of F in one data set."""

    def top(self, progress: Progress = no_progress) -> Peak:
        """Return the loudest peak of the data as they are, with all the care of a search."""

    def loudest(self, residual_s: FloatArray) -> Peak:
        """In these residuals, which are the data's less what was found so far."""


class BankSieve(ABC):
    """It keeps the rows of one survey of the bank, so that a further peak costs far less."""

    column: ClassVar[int]  # of F in a row
    climbs: ClassVar[int]  # for each peak, at most

    def __init__(self, data: PulsarArray) -> None:
        self.data = data
        self._rows: FloatArray | None = None

    def loudest(self, residual_s: FloatArray) -> Peak:
        self.data = self.data.with_residuals(residual_s)
        self._load()
        rows = self._refreshed()
        values = rows[:, self.column]
        for at in np.argsort(-values, kind="stable")[: self.climbs]:
            contends = values[at] > CONTENDING * values.max()
            if contends and abs(values[at] - self._tops[at]) > _SAME_FSTAT:
                self._climb(rows[at])
                self._tops[at] = values[at]
        return self._polished(loudest_first(rows, self.column))

    def _refreshed(self) -> FloatArray:
        if self._rows is not None:
            self._place(self._rows)
            # Otherwise what was subtracted had filled the survey's places with its echoes.
            if np.mean(self._rows[:, self.column] > self._surveyed / 2) > 0.25:
                return self._rows
        self._rows = self._survey()
        self._surveyed: FloatArray = self._rows[:, self.column].copy()
        self._tops: FloatArray = np.full(len(self._rows), -np.inf)
        return self._rows

    @abstractmethod
    def _load(self) -> None:
        """Take up the residuals of `data`."""

    @abstractmethod
    def _survey(self) -> FloatArray:
        """The bank's highest peaks, each with a position and its F."""

    @abstractmethod
    def _place(self, rows: FloatArray) -> None:
        """Write each row's F, at its own position or a better one."""

    @abstractmethod
    def _climb(self, row: FloatArray) -> None: ...

    @abstractmethod
    def _polished(self, rows: FloatArray) -> Peak:
        """The top, from a copy of the rows with the loudest first."""
