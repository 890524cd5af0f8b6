"""A tim file's TOAs, with its commands carried out as tempo2 does."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim import known
from pta_ringdown.formats.par_tim.lines import finite, numbered_lines, quoted
from pta_ringdown.formats.par_tim.toa_lines import Toa, is_toa, toa_of
from pta_ringdown.formats.pulsar_names import short_list
from pta_ringdown.storage.files import read_text

_DEEPEST_INCLUDE = 50  # far beyond any release, and well within Python's stack
_ERROR_RANGE_US = (1e-9, 1e12)  # outside this, the weights of a fit lose all meaning
_WITH_VALUE = ("INCLUDE", "INFO", "PHASE", *known.TIM_SETTINGS)


@dataclass
class Tim:
    """A tim file with all that it includes."""

    toas: list[Toa] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    phase_marks: list[tuple[int, float]] = field(default_factory=list)  # next TOA's row, and turns
    rescalings: list[tuple[str, tuple[str, str] | None, float]] = field(default_factory=list)
    ignored: dict[str, str] = field(default_factory=dict)  # each first word, with its first place
    jump_marks: int = 0  # odd between a pair of JUMP lines
    info: str = ""


def read_tim(path: Path) -> Tim:
    """Read the TOAs that are in use, in the order of the files."""
    tim = Tim()
    _read(path, tim, ())
    if not tim.toas:
        raise InputError(f"{path}: it has no TOAs. Give a tim file in tempo2's FORMAT 1.")
    for command, flag, size in sorted(tim.rescalings, key=lambda line: line[0] != "T2EQUAD"):
        for toa in (toa for toa in tim.toas if flag is None or flag in toa.flags):
            error = toa.error_us
            toa.error_us = math.hypot(error, size) if command == "T2EQUAD" else error * size
    if not all(_ERROR_RANGE_US[0] < toa.error_us < _ERROR_RANGE_US[1] for toa in tim.toas):
        raise InputError(
            f"{path}: some TOA errors are absurd. Give them in µs, and check each EFAC."
        )
    if tim.ignored:
        starts = [f"{word} (first in {place})" for word, place in tim.ignored.items()]
        tim.notes.append(
            f"tim lines that start with {short_list(starts, 3)} are no TOAs or known commands, "
            "and are ignored."
        )
    return tim


def included_files(path: Path) -> Iterator[Path]:
    """Yield the files that INCLUDE lines name, even if the lines are commented out."""
    for name in re.findall(r"(?im)^[#C \t]*INCLUDE[ \t]+(.*\S)", read_text(path)):
        yield from _candidates(name, (path,))


def _candidates(name: str, parents: tuple[Path, ...]) -> list[Path]:
    """Return the files of this name beside the tim file that names it, or beside an outer one."""
    names = dict.fromkeys([name.strip("\"'"), name.split()[0]])
    paths = (p.parent / n.replace("\\", "/") for p in reversed(parents) for n in names)
    return [path for path in paths if os.path.isfile(path)]


def _read(path: Path, tim: Tim, parents: tuple[Path, ...]) -> None:
    settings, skipping = dict(known.TIM_SETTINGS), False
    for at, line in _without_comments(path, tim.notes):
        place, words = f"{path}, line {at}", line.split()
        command = words[0].upper() if not is_toa(words) else ""
        if command in ("SKIP", "NOSKIP"):
            skipping = command == "SKIP"
        elif skipping or command in known.TIM_RECORDS:
            continue
        elif command == "END":
            break
        elif command == "JUMP":
            tim.jump_marks += 1
        elif command in _WITH_VALUE and len(words) < 2:
            raise InputError(f"{place}: {words[0]} has no value. Give one, or remove the line.")
        elif command == "INCLUDE":
            chain = (*parents, path)
            _read(_included(place, line.split(maxsplit=1)[1].strip(), chain), tim, chain)
        elif command == "INFO":
            tim.info = "" if words[1] == "-1" else words[1]
        elif command == "PHASE":
            tim.phase_marks.append((len(tim.toas), finite(place, words[0], words[1])))
        elif command in known.TIM_RESCALINGS:
            tim.rescalings.append(_rescaling(place, command, words))
        elif command in settings:
            value = finite(place, words[0], words[1])
            if command == "TIME":
                value += settings[command]
            elif value == -1 and command not in ("EFAC", "EQUAD", "SIGMA"):  # it lifts the limit
                value = known.TIM_SETTINGS[command]
            settings[command] = value
        elif (toa := toa_of(place, line, words)) is None:
            tim.ignored.setdefault(quoted(words[0]), f"{path.name}, line {at}")
        elif _apply(place, settings, toa):
            toa.flags += [("info", tim.info)] * bool(tim.info)
            toa.flags += [("i", tim.info)] * tim.info.isdecimal()  # tempo2's name for it
            toa.flags += [("tim_jump", str(tim.jump_marks // 2 + 1))] * (tim.jump_marks % 2)
            tim.toas.append(toa)


def _without_comments(path: Path, notes: list[str]) -> list[tuple[int, str]]:
    """Return the lines in use. tempo2 takes any line that starts with C for a comment."""
    lines = numbered_lines(read_text(path))
    toas = {line for _, line in lines if is_toa(line.split(maxsplit=5))}
    marked = {line for line in toas if line[0] == "C"}
    if marked == toas:
        marked = set()  # the C belongs to the names, as in CHIME's files
    elif marked:
        notes.append(
            f"{len(marked)} TOAs of {path.name} start with C, and count as comments. "
            "To use them, put a space before each."
        )
    return [
        (at, line)
        for at, line in lines
        if line not in marked and (line in toas or not line.startswith(("C", "c ", "I ")))
    ]


def _included(place: str, name: str, parents: tuple[Path, ...]) -> Path:
    if not (paths := _candidates(name, parents)):
        raise InputError(
            f"{place}: the included file {name[:200]} is missing. Restore it, or the path."
        )
    if any(map(paths[0].samefile, parents)) or len(parents) > _DEEPEST_INCLUDE:
        raise InputError(
            f"{place}: {name} includes itself, or is nested too deep. Remove the line."
        )
    return paths[0]


def _rescaling(
    place: str, command: str, words: list[str]
) -> tuple[str, tuple[str, str] | None, float]:
    at = 1 if command == "GLOBAL_EFAC" else 3
    size = finite(place, words[0], "".join(words[at : at + 1]))
    if size < 0 or (size == 0 and command != "T2EQUAD"):
        raise InputError(f"{place}: {words[0]} is {quoted(words[at])}. It must be above 0.")
    return command, None if at == 1 else (words[1].removeprefix("-"), words[2]), size


def _apply(place: str, settings: dict[str, float], toa: Toa) -> bool:
    """Carry out the commands in force in tempo2's order, and tell whether they keep the TOA."""
    error = settings["SIGMA"] or math.hypot(toa.error_us, settings["EQUAD"])
    toa.error_us = max(settings["ESET"] or error * settings["EFAC"], settings["EFLOOR"])
    toa.offsets["clock_s"] += settings["TIME"]
    if not (
        settings["FMIN"] <= toa.radio_mhz <= settings["FMAX"]
        and settings["EMIN"] <= toa.error_us <= settings["EMAX"]
    ):
        return False
    if toa.error_us <= 0:
        raise InputError(f"{place}: the error is not above 0. Give it in µs, or remove the line.")
    return True
