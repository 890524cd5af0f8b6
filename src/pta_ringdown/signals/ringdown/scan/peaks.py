"""The scan's peaks, one after another."""

import numpy as np

from pta_ringdown.search.peak_finder import LOUD, BankPeakFinder, Peak
from pta_ringdown.signals.ringdown.epoch_kernel import epoch_problem
from pta_ringdown.signals.ringdown.epochs import reduce_to_epochs
from pta_ringdown.signals.ringdown.scan.polish import Effort, maximise_from_best_of, polish
from pta_ringdown.signals.ringdown.scan.refine import DEC, FSTAT, RA, new_maximiser, try_positions
from pta_ringdown.signals.ringdown.scan.scan import Scan
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.units import FloatArray, Progress, no_progress

_PEAKS = 400  # more than a search follows up, since they must last through several subtractions
_RIVAL = 0.6  # of a loud peak's F: a template with more may lie on a higher peak
_EFFORT = Effort(rounds=2, tolerance=0.03)


class RingdownPeaks(BankPeakFinder):
    """The peaks of F in one data set, from one pass over the scan's bank."""

    fstat_column, most_maximised = FSTAT, 16

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan.data)
        self.scan = scan

    def top(self, progress: Progress = no_progress) -> Peak:
        """Return the loudest peak, from a whole scan."""
        return Peak(self.scan.point(self.scan.candidates(progress)[0]), self.data)

    def _point(self, row: FloatArray) -> Intrinsic:
        return self.scan.point(row)

    def _load(self) -> None:
        scan = self.scan
        if not np.array_equal(scan.data.residual_s, self.data.residual_s):
            scan.data, scan.epochs = self.data, reduce_to_epochs(self.data, scan.ranges)
        self._maximiser = new_maximiser(epoch_problem(scan.epochs), scan.low, scan.high)

    def _survey(self) -> FloatArray:
        rows = self.scan.bank_peaks(_PEAKS, no_progress)
        rows[:, [RA, DEC]] = self.scan.skies[0][0]
        self._update_fstats(rows)
        return rows

    def _update_fstats(self, rows: FloatArray) -> None:
        sky = np.vstack([self.scan.skies[0], [0, 0]])
        values = np.empty(len(sky))
        for row in rows:
            sky[-1], row[FSTAT] = row[[RA, DEC]], -1
            try_positions(self._maximiser, row, sky, values)

    def _maximise(self, row: FloatArray) -> None:
        maximise_from_best_of(self.scan.skies[1], _EFFORT, self._maximiser, row[None])

    def _polished(self, rows: FloatArray) -> Peak:
        if rows[0, FSTAT] > LOUD:
            rivals = rows[rows[:, FSTAT] > _RIVAL * rows[0, FSTAT]][: self.scan.density.peaks]
            rows = self.scan.refined(rivals, no_progress)
        else:
            polish(self.scan.skies[1], self._maximiser, rows[:1])
        return Peak(self.scan.point(rows[0]), self.data)
