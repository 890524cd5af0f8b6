"""The variants of a study, and the settings that several studies share."""

import math
from dataclasses import dataclass
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.study.config import Config, by_snr, merged, source_entry

RELEASE_MB = 2000  # for a release as large as EPTA's second
_PAPER_SAMPLES = 13_000  # in the paper's array
_PAPER_EVALUATIONS = 640_000  # of F, by the paper's swarms, which take about a second
_CORRELATED_SWARMS = 40  # how much longer they take in correlated noise
_ARRAY_SECTIONS = ("master_seed", "catalog", "array", "noise", "schedule")
WHITE = {"red_log10_amplitude": None, "background_log10_amplitude": None, "timing_model": False}


@dataclass(frozen=True)
class Variant:
    """One variant of a study: `count` independent trials with the same settings."""

    name: str  # in the column `variant` of the study's table
    count: int
    settings: Config  # the `params` of its jobs; a trial sees nothing else of the config
    seconds: float = 0.5  # CPU time of a trial, on the paper's array or on EPTA's second release
    memory_mb: int = 450  # on the paper's array
    label: str = ""  # tells apart the folders of variants that have the same name
    searches: tuple[str, ...] | None = None  # the signals whose models it uses; None for any
    environment: str = ""  # a file in envs, if the trials need more than the usual packages
    capped: bool = True  # whether `max_realizations` lowers the count

    @property
    def trial_seconds(self) -> float:
        """The CPU time of one trial on its own array, which may outgrow the CPU's cache."""
        return self.seconds * (max(self._size, 0.5) ** 1.25 if "array" in self.settings else 1)

    @property
    def job_mb(self) -> int:
        """The memory that its trials need."""
        if "release" in self.settings:
            return RELEASE_MB
        return math.ceil(self.memory_mb + (50 * self._size if "array" in self.settings else 0))

    @property
    def _size(self) -> float:
        schedule = self.settings["schedule"]
        samples = 365.25 * schedule["duration_yr"] // schedule["cadence_days"]
        return float(self.settings["array"]["pulsars"] * samples / _PAPER_SAMPLES)


def simulated(config: Config, **changes: Any) -> Config:
    """Return the settings of the simulated array, with changes such as `array={"pulsars": 9}`."""
    return merged({section: config[section] for section in _ARRAY_SECTIONS}, changes)


def in_background(own: Config) -> Config:
    """Return the change to `noise` that adds the gravitational-wave background of a study."""
    return {"background_log10_amplitude": own["background_log10_amplitude"]}


def ringdown_search(config: Config, source: str | None = None, **changes: Any) -> Config:
    """Return the settings of the array, the search and one source, by default the featured one."""
    entry = source_entry(config, source)
    del entry["realizations"]
    sections = {key: config[key] for key in ("omega_sp_cadence_days", "search")}
    return merged(simulated(config, source=entry, **sections), changes)


def search_variants(name: str, settings: Config, realizations: list[Config]) -> list[Variant]:
    """Return a variant for each of the realizations, with the settings of `ringdown_search`."""
    noise, swarm = settings["noise"], settings["search"]["swarm"]
    correlated = bool(noise["sigma_spread_dex"]) or noise | WHITE != noise
    seconds = 2 if correlated else 0.5
    if settings["search"]["method"] == "pso":
        seconds = swarm["runs"] * swarm["particles"] * swarm["steps"] / _PAPER_EVALUATIONS
        seconds *= _CORRELATED_SWARMS if correlated else 1
    by_distance = [x for x in realizations if "snr" not in x]
    owner = f"source '{settings['source']['name']}'"
    return [
        Variant(
            name,
            x["count"],
            settings | {key: x[key]},
            seconds,
            label=f"{key} {x[key]:g}",
            searches=("ringdown",),
        )
        for x in by_snr([x for x in realizations if "snr" in x], owner) + by_distance
        for key in x.keys() - {"count"}
    ]


def searched_for(config: Config, signal: str) -> Config:
    """Return the settings of a search for this signal, over the whole span of any data."""
    if signal != "ringdown":
        return {"signal": signal, "ranges": config["extras"].get(f"{signal}_ranges", {})}
    ranges = {name: ends for name, ends in config["search"]["ranges"].items() if name != "t0_yr"}
    unit = config["omega_sp_cadence_days"]
    return {"signal": signal, "search": {"ranges": ranges}, "omega_sp_cadence_days": unit}


def release(config: Config, section: str = "real_data", fitted: bool = True) -> Config:
    """Return the settings of the data release that a block of `extras` names.

    If `fitted`, it is under its fitted noise unless `extras.real_data.fit_noise` is false.
    """
    own = config["extras"][section]
    if own["folder"] is None:
        raise InputError(f"config: set extras.{section}.folder to the folder of a data release.")
    files = {key: own[key] for key in ("folder", "exclude", "noise", "clock_dir", "catalog")}
    fit_noise = fitted and config["extras"]["real_data"]["fit_noise"]
    data = {"label": section, **files, "fit_noise": fit_noise}
    return {"master_seed": config["master_seed"], "release": data}


def stored_name(signal: str, name: str) -> str:
    """Return a signal's name for a variant or a random stream. The paper's signal has no prefix."""
    return name if signal == "ringdown" else f"{signal} {name}"
