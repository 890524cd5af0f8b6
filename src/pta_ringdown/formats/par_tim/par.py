"""A par file's lines, split and checked as tempo2 does it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, auto
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim import known
from pta_ringdown.formats.par_tim.known import Use, is_among, use_of
from pta_ringdown.formats.par_tim.lines import exact, number, numbered_lines, quoted
from pta_ringdown.storage.files import read_text

_NAMES = ("PSRJ", "PSR", "PSRB")
_FIT_FLAGS = ("1", "2")  # 2 asks for a fit across pulsars


class Author(Enum):
    """The program that a par file was written for, whose conventions therefore hold."""

    TEMPO2 = auto()
    PINT = auto()
    UNSTATED = auto()  # read as tempo2 reads it, with a warning where that matters


@dataclass(frozen=True)
class Line:
    """One line of a par file: a key, a value, and perhaps a fit flag and an uncertainty."""

    place: str
    written: str  # the key as the user wrote it
    key: str  # as `known` spells it
    words: list[str]

    @property
    def value(self) -> Decimal:
        """The value with all its digits."""
        return self.exact(0)

    @property
    def fitted(self) -> bool:
        """Whether the fit flag is set. A lone number after the value may be its uncertainty."""
        flag, *error = self.words[1:] or ["0"]
        return flag in _FIT_FLAGS or (bool(error) and number(flag) == 1)

    @property
    def error(self) -> float:
        """The uncertainty, or zero if there is none."""
        given = self.words[2:3] or [x for x in self.words[1:2] if x not in _FIT_FLAGS] or ["0"]
        return error if 0 < (error := number(given[0])) < math.inf else 0.0

    def exact(self, at: int) -> Decimal:
        """Return a word after the key as a number, or refuse the line."""
        if at >= len(self.words):
            raise InputError(f"{self.place}: {self.written} lacks a number. Complete the line.")
        return exact(self.place, self.written, self.words[at])

    def refusal(self, cure: str) -> InputError:
        """Return the error for a value that cannot be used."""
        return InputError(f"{self.place}: {self.written} is {quoted(self.words[0])}. {cure}")


@dataclass
class Par:
    """A par file. Those who read its lines add to `notes` what the user should know."""

    path: Path
    author: Author
    lines: list[Line]
    last: dict[str, Line]  # by key
    notes: list[str] = field(default_factory=list)

    def word(self, key: str) -> str:
        """Return a setting in capitals, or an empty string if it is absent."""
        return "".join(self.last[key].words[:1]).upper() if key in self.last else ""

    def number(self, key: str, default: float = 0.0) -> float:
        """Return a parameter's value, or the default if it is absent."""
        return float(self.last[key].value) if key in self.last else default

    def matching(self, names: str) -> list[Line]:
        """Return the lines in force whose keys are among the names, in the file's order."""
        return [
            line
            for line in self.lines
            if is_among(line.key, names)
            and (line is self.last[line.key] or is_among(line.key, known.REPEATABLE))
        ]


def pulsar_names(path: Path) -> list[str]:
    """Return the names that a par file gives its pulsar, the J name first."""
    last = {line.key: line.words[0] for line in _lines(path, read_text(path)) if line.words}
    if not (names := [last[key] for key in _NAMES if key in last]):
        raise InputError(f"{path}: it has no PSRJ or PSR line, so it is not a par file. Add one.")
    return names


def read_par(path: Path) -> Par:
    """Read a par file. Of a key that comes twice the last line counts, as in tempo2."""
    text = read_text(path)
    lines = list(_lines(path, text))
    par = Par(path, _author(text, lines), [], {})
    for line in lines:
        use = use_of(line.key)
        if use and not line.words and not is_among(line.key, known.WITHOUT_VALUE):
            if use is not Use.RECORD:
                par.notes.append(f"{line.written} has no value in the par file, and is ignored.")
            continue
        if use not in (None, Use.NOISE, Use.RECORD) and not is_among(line.key, known.REPEATABLE):
            par.notes += _doubts(line, par.last.get(line.key, line), use)
        par.lines.append(line)
        par.last[line.key] = line
    return par


def _lines(path: Path, text: str) -> Iterator[Line]:
    for at, line in numbered_lines(text):
        written, *words = re.split(r"(?<=\S)\s*#", line)[0].split()
        key = re.sub(r"(?<!\d)0+(?=\d+$)", "", written.upper())  # DM001 is DM1
        yield Line(f"{path}, line {at}", written[:40], known.ALIASES.get(key, key), words)


def _author(text: str, lines: list[Line]) -> Author:
    stated = {line.written.upper(): "".join(line.words[:1]).upper() for line in lines}
    if "EPHVER" in stated or "TEMPO1" in stated or stated.get("UNITS") in ("TCB", "SI"):
        return Author.TEMPO2
    if "# PINT_version" in text or any(is_among(key, known.ONLY_IN_PINT) for key in stated):
        return Author.PINT
    return Author.UNSTATED


def _doubts(line: Line, earlier: Line, use: Use | None) -> Iterator[str]:
    value, before = ("".join(one.words[:1]) for one in (line, earlier))
    if (value != before and number(value) != number(before)) or line.fitted != earlier.fitted:
        yield f"the par file gives {line.written} more than once. The last line is used."
    if use in (Use.MODEL, Use.ORBIT) and line.words[1:] and math.isnan(number(line.words[1])):
        yield f"{line.written} is not fitted, as {quoted(line.words[1])} is no fit flag."
