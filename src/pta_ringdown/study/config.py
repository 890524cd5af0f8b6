"""Reading a study's configuration and checking it against the schema."""

import difflib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from pta_ringdown.errors import InputError
from pta_ringdown.storage.files import read_text

Config = dict[str, Any]
_HERE = Path(__file__).parent
_WORDS = {"true": True, "false": False, "null": None, "none": None}


def default_config() -> Config:
    """The paper's study: `config.yaml`, which a wheel carries as `default.yaml`."""
    packaged = _HERE / "default.yaml"
    return read_config(packaged if packaged.exists() else _HERE.parents[2] / "config.yaml")


def read_config(path: str | Path) -> Config:
    """The mapping in a YAML file, unchecked."""
    try:
        config = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise InputError(f"{path}: this is not valid YAML ({error}).") from None
    if not isinstance(config, dict):
        raise InputError(f"{path}: this is not a config, which has the form `key: value`.")
    return config


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Config:
    """Mappings merge key by key; anything else, a list too, is replaced."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if nested else value
    return result


def checked(config: Mapping[str, Any]) -> Config:
    """A copy with each value of its proper type, or an error that names the first bad key."""
    schema = yaml.safe_load((_HERE / "schema.yaml").read_text())
    typed = _typed(config, schema, "")
    for error in jsonschema.Draft202012Validator(schema).iter_errors(typed):
        raise InputError(f"config: {error.json_path.removeprefix('$.')}: {error.message}.")
    return dict(typed)


def _typed(value: Any, schema: Mapping[str, Any], place: str) -> Any:
    if isinstance(value, Mapping) and "properties" in schema:
        keys, prefix = schema["properties"], f"{place}." if place else ""
        for key in value:
            if key not in keys:
                close = difflib.get_close_matches(str(key), keys, n=1)
                hint = f"Did you mean {close[0]}?" if close else f"Known: {', '.join(keys)}."
                raise InputError(f"config: {prefix}{key} is an unknown key. {hint}")
        for key in keys:
            if key not in value:
                raise InputError(f"config: {prefix}{key} is missing.")
        return {key: _typed(value[key], keys[key], prefix + key) for key in keys}
    if isinstance(value, list | tuple) and "items" in schema:
        return [_typed(item, schema["items"], f"{place}[{at}]") for at, item in enumerate(value)]
    return _scalar(value, schema.get("type", ()), place)


def _scalar(value: Any, types: Any, place: str) -> Any:
    """YAML 1.1 reads 1e-7 as text, and Snakemake's --config hands over nested values as text."""
    if isinstance(value, bool):
        return value
    if (
        isinstance(value, str)
        and value.lower() in _WORDS
        and ("boolean" in types or "null" in types)
    ):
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
