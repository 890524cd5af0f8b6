"""The whole config of the workflow, with the block of each study, and the configs of past runs."""

import functools
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from pta_ringdown.storage.records import read_json
from pta_ringdown.study.config import Config, checked, core_schema, merged, read_config
from workflow.planning.modules import ROOT, studies
from workflow.planning.schema import PAIR, block
from workflow.planning.sweep import SECTIONS

ARCHIVE = ROOT / "paper" / "reference"
_PATH_KEYS = ("file", "folder", "results_dir", "noise", "clock_dir", "catalog")
_NO_BACKGROUND = {"background_log10_amplitude": None}
_NONE_OF_EACH = {"ringdown": 0, "merger": 0, "memory": 0}
# What held before each of these keys existed, for the records that lack it.
_EARLIER = {
    "noise": {"sigma_spread_dex": 0, "red_log10_amplitude": None, "timing_model": False},
    "extras": {
        "real_data": {"fit_noise": False, "signals": ["ringdown"]},
        "second_release": {"masses_msun": None},
        "quoted_limits": {"seed_offset": 0},
        "noise_refit": {"injections": _NONE_OF_EACH, "sets": _NONE_OF_EACH},
        "horizon": _NO_BACKGROUND,
        "merger_horizon": {"noise": _NO_BACKGROUND},
        "merger_calibration": {**_NO_BACKGROUND, "seed_offset": 0, "red_log10_amplitude": None},
    },
}


@functools.cache
def _defaults() -> Config:
    return read_config(ROOT / "config.yaml")


def load_config(*changes: Mapping[str, Any]) -> Config:
    """Return `config.yaml` with these changes, checked against the schema of every study."""
    config = functools.reduce(merged, changes, _defaults())
    extras = {name: study.SETTINGS for name, study in studies().items()}
    extras["merger_ranges"] = block(total_mass_msun=PAIR, mass_ratio=PAIR, spin=PAIR)
    return checked(
        config, block(**core_schema()["properties"] | SECTIONS | {"extras": block(**extras)})
    )


def recorded_config(table: str | Path) -> Config:
    """Return the config that made a table of rows, from the record beside it."""
    config = read_json(Path(table).with_suffix(".json"))["config"]
    known = {*studies(), "merger_ranges"}  # a study may have been removed since
    extras = {name: own for name, own in config["extras"].items() if name in known}
    return load_config(_EARLIER, config | {"extras": extras})


def without_folders(config: Any, key: str = "") -> Any:
    """Return the config with each absolute path cut to its last part, fit to be shared."""
    if isinstance(config, Mapping):
        return {name: without_folders(value, name) for name, value in config.items()}
    if isinstance(config, list):
        return [without_folders(value, key) for value in config]
    absolute = key in _PATH_KEYS and isinstance(config, str) and PurePath(config).is_absolute()
    return PurePath(config).name if absolute else config
