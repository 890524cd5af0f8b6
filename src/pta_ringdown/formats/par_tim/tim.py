"""A tim file's TOAs, with its commands carried out as tempo2 does."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.lines import number, numbered_lines
from pta_ringdown.storage.files import read_text

# Each holds to the end of its own file, and does not reach into an included one.
_SETTINGS = {
    **dict.fromkeys(["TIME", "PHASE", "EQUAD", "EMIN", "FMIN", "SIGMA", "EFLOOR"], 0.0),
    **dict.fromkeys(["EMAX", "FMAX"], math.inf),
    "EFAC": 1.0,
}
_COMMANDS = {
    *_SETTINGS,
    "FORMAT",
    "MODE",
    "TRACK",
    "INCLUDE",
    "INFO",
    "JUMP",
    "SKIP",
    "NOSKIP",
    "END",
}
_MJD = re.compile(r"\d{5}(\.\d*)?")
_FLAG = re.compile(r"-[^\d.\s]\S*")
_NUMERIC_FLAGS = ("to", "addsat", "padd", "phase", "pn")


@dataclass
class Toa:
    """One arrival time."""

    name: str
    radio_mhz: float
    mjd: str  # a float would lose microseconds
    error_us: float
    site: str
    flags: list[tuple[str, str]]  # a flag may come more than once
    offset_s: float = 0.0
    offset_turns: float = 0.0


@dataclass
class Tim:
    """A tim file with all that it includes."""

    toas: list[Toa] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    jump_marks: int = 0  # odd between a pair of JUMP lines


def read_tim(path: Path) -> Tim:
    """The TOAs that are in use, in the order of the files."""
    tim = Tim()
    _read(path, tim, ())
    if not tim.toas:
        raise InputError(f"{path}: it has no TOAs. Give a tim file in tempo2's FORMAT 1.")
    return tim


def included_files(path: Path) -> Iterator[Path]:
    """What the file's INCLUDE lines name, even if they are commented out."""
    for name in re.findall(r"(?im)^[#C \t]*INCLUDE[ \t]+(.*\S)", read_text(path)):
        yield from _candidates(name, (path,))


def _candidates(name: str, parents: tuple[Path, ...]) -> list[Path]:
    """Beside the file that names it, or beside an outer one, where tempo2 would be run."""
    names = dict.fromkeys([name.strip("\"'"), name.split()[0]])
    return [p.parent / n.replace("\\", "/") for p in reversed(parents) for n in names]


