"""Where and how to search. The defaults are those of Tao, Wang & Mohanty (2025)."""

import math
from dataclasses import asdict, dataclass, replace

from pta_ringdown.errors import InputError
from pta_ringdown.units import DAYS_PER_YEAR, RAD_PER_YEAR_PER_HZ, SECONDS_PER_DAY

Interval = tuple[float, float]
_NYQUIST_HZ = 1 / (2 * 14 * SECONDS_PER_DAY)


@dataclass(frozen=True)
class SearchRanges:
    """Lowest and highest value of each intrinsic parameter. No `t0_mjd` means the data's span."""

    ra_deg: Interval = (0.0, 360.0)
    dec_deg: Interval = (-90.0, 90.0)
    frequency_hz: Interval = (2 / RAD_PER_YEAR_PER_HZ, 10 * _NYQUIST_HZ)
    tau_days: Interval = (7.9187e-4 * DAYS_PER_YEAR, 3.2451 * DAYS_PER_YEAR)
    t0_mjd: Interval | None = None

    def __post_init__(self) -> None:
        for name, interval in asdict(self).items():
            if interval is None:
                continue
            low, high = interval
            place = f"The search range of {name}, {low:g} to {high:g},"
            if not (math.isfinite(low) and math.isfinite(high) and low <= high):
                raise InputError(f"{place} is empty. Give two finite numbers, the lower first.")
            if name in ("frequency_hz", "tau_days") and low <= 0:
                raise InputError(f"{place} must be positive.")
            if name == "dec_deg" and (low < -90 or high > 90):
                raise InputError(f"{place} must lie between -90 and 90.")

    def start_times(self, first_mjd: float, last_mjd: float) -> Interval:
        """The range of t0 for data with this span."""
        if self.t0_mjd is None:
            return first_mjd, last_mjd
        if self.t0_mjd[0] > last_mjd:
            raise InputError(
                f"The search range of t0_mjd starts at {self.t0_mjd[0]:g}, after the last sample "
                f"at MJD {last_mjd:.1f}. It is empty of data."
            )
        return self.t0_mjd

    def over(self, first_mjd: float, last_mjd: float) -> "SearchRanges":
        """These ranges with that of t0 filled in."""
        return replace(self, t0_mjd=self.start_times(first_mjd, last_mjd))


@dataclass(frozen=True)
class SwarmSettings:
    """The particle swarms. Speed limits are fractions of each parameter's range."""

    runs: int = 8
    particles: int = 40
    steps: int = 2000
    neighbourhood: int = 3
    cognitive: float = 2.0
    social: float = 2.0
    initial_inertia: float = 0.9
    final_inertia: float = 0.4
    initial_speed_limit: float = 0.5
    speed_limit: float = 0.2
    logarithmic: bool = False  # move in the logarithms of frequency and tau, not only start so

    def __post_init__(self) -> None:
        for name in ("runs", "particles", "steps", "neighbourhood", "speed_limit"):
            if not getattr(self, name) > 0:
                raise InputError(
                    f"The swarm's {name} is {getattr(self, name)}. It must be positive."
                )
        if self.neighbourhood > self.particles:
            raise InputError(
                f"The swarm's neighbourhood of {self.neighbourhood} exceeds its "
                f"{self.particles} particles."
            )
