"""Sweeps: a study's variants at each point of a grid of arrays, schedules and noise.

The grid is spanned by the keys of these sections for which a config lists several values.
"""

import itertools
from collections.abc import Iterator

from pta_ringdown.study.config import SWEPT_SECTIONS, Config, core_schema, merged
from workflow.planning.modules import signals
from workflow.planning.schema import Schema, block
from workflow.planning.variants import Variant, searched_for, simulated

_SEARCH_MB = 700  # for a search of any signal in the paper's array


def _one_or_more(schema: Schema) -> Schema:
    """Return a schema that admits a value of this one, or a list of different such values."""
    types = schema.get("type", "string")
    either = [*([types] if isinstance(types, str) else types), "array"]
    as_list = {"items": schema, "minItems": 1, "uniqueItems": True}
    return {"type": either, **as_list, "if": {"type": "array"}, "else": schema}


def _section(name: str) -> Schema:
    keys = core_schema()["properties"][name]["properties"]
    return block(**{key: _one_or_more(schema) for key, schema in keys.items()})


SECTIONS = {name: _section(name) for name in SWEPT_SECTIONS}
# The same sections in a study's own block, where they hold only the changes.
CHANGES = {name: one | {"optional": list(one["properties"])} for name, one in SECTIONS.items()}


def listed_values(config: Config) -> Config:
    """Return the lists of values in a config or a study's block, by names like `array.pulsars`."""
    return {
        f"{section}.{key}": values
        for section in SWEPT_SECTIONS
        for key, values in config.get(section, {}).items()
        if isinstance(values, list)
    }


def axes_of(config: Config, study: str) -> Config:
    """Return the values of each axis of a study's grid: the config's lists, or else its own."""
    return listed_values(config) or listed_values(config["extras"][study])


def at_point(config: Config, point: Config) -> Config:
    """Return the config with one value for each of these names."""
    for name, value in point.items():
        section, key = name.split(".")
        config = merged(config, {section: {key: value}})
    return config


def grid(
    config: Config, study: str, axes: Config, changes: Config | None = None
) -> Iterator[Config]:
    """Yield the settings of the simulated array at each `point` that these axes span.

    The config is changed first by `changes`, and then by the single values in the study's block.
    """
    own = config["extras"][study]
    single = {
        section: {key: x for key, x in own[section].items() if not isinstance(x, list)}
        for section in SWEPT_SECTIONS
    }
    base = simulated(merged(config, changes or {}), **single)
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        yield at_point(base, point) | {"point": point}


def point_name(point: Config) -> str:
    """Return a point of a grid in words, such as "pulsars 50, cadence_days 7"."""
    shown = (f"{x:g}" if isinstance(x, float) else x for x in point.values())
    return ", ".join(f"{name.split('.')[1]} {x}" for name, x in zip(point, shown, strict=True))


def searches(config: Config, name: str, signal: str, count: int, settings: Config) -> Variant:
    """Return a variant whose trials each search once for this signal, at a point of `grid`."""
    return Variant(
        name,
        count,
        merged(searched_for(config, signal), settings),
        signals()[signal].search_seconds / 3,
        _SEARCH_MB,
        label=point_name(settings["point"]),
        searches=(signal,),
    )
