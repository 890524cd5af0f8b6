"""Noise files: JSON objects such as {"J1909-3744_red_noise_log10_A": -14.5}."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.formats.files import read_text


class _Pairs(list[tuple[str, Any]]):
    """A JSON object as it was written, so that a repeated key is seen."""


def read_noise_file(path: str | Path) -> dict[str, Any]:
    """The values in a file, or in all .json files of a folder. Nested objects are flattened."""
    path = Path(path)
    files = sorted(path.glob("[!.]*.json")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path}: the folder has no .json noise files.")
    values: dict[str, Any] = {}
    for file in files:
        try:
            content = json.loads(read_text(file), object_pairs_hook=_Pairs)
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{file}: this is not valid JSON ({error}).") from None
        if not isinstance(content, _Pairs):
            raise InputError(f"{file}: a noise file is one JSON object of keys and numbers.")
        for key, value in _flat(content, ""):
            if key in values and str(values[key]) != str(value):
                raise InputError(f"{file}: {key} has two values, {values[key]} and {value}.")
            values[key] = value
    return values


def _flat(pairs: _Pairs, outer: str) -> Iterable[tuple[str, Any]]:
    for key, value in pairs:
        full = key.strip() if key.strip().startswith(outer) else f"{outer}_{key.strip()}"
        yield from _flat(value, full) if isinstance(value, _Pairs) else [(full, value)]
