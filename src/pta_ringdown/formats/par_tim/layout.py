"""Which par file goes with which tim file."""

import re
from dataclasses import dataclass
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.par import read_par
from pta_ringdown.formats.par_tim.tim import included_files
from pta_ringdown.formats.pulsar_names import pulsar_in, short_list
from pta_ringdown.storage.files import reading

_SUFFIXES = {"par": (".par",), "tim": (".tim", ".toa")}
_KIND_FOLDER = re.compile(r"(par|tim)(s|_?files)?", re.IGNORECASE)


@dataclass(frozen=True)
class TimingFiles:
    """One pulsar, under the name that its par file gives it."""

    name: str
    par: Path
    tim: Path


def find_timing_files(path: Path) -> list[TimingFiles]:
    """The pulsars of a folder or of one par or tim file, by name. Empty if it has neither kind.

    The files may lie together, in folders par and tim, or in one folder for each pulsar.
    """
    if path.is_dir():
        folders = [path, *(sub for sub in _listing(path) if sub.is_dir() and is_pulsar_folder(sub))]
        found = [files for folder in folders for files in _pair(*_files_at(folder))]
    elif path.is_file() and path.suffix.lower() in _SUFFIXES["par"]:
        pars, tims = _files_at(path.parent)
        names = read_par(path).names
        found = [TimingFiles(names[0], path, _partner(path, names, tims, len(pars) <= 1, "tim"))]
    elif path.is_file() and path.suffix.lower() in _SUFFIXES["tim"]:
        pars, tims = _files_at(path.parent)
        par = _partner(path, [pulsar_in(path) or path.stem], pars, len(tims) <= 1, "par")
        found = [TimingFiles(read_par(par).names[0], par, path)]
    else:
        return []
    seen: dict[str, TimingFiles] = {}
    for files in found:
        if (twin := seen.setdefault(files.name, files)) is not files:
            raise InputError(
                f"{files.par}: pulsar {files.name} also has the par file {twin.par}. "
                "Keep one in the folder, or name the one to read."
            )
    return sorted(found, key=lambda files: files.name)


def is_pulsar_folder(folder: Path) -> bool:
    """Whether it is named after a pulsar, or after the par file in it."""
    return not is_kind_folder(folder) and (
        pulsar_in(folder) is not None or (folder / f"{folder.name}.par").is_file()
    )


def is_kind_folder(folder: Path) -> bool:
    """Whether it is named for holding only par files, or only tim files."""
    return bool(_KIND_FOLDER.fullmatch(folder.resolve().name))


def _listing(folder: Path) -> list[Path]:
    with reading(folder):
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def _files_at(folder: Path) -> tuple[list[Path], list[Path]]:
    """The par files, and the tim files that no other includes."""
    pars, tims = (_of_kind(folder, kind) for kind in _SUFFIXES)
    if len(tims) > 1:
        parts = {part.resolve() for tim in tims for part in included_files(tim)}
        tims = [tim for tim in tims if tim.resolve() not in parts] or tims
    return pars, tims


def _of_kind(folder: Path, kind: str) -> list[Path]:
    """In the folder, or else in the one named for them, which lies in it or beside it."""

    def files(where: Path) -> list[Path]:
        return [
            p for p in _listing(where) if p.suffix.lower() in _SUFFIXES[kind] and not p.is_dir()
        ]

    if here := files(folder):
        return here
    above = folder.resolve().parent if is_kind_folder(folder) else folder
    named = [sub for sub in _listing(above) if sub.name.lower().startswith(kind) and sub.is_dir()]
    return [file for sub in named if is_kind_folder(sub) for file in files(sub)]


def _pair(pars: list[Path], tims: list[Path]) -> list[TimingFiles]:
    found, known = [], set[str]()
    for par in pars:
        names = read_par(par).names
        found.append(TimingFiles(names[0], par, _partner(par, names, tims, len(pars) == 1, "tim")))
        known |= {_bare(name) for name in (*names, pulsar_in(par) or par.stem)}
    taken: dict[Path, TimingFiles] = {}
    for files in found:
        if (other := taken.setdefault(files.tim, files)).name != files.name:
            raise InputError(
                f"{files.tim}: both {other.par.name} and {files.par.name} claim it. "
                "Give each par file a tim file of the same name."
            )
    for tim in tims:
        if tim not in taken and _bare(pulsar_in(tim) or tim.stem) not in known:
            raise _unpaired(tim, "par")
    return found


def _partner(file: Path, names: list[str], others: list[Path], alone: bool, kind: str) -> Path:
    """The one of `others` that matches by the strictest rule that any does."""
    own = {_bare(name) for name in (*names, pulsar_in(file) or file.stem)}
    rules = (
        lambda other: other.stem == file.stem,
        lambda other: other.stem == f"{file.stem}_all" or file.stem == f"{other.stem}_all",
        lambda other: (
            file.name.startswith(f"{other.stem}.") or other.name.startswith(f"{file.stem}.")
        ),
        lambda other: _bare(pulsar_in(other) or other.stem) in own,
        lambda other: kind == "par" and own & set(map(_bare, read_par(other).names)),
        lambda other: alone and not (pulsar_in(other) and pulsar_in(file)),
    )
    for rule in rules:
        if len(matches := list(filter(rule, others))) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{file}: it could go with {short_list([match.name for match in matches])}. "
                f"Name the {kind} file to read, or call it {file.stem}.{kind}."
            )
    raise _unpaired(file, kind)


def _unpaired(file: Path, kind: str) -> InputError:
    return InputError(
        f"{file}: it has no {kind} file. Put {file.stem}.{kind} beside it, or move it away."
    )


def _bare(name: str) -> str:
    return re.sub(r"^[JB](?=\d{4})", "", name)
