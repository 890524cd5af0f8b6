"""From a configuration in the paper's units to cases in the package's."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.formats.size_limits import check_counts
from pta_ringdown.physics.remnant import quality_factor
from pta_ringdown.search.swarm_settings import SwarmSettings
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.signals.ringdown.distance import physical_distance_mpc
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.waveform import Intrinsic, remnant_of
from pta_ringdown.simulate.population import Population
from pta_ringdown.simulate.pulsar_noise import NoiseDesign
from pta_ringdown.simulate.schedule import Schedule
from pta_ringdown.study.cases import ArrayDesign, Case, Source
from pta_ringdown.study.config import (
    Config,
    by_snr,
    capped,
    checked,
    default_config,
    estimation_snr,
    merged,
    read_config,
    source_entry,
)
from pta_ringdown.units import DAYS_PER_YEAR, RAD_PER_DAY_PER_HZ, SECONDS_PER_DAY


class Setup:
    """The array, the search and the sources that some sections of a checked config describe.

    Each is built when it is first used, so the config needs only the sections that are used.
    """

    def __init__(self, config: Config) -> None:
        self.config = config

    @cached_property
    def design(self) -> ArrayDesign:
        """The simulated array."""
        config, schedule = self.config, Schedule(**self.config["schedule"])
        catalog = config["catalog"]["file"] or Population(**config["catalog"]["synthetic"])
        pulsars = config["array"]["pulsars"]
        if schedule.samples < 1:
            raise InputError("config: schedule.duration_yr is shorter than schedule.cadence_days.")
        check_counts("config", pulsars, pulsars * schedule.samples)
        if isinstance(catalog, Population) and pulsars > catalog.size:
            raise InputError(
                f"config: the catalog has {catalog.size} pulsars, too few for "
                f"array.pulsars = {pulsars}. Raise catalog.synthetic.size."
            )
        return ArrayDesign(
            catalog=catalog,
            schedule=schedule,
            master_seed=config["master_seed"],
            noise=NoiseDesign(**config["noise"]),
            **config["array"],
            dec_deg=tuple(config["catalog"]["dec_deg"] or ()) or None,
            period_ms=tuple(config["catalog"]["period_ms"] or ()) or None,
        )

    @property
    def nyquist_hz(self) -> float:
        """The unit of the config's frequencies, omega_sp / 2 pi."""
        return float(1 / (2 * self.config["omega_sp_cadence_days"] * SECONDS_PER_DAY))

    @cached_property
    def ranges(self) -> SearchRanges:
        """The ranges of the search for a ringdown. Without `t0_yr` it covers any data's span."""
        ranges = self.config["search"]["ranges"]
        for name, (low, high) in ranges.items():
            if low > high:
                raise InputError(f"config: search.ranges.{name} is empty. Put the lower end first.")
        if "t0_yr" in ranges and ranges["t0_yr"][0] > self._last_turn_yr():
            raise InputError("config: search.ranges.t0_yr starts after the observations end.")

        def both(name: str, convert: Any) -> tuple[float, float]:
            return convert(ranges[name][0]), convert(ranges[name][1])

        return SearchRanges(
            ra_deg=both("ra_rad", math.degrees),
            dec_deg=both("dec_rad", _declination_deg),
            frequency_hz=both("omega_over_sp", lambda ratio: ratio * self.nyquist_hz),
            tau_days=both("tau_yr", lambda years: years * DAYS_PER_YEAR),
            t0_mjd=both("t0_yr", self.design.schedule.mjd) if "t0_yr" in ranges else None,
        )

    @cached_property
    def swarm(self) -> SwarmSettings:
        """The settings of the particle swarms."""
        return SwarmSettings(**self.config["search"]["swarm"])

    def case_of(self, source: Source, snr: float, count: int = 1) -> Case:
        """Return the case of a source at an SNR, with the config's array and search."""
        method = self.config["search"]["method"]
        return Case(self.design, source, float(snr), method, self.ranges, self.swarm, count)

    def source_of(self, entry: Config) -> Source:
        """Return the ringdown that an entry of the config's `sources` describes."""
        if not 0 <= entry["t0_yr"] <= self._last_turn_yr():
            raise InputError(
                f"config: source '{entry['name']}' has t0_yr = {entry['t0_yr']:g}, outside the "
                f"observations from 0 to {self._last_turn_yr():.2f} yr."
            )
        frequency_hz = entry["omega_over_sp"] * self.nyquist_hz
        omega_per_day = RAD_PER_DAY_PER_HZ * frequency_hz
        point = Intrinsic(
            ra_deg=math.degrees(entry["ra_rad"]) % 360,
            dec_deg=_declination_deg(entry["dec_rad"]),
            frequency_hz=frequency_hz,
            tau_days=2 * quality_factor(entry["spin"]) / omega_per_day,
            t0_mjd=self.design.schedule.mjd(entry["t0_yr"]),
        )
        # The paper gives the phase at time zero, and the package at t0.
        phase = (entry["phase_rad"] + omega_per_day * entry["t0_yr"] * DAYS_PER_YEAR) % math.tau
        return Source(
            entry["name"], point, Extrinsic(1.0, entry["iota_rad"], entry["psi_rad"], phase)
        )

    def snr_of(self, entry: Config, loudness: Config) -> float:
        """Return the `snr` in `loudness`, or that of this entry of `sources` at its `distance_mpc`.

        The distance has the physical amplitude. The SNR is rounded, since it labels the results.
        """
        if "distance_mpc" not in loudness:
            return float(loudness["snr"])
        source = self.source_of(entry)
        mass_msun = remnant_of(source.point)["mass_msun"]
        eta = self.config["binary"]["symmetric_mass_ratio"]
        zeta = physical_distance_mpc(1.0, mass_msun, eta) / loudness["distance_mpc"]
        return float(f"{zeta * source.unit_snr(self.design.base_array):.4g}")

    def _last_turn_yr(self) -> float:
        """Return when the last round of observations begins, in years from the start."""
        schedule = self.design.schedule
        return (schedule.samples - 1) * schedule.cadence_days / DAYS_PER_YEAR


