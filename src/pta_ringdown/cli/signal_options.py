"""The options that choose a signal, its search ranges and its values. The models supply them."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

import typer

from pta_ringdown.cli.groups import GeneratedGroup
from pta_ringdown.errors import InputError
from pta_ringdown.inference.detection.all_signals import ALL
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.quantities import Parameter
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.signals.registry import DEFAULT_SIGNAL, SIGNALS
from pta_ringdown.units import Interval


class _Option(NamedTuple):
    """One signal's description of an option."""

    name: str  # the flag, with underscores
    key: str  # under which the signal takes its value
    kind: Any
    help: str


class ChosenValues(NamedTuple):
    """The chosen signal, and those of its options that were given, by key."""

    model: SignalModel
    given: dict[str, Any]


class ChosenSearch(NamedTuple):
    """The chosen signal, and where to search for it."""

    model: SignalModel
    ranges: Ranges

    @property
    def keywords(self) -> dict[str, Any]:
        """The signal and the ranges, as the library's functions take them."""
        return {"signal": self.model.name, "ranges": self.ranges}


OptionsOf = Callable[[SignalModel], Iterable[_Option]]


def _group(
    heading: str, options_of: OptionsOf, result: Callable[..., Any], with_all: bool = False
) -> GeneratedGroup:
    """Return `--signal` and the options of all signals. `result` gets the chosen one's.

    A group `with_all` offers all signals at once too, and gives a list of results in any case.
    """

    def options() -> list[inspect.Parameter]:
        shared = (_parameter(heading, owners) for owners in _by_name(options_of).values())
        return [_signal_parameter(with_all), *shared]

    def chosen(signal: str, **values: Any) -> Any:
        names, known = list(SIGNALS) if signal == ALL else [signal], _by_name(options_of)
        given: dict[str, dict[str, Any]] = {one: {} for one in names}
        for name, value in values.items():
            if value is None:
                continue
            if not (owners := known[name].keys() & names):
                raise InputError(
                    f"{flag_of(name)} is not an option of a {SIGNALS[signal].noun()}. "
                    f"It goes with --signal {' or '.join(known[name])}."
                )
            for owner in owners:
                given[owner][known[name][owner].key] = value
        results = [result(SIGNALS[one], given[one]) for one in names]
        return results if with_all else results[0]

    return GeneratedGroup(options, chosen)


def flag_of(name: str) -> str:
    """Return an option's name as it is typed."""
    return "--" + name.replace("_", "-")


def _by_name(options_of: OptionsOf) -> dict[str, dict[str, _Option]]:
    """Return each option, as each signal that has it describes it."""
    options: dict[str, dict[str, _Option]] = {}
    for signal, model in SIGNALS.items():
        for option in options_of(model):
            options.setdefault(option.name, {}).setdefault(signal, option)
    return options


def _parameter(heading: str, owners: Mapping[str, _Option]) -> inspect.Parameter:
    """Return one option for Typer, with the help of each signal that has it."""
    first = next(iter(owners.values()))
    if len(owners) == len(SIGNALS) and len({option.help for option in owners.values()}) == 1:
        text = first.help
    else:
        text = " ".join(f"[{signal}] {option.help}" for signal, option in owners.items())
    metavar = "LOW HIGH" if first.kind == Interval else None
    details = typer.Option(help=text, metavar=metavar, rich_help_panel=heading, show_default=False)
    return _keyword(first.name, Annotated[first.kind | None, details], None)


def _signal_parameter(with_all: bool) -> inspect.Parameter:
    summaries = {name: model.summary for name, model in SIGNALS.items()}
    summaries |= {ALL: "one list for all of them"} if with_all else {}
    names: Any = StrEnum("SignalName", {name: name for name in summaries})  # type: ignore[misc]
    text = "; ".join(f"{name}: {summary}" for name, summary in summaries.items()) + "."
    return _keyword("signal", Annotated[names, typer.Option(help=text)], names(DEFAULT_SIGNAL))


def _keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def _range_options(model: SignalModel) -> Iterable[_Option]:
    defaults = model.ranges_type()
    for parameter in model.parameters:
        key = parameter.range_key
        # The unit stays last: tau_days has --tau-range-days, and mass_ratio --mass-ratio-range.
        name = "_range_".join(key.rsplit("_", 1)) if parameter.unit else f"{key}_range"
        ends = getattr(defaults, key)
        text = f"Default: {ends[0]:.4g} {ends[1]:.4g}." if ends else "Default: the data's span."
        text += " Cross zero as in -20 20." * (key == "ra_deg") + _bounds(model, parameter)
        yield _Option(name, key, Interval, text)


def _point_options(model: SignalModel) -> Iterable[_Option]:
    for parameter in model.parameters:
        default = "" if parameter.default is None else f" Default: {parameter.default:g}."
        text = f"{parameter.heading}.{default}{_bounds(model, parameter)}"
        yield _Option(parameter.key, parameter.key, float, text)


def _source_options(model: SignalModel) -> Iterable[_Option]:
    yield from _point_options(model)
    yield from (_Option(one.key, one.key, one.kind, one.help) for one in model.source_options)


def _bounds(model: SignalModel, parameter: Parameter) -> str:
    ends = model.ranges_type.bounds.get(parameter.range_key)
    return f" From {ends[0]:g} to {ends[1]:g}." if ends else ""


def _chosen_search(model: SignalModel, given: Mapping[str, Any]) -> ChosenSearch:
    return ChosenSearch(model, model.ranges_type(**given))


SEARCH = _group("Search ranges", _range_options, _chosen_search)
SEARCHES = _group("Search ranges", _range_options, _chosen_search, with_all=True)
POINT = _group("The signal", _point_options, ChosenValues)
SOURCE = _group("The signal", _source_options, ChosenValues)
SIGNAL = _group("The signal", lambda model: (), ChosenValues)
