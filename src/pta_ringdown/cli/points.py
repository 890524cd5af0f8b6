"""The options that name one point of either signal."""

from typing import Annotated, Any, NamedTuple

import typer

from pta_ringdown.cli.options import SignalName, SignalOption, given_for
from pta_ringdown.physics.merger import Merger
from pta_ringdown.physics.ringdown import Intrinsic

MODELS: dict[str, Any] = {"ringdown": Intrinsic, "merger": Merger}
MERGER_DEFAULTS = {"mass_ratio": 1.0, "spin1": 0.0, "spin2": 0.0}
Number = float | None


def in_panel(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The signal", show_default=False)


class PointOptions(NamedTuple):
    signal: str
    given: dict[str, float]


def point_options(
    signal: SignalOption = SignalName.ringdown,
    ra_deg: Annotated[Number, in_panel("Right ascension.")] = None,
    dec_deg: Annotated[Number, in_panel("Declination.")] = None,
    frequency_hz: Annotated[Number, in_panel("Ringdown: its frequency.")] = None,
    tau_days: Annotated[Number, in_panel("Ringdown: its damping time.")] = None,
    t0_mjd: Annotated[Number, in_panel("Ringdown: its start.")] = None,
    total_mass_msun: Annotated[Number, in_panel("Merger: the redshifted total mass.")] = None,
    mass_ratio: Annotated[Number, in_panel("Merger: from 1, the default, to 15.")] = None,
    spin1: Annotated[Number, in_panel("Merger: the heavier one's spin. Default: 0.")] = None,
    spin2: Annotated[Number, in_panel("Merger: the lighter one's spin. Default: 0.")] = None,
    merger_mjd: Annotated[Number, in_panel("Merger: when the strain peaks.")] = None,
) -> PointOptions:
    options = {name: value for name, value in locals().items() if name != "signal"}
    return PointOptions(signal, given_for(signal, MODELS[signal].__match_args__, options))
