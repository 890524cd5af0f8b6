"""The loudest candidates in a data release, and the trials to judge them by."""

import warnings
from dataclasses import dataclass
from functools import cached_property

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputWarning
from pta_ringdown.formats.loading import read_data
from pta_ringdown.inference.background import trial_fstat
from pta_ringdown.inference.support import support_of
from pta_ringdown.search.driver import RingdownScan, find_ringdown
from pta_ringdown.search.fstat import fitted_signal
from pta_ringdown.search.settings import SearchRanges
from pta_ringdown.study.cases import Row


@dataclass(frozen=True)
class DataRelease:
    """A folder of feather files or a residual table, with the default noise model."""

    path: str
    exclude: tuple[str, ...]

    @cached_property
    def silent(self) -> PulsarArray:
        """Named as in `ArrayDesign`; the residuals are the real ones."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # `Candidates` gives them, once
            return read_data(self.path, exclude=self.exclude)


@dataclass(frozen=True)
class Candidates:
    """Each candidate is the scan's best once the fits of the louder ones are subtracted."""

    design: DataRelease
    ranges: SearchRanges
    how_many: int
    count: int = 1

    def rows(self, index: int) -> list[Row]:
        data = read_data(self.design.path, exclude=self.design.exclude)
        rows: list[Row] = []
        for rank in range(self.how_many):
            fit = find_ringdown(data, method="scan", ranges=self.ranges)
            support = support_of(data, fit.point)
            leader = support.pulsars[0]
            rows.append(
                {
                    "index": rank,
                    **fit.estimates(),
                    "noise_convention": fit.noise_convention,
                    "pulsar": leader.name,
                    "share": leader.share,
                    "fstat_without": leader.fstat_without,
                    "fstat_without_two": support.fstat_without_two,
                    "rests_on": ", ".join(support.rests_on),
                }
            )
            data = data.with_residuals(data.residual_s - fitted_signal(data, fit.point))
        return rows


@dataclass(frozen=True)
class BackgroundTrials:
    """The same trials as those of `pta-ringdown significance` with this seed."""

    design: DataRelease
    ranges: SearchRanges
    kind: str
    seed: int
    count: int

    def rows(self, index: int) -> list[Row]:
        fstat = trial_fstat(
            self.design.silent, self.kind, RingdownScan(self.ranges), self.seed, index
        )
        return [{"index": index, "fstat": fstat}]
