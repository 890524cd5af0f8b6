"""Groups of options that several commands share, and how `--help` lists them."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from typer.core import TyperCommand

Function = Callable[..., Any]


@dataclass(frozen=True)
class GeneratedGroup:
    """Options that are made from the registry of signals, when the commands are put together."""

    options: Callable[[], list[inspect.Parameter]]
    result: Function  # of the options' values, as keywords


@dataclass(frozen=True)
class Command:
    """A function, some of whose arguments each stand for a group of options.

    A group is generated, or is a function or a dataclass whose own arguments are the options.
    """

    function: Function
    groups: Mapping[str, Function | GeneratedGroup]

    def for_typer(self) -> Function:
        """Return a function whose arguments are the command's own and those of every group."""
        groups = {name: _as_generated(group) for name, group in self.groups.items()}
        options = {name: group.options() for name, group in groups.items()}

        def run(**values: Any) -> None:
            results = {
                name: group.result(**{one.name: values.pop(one.name) for one in options[name]})
                for name, group in groups.items()
            }
            self.function(**values, **results)

        own = [one for one in _arguments(self.function) if one.name not in groups]
        every = [*own, *(one for group in options.values() for one in group)]
        run.__name__, run.__doc__ = self.function.__name__, self.function.__doc__
        run.__signature__ = inspect.Signature([x.replace(kind=x.KEYWORD_ONLY) for x in every])  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in every}
        return run


def with_groups(**groups: Function | GeneratedGroup) -> Callable[[Function], Command]:
    """Give a command the options of each group, and hand it the group's result under its name."""
    return lambda function: Command(function, groups)


def _as_generated(group: Function | GeneratedGroup) -> GeneratedGroup:
    """Return any group in the one form, with a function's arguments as its options."""
    if isinstance(group, GeneratedGroup):
        return group
    return GeneratedGroup(lambda: _arguments(group), group)


def _arguments(function: Function) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


class PlainHelp(TyperCommand):
    """Help as plain text under the options' headings. Typer's boxes cut long flags short."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments and the options, each group under its heading."""
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if record := option.get_help_record(ctx):
                usual = "Arguments" if option.param_type_name == "argument" else "Options"
                heading = getattr(option, "rich_help_panel", None) or usual
                sections.setdefault(heading, []).append(record)
        # The command's own come last, where they stay in view.
        sections["Options"] = sections.pop("Options")
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)
