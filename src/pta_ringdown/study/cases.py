"""The parts of a study. A case holds everything that its realizations depend on."""

import functools
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.tables.catalog import read_catalog
from pta_ringdown.formats.tables.residual_table import read_residual_table
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.swarm_settings import SwarmSettings
from pta_ringdown.signals.registry import model_of
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.signals.ringdown.injection import RingdownInjection
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.simulate.injection import Injection, add_noise
from pta_ringdown.simulate.population import Population, draw_catalog
from pta_ringdown.simulate.pulsar_noise import (
    NoiseDesign,
    after_timing_fit,
    red_noise_laws,
    white_noise_s,
    with_background,
    with_noise_model,
)
from pta_ringdown.simulate.schedule import STAGGERED, Schedule, scheduled_array
from pta_ringdown.simulate.streams import keyed_rng, keyed_seed
from pta_ringdown.units import DAYS_PER_YEAR, Interval, no_progress

Row = dict[str, str | float | None]


@dataclass(frozen=True)
class ArrayDesign:
    """The design of a simulated array: which pulsars are timed, when, and how well."""

    catalog: Population | str  # or the path of a file
    pulsars: int
    sigma_s: float
    schedule: Schedule
    master_seed: int
    noise: NoiseDesign
    dec_deg: Interval | None = None  # these two cut the catalog
    period_ms: Interval | None = None

    def select_pulsars(self, timed: Sequence[str] = ()) -> Catalog:
        """Return the nearest pulsars within the cuts, other than those that are `timed` already."""
        drawn = isinstance(self.catalog, Population)
        catalog = draw_catalog(self.catalog) if drawn else read_catalog(self.catalog)  # type: ignore[arg-type]
        taken = [row for row in map(catalog.row_of, timed) if row is not None]
        others = catalog.subset(np.setdiff1d(np.arange(len(catalog.names)), taken))
        return others.within(self.dec_deg, self.period_ms).nearest(self.pulsars)

    def observe(self, pulsars: Catalog) -> PulsarArray:
        """Return the array with zero residuals. One draw of its times serves every realization."""
        times, errors = (keyed_rng(self.master_seed, name) for name in ("schedule", "sigma"))
        sigma_s = white_noise_s(pulsars.names, self.sigma_s, self.noise, errors)
        return self._with_model(scheduled_array(pulsars, self.schedule, sigma_s, times), pulsars)

    def beside(self, data: PulsarArray, until_mjd: float) -> PulsarArray:
        """Return further pulsars, which are timed from the end of these data up to this date."""
        start_mjd = float(data.mjd.max())
        years = (until_mjd - start_mjd) / DAYS_PER_YEAR
        schedule = replace(self.schedule, start_mjd=start_mjd, duration_yr=years)
        if schedule.samples < 1:
            raise InputError(
                f"New pulsars need a date at least one cadence after MJD {start_mjd:.1f}."
            )
        return replace(self, schedule=schedule).observe(self.select_pulsars(data.names))

    @property
    def is_plain(self) -> bool:
        """Whether equal pulsars with white noise are timed in turn, as in the paper."""
        own = self._own_values and self._own_values.timing.keys() - {"period_s"}
        return self.noise.is_plain and self.schedule.kind == STAGGERED and not own

    @property
    def _own_values(self) -> Catalog | None:
        """The chosen pulsars if they come from a file. Drawn ones have no values of their own."""
        return None if isinstance(self.catalog, Population) else self.chosen_pulsars

    def read_stage(self, path: str) -> PulsarArray:
        """Read the schedule or the signal that an earlier step wrote, and refuse a partial one."""
        # A signal without noise looks like residuals in a wrong unit.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            data = read_residual_table(path)
        own = self._own_values
        samples = self.base_array.mjd.size if own else self.pulsars * self.schedule.samples
        whole = data.mjd.size == samples
        if not whole or not Path(path).read_bytes().endswith(b"\n"):
            raise InputError(f"{path}: this table is incomplete. Delete it and run again.")
        return self._with_model(data, own)

    def _with_model(self, data: PulsarArray, catalog: Catalog | None) -> PulsarArray:
        rng = keyed_rng(self.master_seed, "red noise")
        laws = red_noise_laws(data.names, self.noise, catalog, rng)
        return with_background(with_noise_model(data, laws, self.noise.timing_model), self.noise)

    @functools.cached_property
    def chosen_pulsars(self) -> Catalog:
        """The pulsars that are timed."""
        return self.select_pulsars()

    @functools.cached_property
    def base_array(self) -> PulsarArray:
        """The array with its times and its noise model, and with zero residuals."""
        return self.observe(self.chosen_pulsars)