class Study(Setup):
    """A whole config, which is checked, and the cases that it asks for."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        super().__init__(config := checked(config))
        for source in config["sources"]:
            source["realizations"] = [
                {"snr": self.snr_of(source, x), "count": x["count"]} for x in source["realizations"]
            ]
        self.sources = {entry["name"]: self.source_of(entry) for entry in config["sources"]}
        self.cases = [
            self.case(source["name"], **entry)
            for source in config["sources"]
            for entry in by_snr(source["realizations"], f"source '{source['name']}'")
        ]
        self.featured = self.sources[source_entry(config)["name"]]

    def source(self, name: str) -> Source:
        """Return the source of this name."""
        return self.source_of(source_entry(self.config, name))

    def case(self, name: str, snr: float, count: int = 1) -> Case:
        """Return the case of a source at any SNR, whether or not the configuration lists it."""
        return self.case_of(self.source(name), snr, capped(self.config, count))

    @property
    def detection_cases(self) -> list[Case]:
        """The featured source at each of its SNRs."""
        return [case for case in self.cases if case.source == self.featured]

    @property
    def estimation_cases(self) -> list[Case]:
        """Each source at its `estimation_snr`."""
        return [x for x in self.cases if x.snr == estimation_snr(self.config, x.source.name)]

    @property
    def featured_case(self) -> Case:
        """The case that the figures of estimates show."""
        return next(case for case in self.estimation_cases if case.source == self.featured)


def load_study(path: str | Path | None = None, **changes: Any) -> Study:
    """Return the paper's study, changed by a config file and then by keywords with its keys."""
    return Study(_changed(path, changes))


def load_design(config: str | Path | Mapping[str, Any] | None, **changes: Any) -> ArrayDesign:
    """Return the array of such a study, whose sources need not lie within its observations."""
    return Setup(checked(_changed(config, changes))).design


def _changed(config: str | Path | Mapping[str, Any] | None, changes: Mapping[str, Any]) -> Config:
    given = read_config(config) if isinstance(config, str | Path) else config or {}
    return merged(merged(default_config(), given), changes)


def _declination_deg(radians: float) -> float:
    """Return a declination in degrees within +-90, since the schema admits 1.5708 for the pole."""
    return min(max(math.degrees(radians), -90.0), 90.0)
