"""Reading a study's configuration and checking it against the schema.

No scientific package is imported here, so that a workflow can be planned without them.
"""

import difflib
import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.storage.files import detect_encoding, read_text

Config = dict[str, Any]
SWEPT_SECTIONS = ("array", "schedule", "noise")  # in which the workflow takes lists of values
_HERE = Path(__file__).parent
_WORDS = {"true": True, "false": False, "null": None, "none": None}
_MOST_NODES = 100_000  # with its aliases written out; the paper's config has under 1000
# YAML 1.1 reads 010 as 8 and 1:30 as 90, which nobody means.
_OTHER_BASE = re.compile(r"[-+]?(0+[1-7][0-7_]+|[\d_]+(:[\d_.]+)+)")
_GARBLED = re.compile(r"[^\x00-\x7f]|\\x[0-9a-f]{2}")  # `read_text` escapes unknown bytes


def default_config() -> Config:
    """Return the paper's study: `config.yaml`, which a wheel carries as `default.yaml`."""
    packaged = _HERE / "default.yaml"
    return read_config(packaged if packaged.exists() else _HERE.parents[2] / "config.yaml")


def read_config(path: str | Path) -> Config:
    """Read the mapping in a YAML file, without checking it against the schema."""
    text = read_text(path)
    try:
        nodes = list(itertools.islice(_nodes(yaml.compose(text, yaml.SafeLoader)), _MOST_NODES))
        config = yaml.safe_load(text) if len(nodes) < _MOST_NODES else None
    except Exception as error:  # PyYAML has no one type for a bad tag, date or depth of nesting
        raise InputError(f"{path}: this is not valid YAML ({error}).") from None
    if not isinstance(config, dict):
        raise InputError(f"{path}: this is not a config, which has the form `key: value`.")
    for node in nodes:
        _check_node(path, node)
    scalars = [node.value for node in nodes if isinstance(node, yaml.ScalarNode)]
    if detect_encoding(path) == "cp1252" and (doubtful := list(filter(_GARBLED.search, scalars))):
        warn(
            f"{path} is not UTF-8, so {listed(doubtful)} was read as Windows-1252 and may be "
            "wrong. Save the file as UTF-8."
        )
    return config


def _nodes(node: yaml.Node | None) -> Iterator[yaml.Node]:
    """Yield a node of the YAML document, and all the nodes within it."""
    if node is not None:
        yield node
    if isinstance(node, yaml.CollectionNode):
        is_mapping = isinstance(node, yaml.MappingNode)
        for child in itertools.chain(*node.value) if is_mapping else node.value:
            yield from _nodes(child)


def _check_node(path: str | Path, node: yaml.Node) -> None:
    """Refuse what YAML would silently read otherwise than it was meant."""
    if isinstance(node, yaml.MappingNode):
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                line = key.start_mark.line + 1
                raise InputError(f"{path}, line {line}: {key.value} is given twice. Keep one.")
            seen.add(str(key.value))
    elif node.tag.endswith((":int", ":float")) and _OTHER_BASE.fullmatch(node.value):
        raise InputError(
            f"{path}, line {node.start_mark.line + 1}: YAML does not read {node.value} as a "
            "decimal number. Write it without a leading zero or a colon, or in quotes."
        )


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Config:
    """Apply changes to a config. Mappings merge by key; all else, a list too, is replaced."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if nested else value
    return result


@functools.cache
def core_schema() -> Config:
    """Return the JSON schema of a config, which admits any mapping as its `extras`."""
    return dict(yaml.safe_load((_HERE / "schema.yaml").read_text()))


def checked(config: Mapping[str, Any], schema: Config | None = None) -> Config:
    """Return a copy with each value of its proper type, or refuse the first bad key."""
    schema = schema or core_schema()
    typed = _typed(config, schema, "")
    if error := next(jsonschema.Draft202012Validator(schema).iter_errors(typed), None):
        raise InputError(f"config: {error.json_path.removeprefix('$.')}: {error.message}.")
    _refuse_repeats([entry["name"] for entry in typed.get("sources", ())], "sources has the name")
    for source in typed.get("sources", ()):
        if any(("snr" in x) == ("distance_mpc" in x) for x in source["realizations"]):
            raise InputError(
                f"config: each of the realizations of source '{source['name']}' needs either an "
                "snr or a distance_mpc."
            )
        distances = [x["distance_mpc"] for x in source["realizations"] if "distance_mpc" in x]
        _refuse_repeats(distances, f"source '{source['name']}' has the distance_mpc")
    return dict(typed)


def source_entry(config: Config, name: str | None = None) -> Config:
    """Return the source of this name, or else the featured one, whose figures are drawn."""
    sources = {entry["name"]: entry for entry in config["sources"]}
    name = name or config["report"]["source"] or next(iter(sources))
    if name not in sources:
        raise InputError(f"config: there is no source '{name}'. It has {list(sources)}.")
    return dict(sources[name])


def estimation_snr(config: Config, name: str | None = None) -> float:
    """Return a source's SNR that is nearest to `report.snr`; 0 only if it has no other.

    A source that has only distances gets `report.snr`, until a `Study` has turned them into SNRs.
    """
    wanted, entries = config["report"]["snr"], source_entry(config, name)["realizations"]
    snrs = sorted(entry["snr"] for entry in entries if "snr" in entry) or [wanted]
    return float(min(snrs, key=lambda snr: (snr == 0, abs(snr - wanted))))


def capped(config: Config, count: int) -> int:
    """Return a count of trials, lowered to the config's `max_realizations` if it has one."""
    return min(count, config["max_realizations"] or count)


