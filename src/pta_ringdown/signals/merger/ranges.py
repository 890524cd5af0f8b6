"""Where to search for a merger."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from pta_ringdown.errors import InputError
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.signals.merger.waveform import LIMITS
from pta_ringdown.units import Interval


@dataclass(frozen=True)
class MergerRanges(Ranges):
    """As `SearchRanges`, for a `Merger`. No `merger_mjd` means the data's span."""

    total_mass_msun: Interval = (1e9, 1e11)
    mass_ratio: Interval = (1.0, 8.0)
    spin: Interval = (-0.8, 0.8)  # of either black hole
    merger_mjd: Interval | None = None

    bounds: ClassVar[Mapping[str, Interval]] = {"spin": LIMITS["spin1"], **LIMITS}

    def times(self, first_mjd: float, last_mjd: float) -> Interval:
        """Return the range of merger times for data with this span."""
        if self.merger_mjd and self.merger_mjd[1] <= first_mjd < last_mjd:
            raise InputError(
                f"The search range of merger_mjd ends at {self.merger_mjd[1]:g}, before the first "
                f"sample at MJD {first_mjd:.1f}. A merger that early leaves no trace."
            )
        return super().times(first_mjd, last_mjd)