@dataclass(frozen=True)
class Source:
    """A ringdown to inject. Its zeta is 1 until an SNR sets it."""

    name: str
    point: Intrinsic
    extrinsic: Extrinsic

    def at_snr(self, data: PulsarArray, snr: float) -> RingdownInjection:
        """Return the source with the zeta that gives it this SNR in the array."""
        return RingdownInjection(self.point, self.extrinsic).at_snr(data, snr)

    def unit_snr(self, base_array: PulsarArray) -> float:
        """Return the SNR for a zeta of 1, in the white noise alone."""
        return RingdownInjection(self.point, replace(self.extrinsic, zeta=1)).snr(
            _white(base_array)
        )

    def signal_in(self, base_array: PulsarArray, snr: float) -> PulsarArray:
        """Return the array with the noise-free signal. Its SNR is that in the white noise alone."""
        return self.at_snr(_white(base_array), snr).added_to(base_array)


@dataclass(frozen=True)
class Case:
    """One source at one SNR on one array, and the search for it."""

    design: ArrayDesign
    source: Source
    snr: float
    method: str
    ranges: SearchRanges
    swarm: SwarmSettings
    count: int
    assume_white: bool = False  # the search ignores the red noise and the timing model

    @property
    def signal(self) -> str:
        """The name of the signal that is injected and searched for."""
        return self.source.point.name

    def inject(self, base_array: PulsarArray) -> PulsarArray:
        """Return the noise-free signal. Its SNR is that in the white noise alone."""
        return self.source.signal_in(base_array, self.snr)

    def with_injection(self, injection: Injection) -> "Case | None":
        """Return the case with this source in place of its own, or `None` for another signal."""
        if type(injection.point) is not type(self.source.point):
            return None
        return replace(self, source=replace(self.source, **vars(injection)))

    def realization(self, index: int, signal: PulsarArray | None = None) -> PulsarArray:
        """Return one realization's data. Pass the result of `inject` to save making it again."""
        signal = signal or self.inject(self.design.base_array)
        data = add_noise(signal, keyed_rng(self.design.master_seed, "noise", *self._key(index)))
        data = after_timing_fit(data) if self.design.noise.timing_model else data
        return _white(data) if self.assume_white else data

    def swarm_seed(self, index: int) -> int:
        """Return the seed of the swarms that search this realization."""
        return keyed_seed(self.design.master_seed, "swarm", *self._key(index))

    def search(self, index: int, signal: PulsarArray | None = None) -> Row:
        """Search one realization, and return its row of the results."""
        data, seed = self.realization(index, signal), self.swarm_seed(index)
        model = model_of(self.source.point)
        if self.method == "pso" and model.swarm_search:
            fit = model.swarm_search(data, self.ranges, self.swarm, seed)
        else:
            fit = model.find(data, self.ranges, 1, no_progress)
        estimates = fit.estimates()
        del estimates["snr"]
        return {
            "source": self.source.name,
            "snr": int(self.snr) if math.floor(self.snr) == self.snr else self.snr,
            "index": index,
            "fstat": estimates.pop("fstat"),
            "fstat_injection": fstat(data, self.source.point),
            **estimates,
        }

    def _key(self, index: int) -> tuple[str, float, int]:
        return self.source.name, self.snr, index


def _white(data: PulsarArray) -> PulsarArray:
    """Return the array without its correlated noise and timing models."""
    return PulsarArray(tuple(replace(pulsar, noise=None) for pulsar in data.pulsars))
