"""Where to search for a ringdown. The defaults are those of Tao, Wang & Mohanty (2025)."""

from dataclasses import dataclass
from typing import ClassVar

from pta_ringdown.errors import InputError
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import DAYS_PER_YEAR, RAD_PER_YEAR_PER_HZ, SECONDS_PER_DAY, Interval

_NYQUIST_HZ = 1 / (2 * 14 * SECONDS_PER_DAY)  # of one pulsar that is timed every two weeks


@dataclass(frozen=True)
class SearchRanges(Ranges):
    """The lowest and the highest value of each parameter in a search for a ringdown.

    The defaults are those of Tao, Wang & Mohanty (2025).

    Parameters
    ----------
    ra_deg, dec_deg : pair of float
        The position, in degrees. The default is the whole sky.
    frequency_hz : pair of float
        The frequency, in Hz. The default is 1.0e-8 to 4.1e-6.
    tau_days : pair of float
        The damping time, in days. The default is 0.29 to 1185.
    t0_mjd : pair of float, optional
        The start time, as an MJD. The default is the data's span.

    Examples
    --------
    >>> from pta_ringdown import SearchRanges
    >>> ranges = SearchRanges(frequency_hz=(1e-7, 9e-7), tau_days=(10, 90))
    >>> ranges.times(58000, 60000)
    (58000.0, 60000.0)
    """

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

    start_times = times  # a public name for the same method
