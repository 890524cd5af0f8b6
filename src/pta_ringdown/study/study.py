"""From a configuration in the paper's units to cases in the package's."""

import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.formats.size_limits import check_counts
from pta_ringdown.physics.remnant import quality_factor
from pta_ringdown.search.swarm_settings import SwarmSettings
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.simulate.population import Population
from pta_ringdown.simulate.pulsar_noise import NoiseDesign
from pta_ringdown.simulate.schedule import Schedule
from pta_ringdown.study.cases import ArrayDesign, Case, Source
from pta_ringdown.study.config import checked, default_config, merged, read_config
from pta_ringdown.units import DAYS_PER_YEAR, RAD_PER_DAY_PER_HZ, SECONDS_PER_DAY


class Study:
    """A checked configuration, and the cases that it asks for."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.config = config = checked(config)
        self.nyquist_hz = 1 / (2 * config["omega_sp_cadence_days"] * SECONDS_PER_DAY)
        self.design = ArrayDesign(
            catalog=config["catalog"]["file"] or Population(**config["catalog"]["synthetic"]),
            schedule=Schedule(**config["schedule"]),
            master_seed=config["master_seed"],
            noise=NoiseDesign(**config["noise"]),
            **config["array"],
        )
        self._check_design()
        self.ranges = self._ranges(config["search"]["ranges"])
        self.swarm = SwarmSettings(**config["search"]["swarm"])
        _refuse_repeats([entry["name"] for entry in config["sources"]], "sources has the name")
        self.sources = {entry["name"]: self._source(entry) for entry in config["sources"]}
        self.cases = [
            case
            for entry in config["sources"]
            for case in self.cases_of(entry["name"], entry["realizations"])
        ]
        self.featured = self.source(config["report"]["source"] or next(iter(self.sources)))

    def source(self, name: str) -> Source:
        """Return the source of this name."""
        if name not in self.sources:
            raise InputError(f"config: there is no source '{name}'. It has {list(self.sources)}.")
        return self.sources[name]

    def capped(self, count: int) -> int:
        """Return a count of trials, lowered to the config's `max_realizations` if it has one."""
        return min(count, self.config["max_realizations"] or count)

    def case(self, name: str, snr: float, count: int = 1) -> Case:
        """Return the case of a source at any SNR, whether or not the configuration lists it."""
        count = self.capped(count)
        method = self.config["search"]["method"]
        return Case(
            self.design, self.source(name), float(snr), method, self.ranges, self.swarm, count
        )

    def cases_of(self, name: str, realizations: list[dict[str, Any]]) -> list[Case]:
        """Return a source's case for each entry of `snr` and `count`, by rising SNR."""
        return [self.case(name, **entry) for entry in by_snr(realizations, f"source '{name}'")]

    @property
    def detection_cases(self) -> list[Case]:
        """The featured source at each of its SNRs."""
        return [case for case in self.cases if case.source == self.featured]

    @property
    def estimation_cases(self) -> list[Case]:
        """Each source at the SNR nearest to `report.snr`; noise alone only if it has no other."""
        wanted = self.config["report"]["snr"]
        return [
            min(
                (case for case in self.cases if case.source == source),
                key=lambda case: (case.snr == 0, abs(case.snr - wanted)),
            )
            for source in self.sources.values()
        ]

    @property
    def featured_case(self) -> Case:
        """The case that the figures of estimates show."""
        return next(case for case in self.estimation_cases if case.source == self.featured)

    def _check_design(self) -> None:
        design, schedule = self.design, self.design.schedule
        if schedule.samples < 1:
            raise InputError("config: schedule.duration_yr is shorter than schedule.cadence_days.")
        check_counts("config", design.pulsars, design.pulsars * schedule.samples)
        if isinstance(design.catalog, Population) and design.pulsars > design.catalog.size:
            raise InputError(
                f"config: the catalog has {design.catalog.size} pulsars, too few for "
                f"array.pulsars = {design.pulsars}. Raise catalog.synthetic.size."
            )

    def _last_turn_yr(self) -> float:
        """Return when the last round of observations begins, in years from the start."""
        schedule = self.design.schedule
        return (schedule.samples - 1) * schedule.cadence_days / DAYS_PER_YEAR

    def _ranges(self, ranges: dict[str, list[float]]) -> SearchRanges:
        for name, (low, high) in ranges.items():
            if low > high:
                raise InputError(f"config: search.ranges.{name} is empty. Put the lower end first.")
        if ranges["t0_yr"][0] > self._last_turn_yr():
            raise InputError("config: search.ranges.t0_yr starts after the observations end.")

        def both(name: str, convert: Any) -> tuple[float, float]:
            return convert(ranges[name][0]), convert(ranges[name][1])

        return SearchRanges(
            ra_deg=both("ra_rad", math.degrees),
            dec_deg=both("dec_rad", _declination_deg),
            frequency_hz=both("omega_over_sp", lambda ratio: ratio * self.nyquist_hz),
            tau_days=both("tau_yr", lambda years: years * DAYS_PER_YEAR),
            t0_mjd=both("t0_yr", self.design.schedule.mjd),
        )

    def _source(self, entry: dict[str, Any]) -> Source:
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


def load_study(path: str | Path | None = None, **changes: Any) -> Study:
    """Return the paper's study, changed by a config file and then by keywords with its keys."""
    config = merged(default_config(), read_config(path) if path else {})
    return Study(merged(config, changes))


def stored_study(config: Mapping[str, Any]) -> Study:
    """Return the study of a run's record. A key that it lacks gets the value that then held."""
    white = {"sigma_spread_dex": 0, "red_log10_amplitude": None, "timing_model": False}
    no_background = {"background_log10_amplitude": None}
    extras = {
        "real_data": {"fit_noise": False, "signals": ["ringdown"]},
        "horizon": no_background,
        "merger_horizon": {"noise": no_background},
        "merger_calibration": no_background,
    }
    return load_study(**merged({"noise": white, "extras": extras}, config))


def by_snr(realizations: list[dict[str, Any]], owner: str) -> list[dict[str, Any]]:
    """Return the entries by rising SNR, or refuse a repeated one in the name of their `owner`."""
    _refuse_repeats([entry["snr"] for entry in realizations], f"{owner} has the snr")
    return sorted(realizations, key=lambda entry: entry["snr"])


def _declination_deg(radians: float) -> float:
    """Return a declination in degrees within +-90, since the schema admits 1.5708 for the pole."""
    return min(max(math.degrees(radians), -90.0), 90.0)


def _refuse_repeats(values: list[Any], what: str) -> None:
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(f"config: {what} {value!r} {count} times. Each must differ.")
