"""Where and how to search. The ringdown's defaults are those of Tao, Wang & Mohanty (2025)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.physics.merger import LIMITS
from pta_ringdown.units import DAYS_PER_YEAR, RAD_PER_YEAR_PER_HZ, SECONDS_PER_DAY

Interval = tuple[float, float]
_NYQUIST_HZ = 1 / (2 * 14 * SECONDS_PER_DAY)
_LARGEST_SWARM = {"runs": 100_000, "particles": 100_000, "steps": 1_000_000}


def _check(ranges: Any, limits: Mapping[str, Interval], positive: Sequence[str] = ()) -> None:
    for name, interval in asdict(ranges).items():
        if interval is None:
            continue
        (low, high), (least, most) = interval, limits.get(name, (-math.inf, math.inf))
        place = f"The search range of {name}, {low:g} to {high:g},"
        if not (math.isfinite(low) and math.isfinite(high) and low <= high):
            raise InputError(f"{place} is empty. Give two finite numbers, the lower first.")
        if name in positive and low <= 0:
            raise InputError(f"{place} must be positive.")
        if low < least or high > most:
            raise InputError(f"{place} must lie between {least:g} and {most:g}.")


@dataclass(frozen=True)
class SearchRanges:
    """Lowest and highest value of each intrinsic parameter. No `t0_mjd` means the data's span."""

    ra_deg: Interval = (0.0, 360.0)
    dec_deg: Interval = (-90.0, 90.0)
    frequency_hz: Interval = (2 / RAD_PER_YEAR_PER_HZ, 10 * _NYQUIST_HZ)
    tau_days: Interval = (7.9187e-4 * DAYS_PER_YEAR, 3.2451 * DAYS_PER_YEAR)
    t0_mjd: Interval | None = None

    def __post_init__(self) -> None:
        _check(self, {"dec_deg": (-90, 90)}, positive=("frequency_hz", "tau_days"))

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
class MergerRanges:
    """As `SearchRanges`, for a `Merger`. No `merger_mjd` means the data's span."""

    ra_deg: Interval = (0.0, 360.0)
    dec_deg: Interval = (-90.0, 90.0)
    total_mass_msun: Interval = (1e9, 1e11)
    mass_ratio: Interval = (1.0, 8.0)
    spin: Interval = (-0.8, 0.8)  # of either black hole
    merger_mjd: Interval | None = None

    def __post_init__(self) -> None:
        _check(self, {"dec_deg": (-90, 90), "spin": LIMITS["spin1"], **LIMITS})

    def times(self, first_mjd: float, last_mjd: float) -> Interval:
        """The range of merger times for data with this span."""
        if self.merger_mjd and self.merger_mjd[1] <= first_mjd:
            raise InputError(
                f"The search range of merger_mjd ends at {self.merger_mjd[1]:g}, before the first "
                f"sample at MJD {first_mjd:.1f}. A merger that early leaves no trace."
            )
        return self.merger_mjd or (float(first_mjd), float(last_mjd))

    def over(self, first_mjd: float, last_mjd: float) -> "MergerRanges":
        """These ranges with that of the merger time filled in."""
        return replace(self, merger_mjd=self.times(first_mjd, last_mjd))


Ranges = SearchRanges | MergerRanges
SIGNALS: dict[str, type[Ranges]] = {"ringdown": SearchRanges, "merger": MergerRanges}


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
        for name, most in _LARGEST_SWARM.items():
            if getattr(self, name) > most:
                raise InputError(
                    f"The swarm's {getattr(self, name):,} {name} are too many. "
                    f"The limit is {most:,}."
                )
        if self.neighbourhood > self.particles:
            raise InputError(
                f"The swarm's neighbourhood of {self.neighbourhood} exceeds its "
                f"{self.particles} particles."
            )
