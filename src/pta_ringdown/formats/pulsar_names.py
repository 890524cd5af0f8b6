"""Pulsars' names in the names of files, and in messages."""

import re
from collections.abc import Sequence
from pathlib import Path

# A letter or two may follow, for a pulsar in a cluster. Without J or B, 2024-05 is a date.
_NAME = re.compile(
    r"(?:[JBjb]\d{4}[-+]\d\d(?:\d\d)?|(?<!\d)\d{4}(?:[-+]\d{4}|\+\d\d)|^\d{4}-\d\d(?![-\d]))"
    r"(?:[A-Za-z]{1,2}(?![A-Za-z\d]))?"
)


def pulsar_in(path: Path) -> str | None:
    """Return the pulsar in a file's name, such as J1713+0747 in J1713+0747_12yv4.avg.res."""
    names = _NAME.findall(path.name.replace("\u2212", "-"))
    name = min(names, key=lambda name: name[0].isdigit(), default=None)
    return name and name[0].upper() + name[1:]


def name_from_file(path: Path) -> str:
    """Return the pulsar in the file's name, or else that name up to its first full stop."""
    return pulsar_in(path) or path.name.lstrip(".").partition(".")[0]


def short_list(names: Sequence[str], most: int = 10) -> str:
    """Join the first few names for a message of one line, and count the rest."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
