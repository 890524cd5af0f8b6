"""The lines and numbers of par and tim files, however they were saved."""

import math
from pathlib import Path

from pta_ringdown.storage.files import read_text

_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\ufeff": None, "\x1a": None})


def numbered_lines(path: Path) -> list[tuple[int, str]]:
    """The lines that are neither empty nor comments."""
    lines = enumerate(read_text(path).translate(_TYPOGRAPHY).split("\n"), 1)
    return [
        (number, line)
        for number, line in lines
        if (words := line.split(maxsplit=1)) and words[0] not in ("C", "CC") and words[0][0] != "#"
    ]


def number(word: str) -> float:
    """With Fortran's exponent too, and NaN for anything else."""
    try:
        return float(word.replace("D", "e").replace("d", "e"))
    except ValueError:
        return math.nan
