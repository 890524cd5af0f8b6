"""Where to search for a ringdown. The defaults are those of Tao, Wang & Mohanty (2025)."""

from dataclasses import dataclass
from typing import ClassVar

from pta_ringdown.errors import InputError
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import DAYS_PER_YEAR, RAD_PER_YEAR_PER_HZ, SECONDS_PER_DAY, Interval

_NYQUIST_HZ = 1 / (2 * 14 * SECONDS_PER_DAY)  # of one pulsar that is timed every two weeks


@dataclass(frozen=True)
class SearchRanges(Ranges):
    """Lowest and highest value of each intrinsic parameter. No `t0_mjd` means the data's span."""

    frequency_hz: Interval = (2 / RAD_PER_YEAR_PER_HZ, 10 * _NYQUIST_HZ)
    tau_days: Interval = (7.9187e-4 * DAYS_PER_YEAR, 3.2451 * DAYS_PER_YEAR)
    t0_mjd: Interval | None = None

    positive: ClassVar[tuple[str, ...]] = ("frequency_hz", "tau_days")

    def times(self, first_mjd: float, last_mjd: float) -> Interval:
        """Return the range of t0 for data with this span."""
        if self.t0_mjd and self.t0_mjd[0] > last_mjd:
            raise InputError(
                f"The search range of t0_mjd starts at {self.t0_mjd[0]:g}, after the last sample "
                f"at MJD {last_mjd:.1f}. It is empty of data."
            )
        return super().times(first_mjd, last_mjd)

    start_times = times
