"""Noise files, brought to one dictionary such as {"J1909-3744_red_noise_log10_A": -14.5}."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.formats.noise_text import read_noise_text
from pta_ringdown.storage.files import as_paths, read_text, reading

PULSAR_NAME = re.compile(r"[JB]?\d{4}[+-]\d{2,4}[A-Z]{0,2}(?![a-z\d])")
# The European array keeps each process's count of components in a file of this name.
_COUNT_FILE = re.compile(r"(red|dm|chrom)_dict", re.I)
_SUFFIXES = ((".json",), (".txt", ".dat"), (".par",))  # of a folder's files, the first kind there


class _Pairs(list[tuple[str, Any]]):
    """A JSON object as it was written, so that a repeated key is seen."""


def full_keys(name: str, values: Mapping[str, float]) -> dict[str, float]:
    """One pulsar's values as a file holds them."""
    # discovery's files have the count of red components under this key.
    keys = {
        key: f"{name}_{key}".replace("red_noise_components", "red_components") for key in values
    }
    return {keys[k]: int(v) if k.endswith("components") else float(v) for k, v in values.items()}


def flattened(values: Mapping[str, Any], outer: str = "") -> dict[str, Any]:
    """Nested mappings, such as one for each pulsar, with their keys joined."""
    return dict(_flat(values, outer))


def read_noise_file(
    paths: str | Path | Sequence[str | Path], names: Sequence[str] = ()
) -> dict[str, Any]:
    """The values in files or folders. `names` are the pulsars that a file may be named after.

    In a file about one pulsar, keys that name none belong to that one.
    """
    values: dict[str, Any] = {}
    for file in (file for path in as_paths(paths) for file in _files(path)):
        for key, value in _pairs(file, names):
            if key in values and str(values[key]) != str(value):
                raise InputError(f"{file}: {key} has two values, {values[key]} and {value}.")
            values[key] = value
    return values


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    with reading(path):
        for pattern in ("*", "*/*"):
            files = [
                file
                for file in sorted(path.glob(pattern))
                if not any(part.startswith(".") for part in file.relative_to(path).parts)
                and not file.stem.lower().startswith(("readme", "licen"))
            ]
            for suffixes in _SUFFIXES:
                if found := [file for file in files if file.suffix.lower() in suffixes]:
                    return found
    raise InputError(f"{path}: the folder has no .json, .txt or .par noise files.")


def _pairs(file: Path, names: Sequence[str]) -> Iterable[tuple[str, Any]]:
    text, own_names = read_text(file), list[str]()
    if file.suffix.lower() == ".json" or text.lstrip()[:1] in ("{", "["):
        pairs = list(_json_pairs(file, text))
    else:
        own_names, pairs = read_noise_text(file)
    if counted := _COUNT_FILE.match(file.stem):
        return [(f"{name}_{counted[1]}_components", count or 0) for name, count in pairs]
    known = {name.casefold(): name for name in names}

    def pulsar_in(text: str) -> str | None:
        starts = (text[: end.start()].casefold() for end in re.finditer(r"[_.]|$", text))
        found = PULSAR_NAME.match(text)
        return next((known[start] for start in starts if start in known), found and found[0])

    owners = {pulsar_in(key) for key, _ in pairs} - {None}
    places = [*own_names, *(file.name[x.start() :] for x in re.finditer(r"^|(?<=[_.])", file.name))]
    candidates = [*owners, *filter(None, map(pulsar_in, [*places, file.parent.name]))]
    if not candidates and len(names) == 1:
        candidates = [names[0]]
    if len(owners) > 1 or not candidates:
        return pairs
    owner = next((name for name in candidates if name in names and not owners), candidates[0])
    return [(k if pulsar_in(k) or k == "format_version" else f"{owner}_{k}", v) for k, v in pairs]


def _json_pairs(file: Path, text: str) -> Iterator[tuple[str, Any]]:
    try:
        content = json.loads(text, object_pairs_hook=_Pairs)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{file}: this is not valid JSON ({error}).") from None
    for part in content if type(content) is list else [content]:
        if not isinstance(part, _Pairs):
            raise InputError(f"{file}: a noise file is a JSON object of keys and numbers.")
        yield from _flat(part, "")


def _flat(pairs: Mapping[str, Any] | _Pairs, outer: str) -> Iterator[tuple[str, Any]]:
    for key, value in pairs.items() if isinstance(pairs, Mapping) else pairs:
        key = str(key).strip()
        # A wrapper such as "noise" around the pulsars is no part of their keys.
        full = key if key.startswith(outer) or PULSAR_NAME.match(key) else f"{outer}_{key}"
        nested = isinstance(value, Mapping | _Pairs)
        yield from _flat(value, full) if nested else [(full, value)]
