"""JSON files that carry their format version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.storage.files import read_text, write_text

FORMAT_VERSION = 1


def write_json(path: str | Path, content: Mapping[str, Any]) -> None:
    """Write the content with its format version, whole or not at all."""
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1) + "\n")


def read_json(path: str | Path) -> dict[str, Any]:
    """Return what `write_json` wrote, or refuse a damaged file or another format version."""
    text = read_text(path)
    try:
        content = dict(json.loads(text))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: this file is damaged ({error}).") from None
    check_version(path, content.get("format_version"))
    return content


def check_version(path: str | Path, version: object) -> None:
    """Refuse a file whose format version is not this release's."""
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {version}, and this release of pta-ringdown reads "
            f"{FORMAT_VERSION}."
        )
