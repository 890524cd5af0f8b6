"""The limits of one data set, for each mass."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pta_ringdown.errors import InputError, warn
from pta_ringdown.inference.detection.background import CONFIDENCE
from pta_ringdown.inference.limits.mass_limit import MassLimit
from pta_ringdown.inference.limits.reach import NSIDE, Sources, sky_pixels, statistic_to_beat
from pta_ringdown.physics.cosmology import COSMOLOGY
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.simulate.injection import BinaryPopulation
from pta_ringdown.storage.checkpoint import Checkpoint
from pta_ringdown.storage.result import Result, table_of
from pta_ringdown.units import Progress, no_progress

if TYPE_CHECKING:
    from pandas import DataFrame

_MASSES_IN_REPR = 8
_BATCH = 20  # sources in one part of a checkpoint
_SOURCES_PER_SKY_SOURCE = 10  # the map needs only a median, and tries each source in every pixel
_MOST_SKY_SOURCES = 15  # more would make the map a large share of the work
_CHECK_CHANCE = 0.01  # of a warning that too few checks were found, when the distances are right
_SKY_COST, _CHECK_COST = 15, 50  # over one source's, for the progress bar
_UNSEEN_SHARE = 0.01  # of the sources; more that merge after the data can move the 95% distance


@dataclass(frozen=True, eq=False)
class Limits(Result):
    """The distances and rates at which binaries would have outranked the best candidate.

    Attributes
    ----------
    masses : tuple of MassLimit
        One for each mass, in rising order. Each has `total_mass_msun` (redshifted),
        `distance_95_mpc` and `distance_50_mpc`, which 95% and half of the binaries reach, and
        `rate_per_gpc3_yr`, the 95% upper limit on their rate. `distance_95_is_rough` asks for
        more sources.
    statistic : float
        The ranking statistic of the best candidate that passes the vetoes.
    signal : str
        The name of the signal that was searched for.
    noise_convention : str
        How the noise values were read.
    refit_noise : bool
        Whether any pulsar's red noise was fitted again for each source.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> ranges = pta.SearchRanges(frequency_hz=(3e-7, 5e-7), tau_days=(20, 40))
    >>> data = pta.example_array()
    >>> result = pta.limits(data, ranges=ranges, masses_msun=[4.5e10], sources=20, checks=0)
    >>> print(result.to_dataframe()[["total_mass_msun", "sources"]])
       total_mass_msun  sources
    0     4.500000e+10       20
    """

    masses: tuple[MassLimit, ...]
    statistic: float
    signal: str
    noise_convention: str
    refit_noise: bool = False

    def content(self) -> dict[str, Any]:
        """Return the population and each mass's limit as JSON values."""
        population = self.masses[0].population
        return {
            "signal": self.signal,
            "noise_convention": self.noise_convention,
            "refit_noise": self.refit_noise,
            "statistic": self.statistic,
            "confidence": CONFIDENCE,
            "cosmology": COSMOLOGY,
            "mass_ratio": population.mass_ratio[0],
            "range_mjd": list(population.merger_mjd),
            "nside": NSIDE,
            "limits": [limit.as_dict() for limit in self.masses],
        }

    def to_dataframe(self) -> "DataFrame":
        """Return the limits as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each mass, with its distances in Mpc and its rate per Gpc^3 and year. Columns
            with `low` and `high` in their names are the 95% Monte Carlo intervals.
        """
        return table_of(limit.as_dict() for limit in self.masses)

    def __repr__(self) -> str:
        shown = self.masses[:_MASSES_IN_REPR]
        reach = ", ".join(
            f"{x.total_mass_msun:.3g}: {'roughly ' * x.distance_95_is_rough}{x.distance_95_mpc:.3g}"
            for x in shown
        )
        more = ", ..." if len(shown) < len(self.masses) else ""
        return f"Limits({self.signal}; by mass, 95% within (Mpc) {{{reach}{more}}})"

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Rebuild the result from the keys of `as_dict`.

        Older files do not give their sky, and held the noise fixed.
        """
        sky = values.get("provenance", {}).get("settings", {}).get("ranges", vars(Ranges()))
        ends = sky["ra_deg"], sky["dec_deg"], [values["mass_ratio"]] * 2, values["range_mjd"]
        population = BinaryPopulation(*((low, high) for low, high in ends))
        masses = tuple(MassLimit.from_dict(population, one) for one in values["limits"])
        noise = values["noise_convention"], values.get("refit_noise", False)
        return cls(masses, values["statistic"], values["signal"], *noise)


def set_limits(
    binaries: Sources,
    masses_msun: Sequence[float],
    sources: int,
    checks: int,
    threads: int,
    checkpoint: str | Path | None,
    progress: Progress,
) -> Limits:
    """Find the best candidate, and then how far sources of each mass would have outranked it."""
    ranking, masses = binaries.ranking, searched_masses(binaries, masses_msun)
    _warn_of_late_mergers(binaries.population, ranking.data.mjd.max())
    inputs = ranking.data, ranking.search.ranges, binaries.seed, binaries.mass_ratio
    done = Checkpoint(checkpoint, "limits", *inputs, binaries.refit_noise)
    first = {"statistic": partial(statistic_to_beat, ranking, threads)}
    (to_beat,) = done.run(first, 1, lambda _: progress(0))

    def advance(fraction: float) -> None:
        progress(fraction / len(masses))

    found = tuple(
        limit_at(binaries, mass, sources, checks, to_beat, done, threads, advance)
        for mass in masses
    )
    _warn_of_failed_checks([check for limit in found for check in limit.checks])
    noise = ranking.data.noise_convention, binaries.refit is not None
    return Limits(found, to_beat, ranking.model.name, *noise)


def limit_at(
    binaries: Sources,
    mass: float,
    sources: int,
    checks: int,
    to_beat: float,
    done: Checkpoint,
    threads: int = 1,
    progress: Progress = no_progress,
) -> MassLimit:
    """Return one mass's limit: its sources' reaches, the map of the reach, and the checks.

    The map is NaN where the search does not look. `to_beat` is the best candidate's statistic.
    """
    sky_sources = min(max(sources // _SOURCES_PER_SKY_SOURCE, 1), _MOST_SKY_SOURCES)
    costs = np.array([sources, _SKY_COST * sky_sources, _CHECK_COST * checks])

    def run(stage: int, tasks: Mapping[str, Callable[[], Any]]) -> list[Any]:
        return done.run(tasks, threads, lambda part: progress(part * costs[stage] / costs.sum()))

    reach = np.concatenate(run(0, _reach_tasks(binaries, mass, sources, to_beat)))
    on_sky = {
        f"sky/{mass!r}/{at}": partial(_sky_reach, binaries, mass, at, to_beat)
        for at in range(sky_sources)
    }
    ranges, inside = (
        binaries.population,
        binaries.ranking.search.ranges.holds_position(*sky_pixels()),
    )
    sky = np.where(inside, np.median(run(1, on_sky), axis=0), np.nan)
    event_mjd = np.array([binaries.at_1_mpc(mass, at).point.event_mjd for at in range(sources)])
    limit = MassLimit.of_reaches(mass, ranges, reach, sky).with_times(event_mjd)
    mpc = limit.distance_95_mpc
    searches = {
        f"check/{mass!r}/{mpc!r}/{at}": partial(binaries.found_by_search, mass, at, mpc, to_beat)
        for at in range(checks if mpc else 0)
    }
    return replace(limit, checks=tuple(run(2, searches)))


def searched_masses(binaries: Sources, given: Sequence[float]) -> list[float]:
    """Return the given masses, or else the signal's default ones that the search covers."""
    model = binaries.ranking.model
    wanted = sorted(map(float, set(given or model.limit_masses_msun)))
    masses = [mass for mass in wanted if binaries.is_searched(mass)]
    if not masses or (given and masses != wanted):
        outside = ", ".join(f"{mass:g}" for mass in wanted if mass not in masses)
        raise InputError(
            f"The search's ranges do not cover a {model.name} of total mass {outside}, mass "
            f"ratio {binaries.mass_ratio:g} and no spin. Give other masses, or widen the ranges."
        )
    return masses


