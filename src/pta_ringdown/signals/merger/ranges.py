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
    """The lowest and the highest value of each parameter in a search for a merger.

    Parameters
    ----------
    ra_deg, dec_deg : pair of float
        The position, in degrees. The default is the whole sky.
    total_mass_msun : pair of float, default (1e9, 1e11)
        The redshifted total mass, in solar masses. Lighter binaries need far more templates.
    mass_ratio : pair of float, default (1, 8)
        The heavier mass over the lighter, within 1 to 15.
    spin : pair of float, default (-0.8, 0.8)
        Each black hole's dimensionless spin along the orbit's axis, within -0.9 to 0.9.
    merger_mjd : pair of float, optional
        The merger time, as an MJD. The default is the data's span. It may run past their end, where
        only the inspiral is seen.

    Examples
    --------
    >>> from pta_ringdown import MergerRanges
    >>> ranges = MergerRanges(total_mass_msun=(1e10, 6e10), spin=(0, 0))
    >>> ranges.times(58000, 60000)
    (58000.0, 60000.0)
    """

    total_mass_msun: Interval = (1e9, 1e11)
    mass_ratio: Interval = (1.0, 8.0)
    spin: Interval = (-0.8, 0.8)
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
