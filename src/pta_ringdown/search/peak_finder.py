"""The peaks of F in one data set, one after another, as the caller subtracts each.

A bank's peaks are kept as the rows of an array: a point's coordinates, and its F.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.likelihood.red_integral import JointFit
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray, Progress, no_progress

CONTENDING = 0.75  # a peak below this share of the best F is not worth maximising
LOUD = 30.0  # from this F on a peak gets the care of a search; below, it is not worth the time
CONTENDERS = 24  # peaks that are judged again, if the red noise is integrated out
_SAME_FSTAT = 1.0  # a subtraction that moves a peak's F by less has not moved the peak
# The bank is surveyed again unless more than this share of its peaks keep half their F. Otherwise
# most of them were echoes of what has been subtracted, and crowded out the next peak.
_SURVIVING_SHARE = 0.25


class Peak(NamedTuple):
    """A local maximum of F, and the data in which it was found."""

    point: Signal
    data: PulsarArray  # with a time slide's times, and with any noise that the event brings
    joint: JointFit | None = None  # its fit with the red noise integrated out, if that is done


def loudest_first(rows: FloatArray, column: int) -> FloatArray:
    """Return a copy of the rows, in falling order of the F in this column."""
    return rows[np.argsort(-rows[:, column], kind="stable")]


class PeakFinder(Protocol):
    """A source of the peaks of F in one data set."""

    data: PulsarArray  # as it is searched: in a time slide, with that slide's times and residuals

    def top(self, progress: Progress = no_progress) -> Peak:
        """Return the loudest peak of the data as they are, with all the care of a search."""

    def loudest(self, residual_s: FloatArray) -> Peak:
        """Return the loudest peak in these residuals: the data's, less what was found so far."""


class SurveyingFinder(PeakFinder, Protocol):
    """A peak finder of independent pulsars, which also knows their lesser peaks."""

    def contenders(self) -> list[tuple[float, Signal]]:
        """Return the F and the point of the peaks that `loudest` last saw, the loudest first."""


class BankPeakFinder(ABC):
    """A peak finder that keeps the peaks of one pass over a bank, so later peaks cost less."""

    fstat_column: ClassVar[int]
    most_maximised: ClassVar[int]  # the most rows that one call of `loudest` maximises

    def __init__(self, data: PulsarArray) -> None:
        self.data = data
        self._rows: FloatArray | None = None

    def loudest(self, residual_s: FloatArray) -> Peak:
        """Return the loudest peak in these residuals: the data's, less what was found so far.

        F is computed again for the kept rows. Those near the highest F are maximised locally,
        unless that was done before and their F has not changed. The best is then polished.
        """
        self.data = self.data.with_residuals(residual_s)
        self._load()
        rows = self._refreshed()
        values = rows[:, self.fstat_column]
        for at in np.argsort(-values, kind="stable")[: self.most_maximised]:
            contends = values[at] > CONTENDING * values.max()
            if contends and abs(values[at] - self._maximised_fstat[at]) > _SAME_FSTAT:
                self._maximise(rows[at])
                self._maximised_fstat[at] = values[at]
        return self._polished(loudest_first(rows, self.fstat_column))

    def contenders(self) -> list[tuple[float, Signal]]:
        """Return the F and the point of the peaks that `loudest` last saw, the loudest first."""
        assert self._rows is not None
        rows = loudest_first(self._rows, self.fstat_column)
        return [(row[self.fstat_column], self._point(row)) for row in rows[:CONTENDERS]]

    def _refreshed(self) -> FloatArray:
        """Return the kept rows with their F in the present residuals, or those of a new survey."""
        if self._rows is not None:
            self._update_fstats(self._rows)
            survives = self._rows[:, self.fstat_column] > self._surveyed_fstat / 2
            if np.mean(survives) > _SURVIVING_SHARE:
                return self._rows
        self._rows = self._survey()
        self._surveyed_fstat: FloatArray = self._rows[:, self.fstat_column].copy()
        self._maximised_fstat: FloatArray = np.full(len(self._rows), -np.inf)
        return self._rows

    @abstractmethod
    def _point(self, row: FloatArray) -> Signal:
        """Return a row's point."""

    @abstractmethod
    def _load(self) -> None:
        """Prepare the kernels' input from the residuals of `data`."""

    @abstractmethod
    def _survey(self) -> FloatArray:
        """Evaluate the whole bank, and return its highest peaks, each with a position and F."""

    @abstractmethod
    def _update_fstats(self, rows: FloatArray) -> None:
        """Write each row's F, at its own position or a better one."""

    @abstractmethod
    def _maximise(self, row: FloatArray) -> None:
        """Move the row to the top of its peak, in place."""

    @abstractmethod
    def _polished(self, rows: FloatArray) -> Peak:
        """Return the best peak after a last, careful maximisation. Rows come loudest first."""
