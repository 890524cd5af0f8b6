"""Versioned JSON files, and fingerprints of settings, files and code."""

import functools
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.formats.files import read_text, reading, write_text

FORMAT_VERSION = 1
PACKAGE = Path(__file__).parents[1]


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


def fingerprint(*parts: Any) -> str:
    """Twelve hex digits that stand for these JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def file_digest(path: str | Path) -> str:
    with reading(path), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def code_fingerprint(*patterns: str, without: str | None = None) -> str:
    """Of the package's files that match a pattern."""
    paths = sorted(path for pattern in patterns for path in PACKAGE.glob(pattern))
    return fingerprint(
        [file_digest(path) for path in paths if not (without and path.match(without))]
    )
