"""Staggered sampling with truncated Cauchy jitter (Wang, Mohanty & Qian 2021)."""

import math
from dataclasses import dataclass

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.units import DAYS_PER_YEAR, FloatArray


@dataclass(frozen=True)
class Schedule:
    """The times of all observations. The study's times in years count from `start_mjd`."""

    start_mjd: float
    duration_yr: float
    cadence_days: float
    jitter_scale_days: float
    jitter_limit_days: float

    @property
    def samples(self) -> int:
        """The number of samples of each pulsar."""
        return math.floor(self.duration_yr * DAYS_PER_YEAR / self.cadence_days)

    def mjd(self, years: float) -> float:
        """Return the MJD this many years after the start."""
        return self.start_mjd + years * DAYS_PER_YEAR


def sampling_times(schedule: Schedule, pulsars: int, rng: np.random.Generator) -> FloatArray:
    """Draw MJDs, shape (pulsars, samples). Each pulsar follows the last by cadence / pulsars."""
    turns = np.add.outer(np.arange(pulsars) / pulsars, np.arange(schedule.samples))
    # A Cauchy variate is the tangent of a uniform angle, so limiting the angle truncates it. A
    # limit of half the cadence keeps a pulsar's samples in order.
    limit_days = min(schedule.jitter_limit_days, schedule.cadence_days / 2)
    widest = math.atan2(limit_days, schedule.jitter_scale_days)
    jitter = schedule.jitter_scale_days * np.tan(widest * rng.uniform(-1, 1, turns.shape))
    return schedule.start_mjd + schedule.cadence_days * turns + jitter


def scheduled_array(
    catalog: Catalog, schedule: Schedule, sigma_s: float, rng: np.random.Generator
) -> PulsarArray:
    """Return the catalog's pulsars on the schedule, with zero residuals, sorted by name."""
    times = sampling_times(schedule, len(catalog.names), rng)
    pulsars = [
        Pulsar(
            name, float(ra), float(dec), mjd, 0 * mjd, 0 * mjd + sigma_s, distance_kpc=float(kpc)
        )
        for name, ra, dec, kpc, mjd in zip(
            catalog.names, catalog.ra_deg, catalog.dec_deg, catalog.distance_kpc, times, strict=True
        )
    ]
    return PulsarArray(tuple(sorted(pulsars, key=lambda pulsar: pulsar.name)))