def _read(path: Path, tim: Tim, parents: tuple[Path, ...]) -> None:
    settings, info, skipping = dict(_SETTINGS), "", False
    lines = numbered_lines(path)
    for at, line in _without_marked(path, lines, tim.notes):
        place, words = f"{path}, line {at}", line.split()
        command = words[0].upper() if not _is_toa(words) else ""
        if command in ("SKIP", "NOSKIP"):
            skipping = command == "SKIP"
        elif skipping:
            continue
        elif command == "END":
            break
        elif command == "JUMP":
            tim.jump_marks += 1
        elif command in ("INCLUDE", "INFO", *_SETTINGS) and len(words) < 2:
            raise InputError(f"{place}: {command} has no value. Give one, or remove the line.")
        elif command == "INCLUDE":
            chain = (*parents, path)
            _read(_included(place, line.split(maxsplit=1)[1].strip(), chain), tim, chain)
        elif command == "INFO":
            info = words[1]
        elif command in _SETTINGS:
            value = _finite(place, command, words[1])
            settings[command] = value + (settings[command] if command in ("TIME", "PHASE") else 0)
        elif command in _COMMANDS:
            continue
        elif (toa := _toa(place, line, words)) is None:
            tim.notes.append(f"{path.name}, line {at} is no TOA or known command, and is ignored.")
        elif _apply(place, settings, toa):
            toa.flags += [("info", info)] * bool(info)
            toa.flags += [("tim_jump", str(tim.jump_marks // 2 + 1))] * (tim.jump_marks % 2)
            tim.toas.append(toa)


def _without_marked(
    path: Path, lines: list[tuple[int, str]], notes: list[str]
) -> list[tuple[int, str]]:
    """tempo2 takes any line that starts with C for a comment, where PINT wants a space after it."""
    toas = [line for _, line in lines if _is_toa(line.split(maxsplit=5))]
    marked = {line for line in toas if line[0] == "C"}
    if len(marked) == len(set(toas)):
        marked = set()  # the C belongs to the names, as in CHIME's files
    elif marked:
        notes.append(
            f"{len(marked)} TOAs of {path.name} start with C, and count as comments. "
            "To use them, put a space before each."
        )
    return [
        (at, line)
        for at, line in lines
        if line not in marked
        and (not line.startswith(("C", "c ", "I ")) or _is_toa(line.split(maxsplit=5)))
    ]


def _included(place: str, name: str, parents: tuple[Path, ...]) -> Path:
    path = next((path for path in _candidates(name, parents) if path.is_file()), None)
    if path is None:
        raise InputError(f"{place}: the included file {name} is missing. Restore it, or the path.")
    if any(map(path.samefile, parents)):
        raise InputError(f"{place}: {name} includes itself. Remove the line.")
    return path


def _is_toa(words: list[str]) -> bool:
    return len(words) >= 5 and bool(_MJD.fullmatch(words[2])) and number(words[1]) >= 0


def _toa(place: str, line: str, words: list[str]) -> Toa | None:
    turns, flags = "0", []
    if re.fullmatch(r" .{40}\..{37}\S\s*", line) and len(line[55:79].split()) == 2:  # Parkes
        name, radio, mjd, turns = line[1:25], line[25:34], line[34:55], line[55:63]
        error, site = line[63:71], line[79]
    elif re.match(r"[\w@] ", line) and "." in line[29:31] and not _is_toa(words):  # Princeton
        name, radio, mjd, error, site = line[2:15], line[15:24], line[24:44], line[44:53], line[0]
    elif _is_toa(words):
        (name, radio, mjd, error, site), flags = words[:5], _flags(words[5:])
    elif re.search(r"\d{5}[.,]\d", line) or len(re.findall(r"\s[\d.,]+(?!\S)", line)) > 1:
        raise InputError(
            f"{place}: this is not a whole TOA. It needs a name, the frequency in MHz, the MJD, "
            "the error in µs and the site."
        )
    else:
        return None
    if not _MJD.fullmatch(mjd := mjd.strip()):
        raise InputError(f"{place}: {mjd!r} is not an MJD. Correct it, or remove the line.")
    toa = Toa(name.strip(), number(radio), mjd, _finite(place, "the error", error), site, flags)
    if math.isnan(toa.radio_mhz):
        _finite(place, "the frequency", radio)
    numbers = {k: _finite(place, f"-{k}", v) for k, v in flags if k in _NUMERIC_FLAGS}
    toa.offset_s = numbers.get("to", 0) + numbers.get("addsat", 0)
    toa.offset_turns = (
        numbers.get("padd", 0) + numbers.get("phase", 0) + _finite(place, "the phase", turns)
    )
    return toa


def _flags(words: list[str]) -> list[tuple[str, str]]:
    """A flag may lack its value."""
    return [
        (word[1:], "" if _FLAG.fullmatch(following) else following)
        for word, following in itertools.pairwise([*words, ""])
        if word[0] == "-" and _FLAG.fullmatch(word)
    ]


def _apply(place: str, settings: dict[str, float], toa: Toa) -> bool:
    """Carry out the commands in force, and tell whether they keep the TOA."""
    if not (
        settings["FMIN"] <= toa.radio_mhz <= settings["FMAX"]
        and settings["EMIN"] <= abs(toa.error_us) <= settings["EMAX"]
    ):
        return False
    error = math.copysign(math.hypot(toa.error_us, settings["EQUAD"]), toa.error_us)
    toa.error_us = settings["SIGMA"] or max(error * settings["EFAC"], settings["EFLOOR"])
    if toa.error_us <= 0:
        raise InputError(f"{place}: the error is not above 0. Give it in µs, or remove the line.")
    toa.offset_s += settings["TIME"]
    toa.offset_turns += settings["PHASE"]
    return True


def _finite(place: str, what: str, word: str) -> float:
    if not math.isfinite(value := number(word)):
        raise InputError(f"{place}: {what} is {word.strip()!r}. Give a number.")
    return value
