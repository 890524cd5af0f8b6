"""The parts of a study. A case holds everything that its realizations depend on."""

import functools
import math
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.catalog import read_catalog
from pta_ringdown.formats.residual_table import read_residual_table
from pta_ringdown.physics.amplitudes import Extrinsic
from pta_ringdown.physics.ringdown import Intrinsic
from pta_ringdown.search.driver import find_ringdown
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.settings import SearchRanges, SwarmSettings
from pta_ringdown.simulate.injection import add_noise, inject, scale_to_snr
from pta_ringdown.simulate.population import Population, draw_catalog
from pta_ringdown.simulate.pulsar_noise import (
    NoiseDesign,
    after_timing_fit,
    red_noise_values,
    unequal,
    with_model,
)
from pta_ringdown.simulate.schedule import Schedule, silent_array
from pta_ringdown.simulate.streams import keyed_rng, keyed_seed

Row = dict[str, str | float | None]


@dataclass(frozen=True)
class ArrayDesign:
    """Which pulsars are timed, when, and how well."""

    catalog: Population | str  # or the path of a file
    pulsars: int
    sigma_s: float
    schedule: Schedule
    master_seed: int
    noise: NoiseDesign

    def select_pulsars(self) -> Catalog:
        if isinstance(self.catalog, Population):
            return draw_catalog(self.catalog).nearest(self.pulsars)
        return read_catalog(self.catalog).nearest(self.pulsars)

    def observe(self, pulsars: Catalog) -> PulsarArray:
        """The one draw of sampling times that serves every realization, with zero residuals."""
        rng = keyed_rng(self.master_seed, "schedule")
        equal = silent_array(pulsars, self.schedule, self.sigma_s, rng)
        return self._with_model(unequal(equal, self.noise, keyed_rng(self.master_seed, "sigma")))

    def noise_values(self, names: list[str]) -> dict[str, float]:
        """The red noise of the array's pulsars, as a noise dictionary."""
        return red_noise_values(names, self.noise, keyed_rng(self.master_seed, "red noise"))

    def read_stage(self, path: str) -> PulsarArray:
        """The schedule or the signal that an earlier step wrote, if it is whole."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # a bare signal looks like a wrong unit
            data = read_residual_table(path)
        whole = data.mjd.size == self.pulsars * self.schedule.samples
        if not whole or not Path(path).read_bytes().endswith(b"\n"):
            raise InputError(f"{path}: this table is incomplete. Delete it and run again.")
        return self._with_model(data)

    def _with_model(self, data: PulsarArray) -> PulsarArray:
        return with_model(data, self.noise_values(data.names), self.noise.timing_model)

    @functools.cached_property
    def chosen_pulsars(self) -> Catalog:
        return self.select_pulsars()

    @functools.cached_property
    def silent(self) -> PulsarArray:
        return self.observe(self.chosen_pulsars)


@dataclass(frozen=True)
class Source:
    """A ringdown to inject. Its zeta is 1 until an SNR sets it."""

    name: str
    point: Intrinsic
    extrinsic: Extrinsic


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

    def inject(self, silent: PulsarArray) -> PulsarArray:
        """The noise-free signal. Its SNR is that in the white noise alone."""
        point = self.source.point
        return inject(
            silent, point, scale_to_snr(_white(silent), point, self.source.extrinsic, self.snr)
        )

    def realization(self, index: int, signal: PulsarArray | None = None) -> PulsarArray:
        """The data of one realization. Passing the result of `inject` saves making it again."""
        signal = signal or self.inject(self.design.silent)
        data = add_noise(signal, keyed_rng(self.design.master_seed, "noise", *self._key(index)))
        data = after_timing_fit(data) if self.design.noise.timing_model else data
        return _white(data) if self.assume_white else data

    def swarm_seed(self, index: int) -> int:
        return keyed_seed(self.design.master_seed, "swarm", *self._key(index))

    def search(self, index: int, signal: PulsarArray | None = None) -> Row:
        """Search one realization, and return its row of the results."""
        data, seed = self.realization(index, signal), self.swarm_seed(index)
        fit = find_ringdown(
            data, method=self.method, ranges=self.ranges, swarm=self.swarm, seed=seed
        )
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
    return PulsarArray(tuple(replace(pulsar, noise=None) for pulsar in data.pulsars))
