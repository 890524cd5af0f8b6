"""What an arm is, and the arrays and ranges that several studies take from the config."""

from dataclasses import replace
from typing import Any, ClassVar, Protocol

from pta_ringdown.errors import InputError
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.study.cases import ArrayDesign, Case, Row
from pta_ringdown.study.release import DataRelease
from pta_ringdown.study.study import Study


class Experiment(Protocol):
    """Work of `count` independent trials. It is a frozen dataclass, whose fields name its cache."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def design(self) -> Any:
        """The simulated array or the data release that it works on."""

    @property
    def count(self) -> int:
        """The number of trials."""

    def rows(self, index: int) -> list[Row]:
        """Run one trial, and return its rows of the study's table."""


Arms = list[tuple[str, Case | Experiment]]  # the name is the table's `variant`


def stated_release(study: Study, section: str = "real_data") -> DataRelease:
    """Return the release that this section of `extras` names, under its stated noise values."""
    settings = study.config["extras"][section]
    if settings["folder"] is None:
        raise InputError(f"config: set extras.{section}.folder to the folder of a data release.")
    files = (settings[key] for key in ("noise", "clock_dir", "catalog"))
    return DataRelease(settings["folder"], tuple(settings["exclude"]), *files)


def ranges_of(study: Study, signal: str) -> Any:
    """Return the config's ranges for a signal, or its default ones, over any data's whole span."""
    ranges_type = SIGNALS[signal].ranges_type
    if isinstance(study.ranges, ranges_type):
        return replace(study.ranges, t0_mjd=None)
    return ranges_type(**study.config["extras"].get(f"{signal}_ranges", {}))


def named_arrays(
    study: Study, design: ArrayDesign, pulsars: list[int]
) -> dict[str, ArrayDesign | DataRelease]:
    """Return by name simulated arrays of these sizes, and the data release if there is one."""
    arrays: dict[str, ArrayDesign | DataRelease] = {
        f"{count} pulsars": replace(design, pulsars=count) for count in pulsars
    }
    if (real := study.config["extras"]["real_data"])["folder"]:
        arrays[real["name"]] = stated_release(study)
    return arrays


def in_background(design: ArrayDesign, settings: dict[str, Any]) -> ArrayDesign:
    """Return the design with the gravitational-wave background of one section of `extras`."""
    amplitude = settings["background_log10_amplitude"]
    return replace(design, noise=replace(design.noise, background_log10_amplitude=amplitude))
