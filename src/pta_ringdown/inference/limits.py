"""What the data rule out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError, warn
from pta_ringdown.formats.records import FORMAT_VERSION, write_json
from pta_ringdown.inference.background import CONFIDENCE
from pta_ringdown.inference.effort import check_effort
from pta_ringdown.inference.mass_limit import MassLimit
from pta_ringdown.inference.reach import NSIDE, Sources, sky_pixels, statistic_to_beat
from pta_ringdown.inference.vetting.ranking import Ranking
from pta_ringdown.physics.cosmology import COSMOLOGY
from pta_ringdown.search.driver import prepared
from pta_ringdown.search.settings import Ranges
from pta_ringdown.storage.checkpoint import Checkpoint
from pta_ringdown.threads import one_blas_thread

DEFAULT_MASSES_MSUN = {
    "ringdown": (5e9, 1e10, 2e10, 5e10, 1e11, 2e11),
    "merger": (2e9, 5e9, 1e10, 2e10, 5e10, 1e11),
}
FEWEST_SOURCES = 20  # fewer have no fifth percentile
_BATCH = 20  # sources in one part of a checkpoint
_SOURCES_PER_SKY_SOURCE = 10
_CHECK_CHANCE = 0.01  # fewer finds than this allows are warned of
_SKY_COST, _CHECK_COST = 0.6, 25  # over one source's, for the progress bar


@dataclass(frozen=True, eq=False)
class Limits:
    """For each mass, what would have outranked the best candidate, whose `statistic` this is."""

    masses: tuple[MassLimit, ...]
    statistic: float
    signal: str
    noise_convention: str

    def as_dict(self) -> dict[str, Any]:
        population = self.masses[0].population
        return {
            "format_version": FORMAT_VERSION,
            "signal": self.signal,
            "noise_convention": self.noise_convention,
            "statistic": self.statistic,
            "confidence": CONFIDENCE,
            "cosmology": COSMOLOGY,
            "mass_ratio": population.mass_ratio[0],
            "range_mjd": list(population.merger_mjd or ()),
            "nside": NSIDE,
            "limits": [limit.as_dict() for limit in self.masses],
        }

    def save(self, path: str | Path) -> None:
        """Write `as_dict` as JSON."""
        write_json(path, self.as_dict())


def limits(
    data: PulsarArray,
    *,
    signal: str = "ringdown",
    ranges: Ranges | None = None,
    masses_msun: Sequence[float] = (),
    mass_ratio: float = 1.0,
    sources: int = 300,
    checks: int = 10,
    seed: int = 0,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Limits:
    """Inject `sources` binaries of each redshifted total mass into the residuals.

    `checks` more of each are then put at the 95% distance, and given a full search. With a
    `checkpoint` file or folder, finished parts are kept there and not run again.
    """
    if sources < FEWEST_SOURCES or min(checks, seed, threads - 1) < 0:
        raise InputError(
            f"sources start at {FEWEST_SOURCES}, checks and seed at 0, and threads at 1."
        )
    check_effort(sources=sources, checks=checks)
    ranking = Ranking(*prepared(data, signal, ranges))
    population = Sources(ranking, signal, mass_ratio, seed)
    masses = searched_masses(population, masses_msun)
    done = Checkpoint(checkpoint, "limits", data, ranking.search.settings(), seed, mass_ratio)
    with one_blas_thread():
        first = {"statistic": partial(statistic_to_beat, ranking, threads)}
        (to_beat,) = done.run(first, 1, lambda _: progress(0))
        found = tuple(
            limit_at(
                population,
                mass,
                sources,
                checks,
                to_beat,
                done,
                threads,
                lambda fraction: progress(fraction / len(masses)),
            )
            for mass in masses
        )
    _doubt_the_shortcut([check for limit in found for check in limit.checks])
    return Limits(found, to_beat, signal, data.noise_convention)


def limit_at(
    population: Sources,
    mass: float,
    sources: int,
    checks: int,
    to_beat: float,
    done: Checkpoint,
    threads: int = 1,
    progress: Callable[[float], None] = lambda fraction: None,
) -> MassLimit:
    """The map is left empty where the search does not look."""
    costs = np.array([sources, _SKY_COST * sources, _CHECK_COST * checks])

    def run(stage: int, tasks: Mapping[str, Callable[[], Any]]) -> list[Any]:
        return done.run(tasks, threads, lambda part: progress(part * costs[stage] / costs.sum()))

    reach = np.concatenate(run(0, _reach_tasks(population, mass, sources, to_beat)))
    on_sky = {
        f"sky/{mass!r}/{at}": partial(_sky_reach, population, mass, at, to_beat)
        for at in range(max(sources // _SOURCES_PER_SKY_SOURCE, 1))
    }
    ranges, (ra, dec) = population.ranges, sky_pixels()
    (west, east), (south, north) = ranges.ra_deg, ranges.dec_deg
    inside = ((ra - west) % 360 <= east - west) & (dec >= south) & (dec <= north)
    sky = np.where(inside, np.median(run(1, on_sky), axis=0), np.nan)
    limit = MassLimit(mass, ranges, reach, sky)
    mpc = limit.distance_95_mpc
    searches = {
        f"check/{mass!r}/{mpc!r}/{at}": partial(population.found_by_search, mass, at, mpc, to_beat)
        for at in range(checks if mpc else 0)
    }
    return replace(limit, checks=tuple(run(2, searches)))


def searched_masses(population: Sources, given: Sequence[float]) -> list[float]:
    """The given masses, or those of the default ones that the search covers."""
    wanted = sorted(map(float, set(given or DEFAULT_MASSES_MSUN[population.signal])))
    masses = [mass for mass in wanted if population.is_searched(mass)]
    if not masses or (given and masses != wanted):
        outside = ", ".join(f"{mass:g}" for mass in wanted if mass not in masses)
        raise InputError(
            f"The search's ranges do not cover a {population.signal} of total mass {outside}, mass "
            f"ratio {population.mass_ratio:g} and no spin. Give other masses, or widen the ranges."
        )
    return masses


def _reach_tasks(
    population: Sources, mass: float, count: int, to_beat: float
) -> dict[str, Callable[[], Any]]:
    def reaches(indices: range) -> list[float]:
        return [population.reach_mpc(mass, index, to_beat) for index in indices]

    batches = (range(first, min(first + _BATCH, count)) for first in range(0, count, _BATCH))
    return {f"reach/{mass!r}/{one[0]}-{one[-1]}": partial(reaches, one) for one in batches}


def _sky_reach(population: Sources, mass: float, index: int, to_beat: float) -> list[float]:
    return [float(f"{mpc:.3g}") for mpc in population.sky_reach_mpc(mass, index, to_beat)]


def _doubt_the_shortcut(checks: Sequence[bool]) -> None:
    from scipy import stats

    if stats.binom.cdf(sum(checks), len(checks), CONFIDENCE) < _CHECK_CHANCE:
        warn(
            f"Full searches found only {sum(checks)} of {len(checks)} sources at the 95% "
            "distances, so those distances are too large for these data."
        )
