"""The lines and numbers of par and tim files, however they were saved."""

import math
import re
from decimal import Decimal

from pta_ringdown.errors import InputError

_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\ufeff": None, "\u200b": None, "\x1a": None}
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d{1,3})?", re.ASCII)
_LARGEST_NUMBER = 1e100  # so that products of a few stay finite
_LONGEST_QUOTE = 40  # characters, so that a message stays one line


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """Return the lines that are neither empty nor comments, each with its number."""
    lines = enumerate(text.translate(_TYPOGRAPHY).split("\n"), 1)
    return [
        (at, line)
        for at, line in lines
        if (words := line.split(maxsplit=1)) and words[0] not in ("C", "CC") and words[0][0] != "#"
    ]


def number(word: str) -> float:
    """Return the number, which may have Fortran's exponent, or NaN for anything else."""
    return float(_without_fortran(word)) if _NUMBER.fullmatch(word.strip()) else math.nan


def finite(place: str, what: str, word: str) -> float:
    """Return the number, or refuse the word."""
    if not abs(value := number(word)) < _LARGEST_NUMBER:
        raise InputError(f"{place}: {what} is {quoted(word)}. Give a number.")
    return value


def exact(place: str, what: str, word: str) -> Decimal:
    """Return the number with all its digits, as a float would lose microseconds of an MJD."""
    finite(place, what, word)
    return Decimal(_without_fortran(word))


def quoted(word: str) -> str:
    """Return the user's word as a message shows it."""
    return repr(word.strip()[:_LONGEST_QUOTE])


def _without_fortran(word: str) -> str:
    return word.strip().replace("D", "e").replace("d", "e")