def by_snr(realizations: list[Config], owner: str) -> list[Config]:
    """Return the entries by rising SNR, or refuse a repeated one in the name of their `owner`."""
    _refuse_repeats([entry["snr"] for entry in realizations], f"{owner} has the snr")
    return sorted(realizations, key=lambda entry: entry["snr"])


def _refuse_repeats(values: list[Any], what: str) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"config: {what} {value!r} {count} times. Each must differ.")


def refusal_of_list(name: str) -> InputError:
    """Return the error for a key of the `SWEPT_SECTIONS` that lists values where one is needed."""
    return InputError(
        f"config: {name} lists several values, which only the workflow's targets detection_sweep, "
        "staggering and future_arrays take. Give one value here."
    )


def _typed(value: Any, schema: Mapping[str, Any], place: str) -> Any:
    """Return the value in the schema's types, or refuse an unknown or a missing key at `place`."""
    if isinstance(value, Mapping) and "properties" in schema:
        keys, prefix = schema["properties"], f"{place}." if place else ""
        for key in value:
            if key not in keys:
                close = difflib.get_close_matches(str(key), keys, n=1)
                hint = f"Did you mean {close[0]}?" if close else f"Known: {', '.join(keys)}."
                raise InputError(f"config: {prefix}{key} is an unknown key. {hint}")
        for key in keys:
            if key not in value and key not in schema.get("optional", ()):
                raise InputError(f"config: {prefix}{key} is missing.")
        return {key: _typed(value[key], keys[key], prefix + key) for key in keys if key in value}
    if isinstance(value, list | tuple) and "items" in schema:
        return [_typed(item, schema["items"], f"{place}[{at}]") for at, item in enumerate(value)]
    if isinstance(value, list) and place.rpartition(".")[0] in SWEPT_SECTIONS:
        raise refusal_of_list(place)
    return _scalar(value, schema.get("type", ()), place)


def _scalar(value: Any, types: Any, place: str) -> Any:
    """Convert a value to one of the schema's types, if it can be.

    YAML 1.1 reads 1e-7 as text, and Snakemake's --config hands over nested values as text.
    """
    if isinstance(value, bool):
        return value
    takes_words = "boolean" in types or "null" in types
    if takes_words and isinstance(value, str) and value.lower() in _WORDS:
        return _WORDS[value.lower()]
    if "string" in types and isinstance(value, int | float):
        return str(value)
    if ("number" in types or "integer" in types) and isinstance(value, str | int | float):
        if "integer" in types and str(value).isdecimal():
            return int(value)
        try:
            number = float(value)
        except (ValueError, OverflowError):
            return value
        if not math.isfinite(number):
            raise InputError(f"config: {place} is {value}. It must be a finite number.")
        return int(number) if "integer" in types and number.is_integer() else number
    return value
