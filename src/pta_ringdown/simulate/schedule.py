"""When each pulsar is timed: once in each cadence, with a truncated Cauchy jitter.

The pulsars fall into groups that take turns, evenly through the cadence. The members of a group are
timed together and share its jitter. In staggered timing (Wang, Mohanty & Qian 2021) each pulsar is
a group. In synchronous timing all pulsars are one group. In sessions each telescope is a group, and
times its pulsars one after another.
"""

import math
from dataclasses import dataclass

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.data.observations import Observations
from pta_ringdown.errors import listed, warn
from pta_ringdown.formats.size_limits import check_counts
from pta_ringdown.units import DAYS_PER_YEAR, FloatArray, IntArray

STAGGERED, SYNCHRONOUS, SESSIONS = "staggered", "synchronous", "sessions"
_SESSION_DAYS = 0.4  # in which a telescope times all its pulsars


@dataclass(frozen=True)
class Schedule:
    """The times of all observations. The study's times in years count from `start_mjd`."""

    start_mjd: float
    duration_yr: float
    cadence_days: float
    jitter_scale_days: float
    jitter_limit_days: float
    kind: str = STAGGERED
    telescopes: int = 1  # which share, in sessions, the pulsars whose catalog names none

    @property
    def samples(self) -> int:
        """The number of samples of a pulsar that has no cadence or dates of its own."""
        return math.floor(self.duration_yr * DAYS_PER_YEAR / self.cadence_days)

    def mjd(self, years: float) -> float:
        """Return the MJD this many years after the start."""
        return self.start_mjd + years * DAYS_PER_YEAR


def sampling_times(
    schedule: Schedule, catalog: Catalog, rng: np.random.Generator
) -> list[FloatArray]:
    """Draw each pulsar's MJDs. Its cadence and its dates are the catalog's, where it has any."""
    group, delay_days = _groups(schedule, catalog)
    cadences = catalog.given("cadence_days", schedule.cadence_days)
    start, span_days = schedule.start_mjd, schedule.duration_yr * DAYS_PER_YEAR
    firsts = np.ceil((catalog.given("first_mjd", start) - start) / cadences)
    lasts = np.floor(np.nan_to_num(catalog.given("last_mjd") - start, nan=span_days) / cadences)
    check_counts("config", len(group), int(np.sum(np.maximum(lasts - firsts, 0))))
    shares = rng.uniform(-1, 1, (group.max() + 1, schedule.samples))
    times = []
    for at, cadence in enumerate(cadences):
        own_turns, turn = np.arange(firsts[at], lasts[at]), group[at] / len(shares)
        # A Cauchy variate is the tangent of a uniform angle, so limiting the angle truncates it. A
        # limit of half the cadence keeps a pulsar's samples in order.
        widest = math.atan2(
            min(schedule.jitter_limit_days, cadence / 2), schedule.jitter_scale_days
        )
        turns = own_turns * (cadence / schedule.cadence_days)
        share = shares[group[at], np.floor(turns).astype(int) % schedule.samples]
        jitter = schedule.jitter_scale_days * np.tan(widest * share)
        times.append(start + schedule.cadence_days * (turn + turns) + jitter + delay_days[at])
    return times


def _groups(schedule: Schedule, catalog: Catalog) -> tuple[IntArray, FloatArray]:
    """Return each pulsar's group, and by how many days it follows the first of its group."""
    count = len(catalog.names)
    if schedule.kind != SESSIONS:
        return np.arange(count) * (schedule.kind == STAGGERED), np.zeros(count)
    group = np.unique(telescopes_of(schedule, catalog), return_inverse=True)[1]
    earlier = np.array([np.sum(group[:at] == own) for at, own in enumerate(group)])
    return group, _SESSION_DAYS * earlier / np.bincount(group)[group]


def telescopes_of(schedule: Schedule, catalog: Catalog) -> np.ndarray:
    """Return the name of each pulsar's telescope. In sessions, the unnamed ones are dealt out."""
    names = catalog.timing.get("telescope", np.full(len(catalog.names), ""))
    dealt = [f"telescope{at % schedule.telescopes + 1}" for at in np.cumsum(names == "") - 1]
    return np.where((names == "") & (schedule.kind == SESSIONS), dealt, names)


def scheduled_array(
    catalog: Catalog, schedule: Schedule, sigma_s: FloatArray | float, rng: np.random.Generator
) -> PulsarArray:
    """Return the catalog's pulsars on the schedule, with zero residuals, sorted by name.

    `sigma_s` is the white noise of those pulsars for which the catalog gives none.
    """
    times, sigmas = sampling_times(schedule, catalog, rng), catalog.given("sigma_s", sigma_s)
    telescopes, pulsars = telescopes_of(schedule, catalog), []
    if idle := [name for name, mjd in zip(catalog.names, times, strict=True) if not mjd.size]:
        warn(f"{listed(idle)}: left out, since their first and last dates hold no whole cadence.")
    for at, mjd in filter(lambda pair: pair[1].size, enumerate(times)):
        place = catalog.names[at], catalog.ra_deg[at], catalog.dec_deg[at]
        errors_s = np.full(mjd.size, sigmas[at])
        seen = Observations(errors_s, np.full(mjd.size, telescopes[at])) if telescopes[at] else None
        pulsars.append(Pulsar(*place, mjd, 0 * mjd, errors_s, None, seen, catalog.distance_kpc[at]))
    return PulsarArray(tuple(sorted(pulsars, key=lambda pulsar: pulsar.name)))
