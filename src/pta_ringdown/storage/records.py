"""JSON files that carry their format version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.storage.files import read_text, write_text

FORMAT_VERSION = 1


def write_json(path: str | Path, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1) + "\n")


def read_json(path: str | Path) -> dict[str, Any]:
    """What `write_json` wrote."""
    text = read_text(path)
    try:
        content = dict(json.loads(text))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: this file is damaged ({error}).") from None
    check_version(path, content.get("format_version"))
    return content


def check_version(path: str | Path, version: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {version}, and this release of pta-ringdown reads "
            f"{FORMAT_VERSION}."
        )