def _reach_tasks(
    binaries: Sources, mass: float, count: int, to_beat: float
) -> dict[str, Callable[[], Any]]:
    """Return the tasks that find the sources' reaches, by their keys in a checkpoint."""

    def reaches(indices: range) -> list[float]:
        return [binaries.reach_mpc(mass, index, to_beat) for index in indices]

    batches = (range(first, min(first + _BATCH, count)) for first in range(0, count, _BATCH))
    return {f"reach/{mass!r}/{one[0]}-{one[-1]}": partial(reaches, one) for one in batches}


def _sky_reach(binaries: Sources, mass: float, index: int, to_beat: float) -> list[float]:
    """Return one source's reach in each pixel, to three digits, which keeps a checkpoint small."""
    return [float(f"{mpc:.3g}") for mpc in binaries.sky_reach_mpc(mass, index, to_beat)]


def _warn_of_failed_checks(checks: Sequence[bool]) -> None:
    """Warn if full searches found too few of the sources of which they should find 95%."""
    from scipy import stats

    if stats.binom.cdf(sum(checks), len(checks), CONFIDENCE) < _CHECK_CHANCE:
        warn(
            f"Full searches found only {sum(checks)} of {len(checks)} sources at the 95% "
            "distances, so those distances are too large for these data."
        )


def _warn_of_late_mergers(population: BinaryPopulation, last_mjd: float) -> None:
    start, end = population.merger_mjd
    if end - last_mjd > _UNSEEN_SHARE * (end - start):
        share = min((end - last_mjd) / (end - start or 1), 1)
        warn(
            f"{share:.0%} of the sources merge after the last sample, at MJD {last_mjd:.1f}. The "
            "data see only their beginnings, so they lower the distances."
        )
