"""Which par file goes with which tim file."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.par import pulsar_names
from pta_ringdown.formats.par_tim.tim import included_files
from pta_ringdown.formats.pulsar_names import name_from_file, pulsar_in, short_list
from pta_ringdown.storage.files import reading

_SUFFIXES = {"par": (".par",), "tim": (".tim", ".toa")}
_KIND_FOLDER = re.compile(r"(par|tim)(s|_?files)?", re.IGNORECASE)


@dataclass(frozen=True)
class TimingFiles:
    """One pulsar, under the name that its par file gives it."""

    name: str
    par: Path
    tim: Path
    fault: str = ""  # why it cannot be read, which matters only to a run that chooses it
    note: str = ""  # a choice among its files that the user should know of


def find_timing_files(path: Path) -> list[TimingFiles]:
    """Return the pulsars of a folder, or of one par or tim file, in order of name.

    The files may lie together, in folders par and tim, or in one folder for each pulsar. A pulsar
    whose files do not pair up comes with its `fault`, unless all do so, which is an error.
    """
    if path.is_dir():
        folders = [path, *(sub for sub in _listing(path) if sub.is_dir() and is_pulsar_folder(sub))]
        found = _one_each([files for folder in folders for files in _pairs_in(folder)])
    elif path.is_file() and path.suffix.lower() in _SUFFIXES["par"]:
        pars, tims = _files_at(path.parent)
        found = [_with_tim(path, tims, len(pars) <= 1)]
    elif path.is_file() and path.suffix.lower() in _SUFFIXES["tim"]:
        pars, tims = _files_at(path.parent)
        par = _partner(path, [pulsar_in(path) or path.stem], pars, len(tims) <= 1, "par")
        found = [TimingFiles(pulsar_names(par)[0], par, path)]
    else:
        return []
    if found and all(files.fault for files in found):
        raise joint_error([files.fault for files in found], [])
    return sorted(found, key=lambda files: files.name)


def joint_error(causes: list[str], to_exclude: list[str]) -> InputError:
    """Return one error that gives every cause, and names the pulsars to do without."""
    causes = list(dict.fromkeys(causes))
    if len(causes) > 1:
        causes = [f"({at}) {cause}" for at, cause in enumerate(causes, 1)]
    cure = f" The other pulsars load with --exclude {','.join(to_exclude)}." if to_exclude else ""
    return InputError(" ".join(causes) + cure)


def is_pulsar_folder(folder: Path) -> bool:
    """Tell whether a folder is named after a pulsar, or after the par file in it."""
    return not is_kind_folder(folder) and (
        pulsar_in(folder) is not None or (folder / f"{folder.name}.par").is_file()
    )


def is_kind_folder(folder: Path) -> bool:
    """Tell whether a folder is named for holding only par files, or only tim files."""
    return bool(_KIND_FOLDER.fullmatch(folder.resolve().name))


def _listing(folder: Path) -> list[Path]:
    with reading(folder):
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def _files_at(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the par files, and the tim files that no other includes."""
    pars, tims = (_of_kind(folder, kind) for kind in _SUFFIXES)
    if len(tims) > 1:
        parts = set()
        for tim in tims:
            with suppress(InputError):  # that is the fault of its own pulsar only
                parts |= {part.resolve() for part in included_files(tim)}
        tims = [tim for tim in tims if tim.resolve() not in parts] or tims
    return pars, tims


def _of_kind(folder: Path, kind: str) -> list[Path]:
    """Return the folder's files of a kind, or else those of a folder par or tim in or beside it."""

    def files(where: Path) -> list[Path]:
        return [
            p for p in _listing(where) if p.suffix.lower() in _SUFFIXES[kind] and not p.is_dir()
        ]

    if here := files(folder):
        return here
    above = folder.resolve().parent if is_kind_folder(folder) else folder
    named = [sub for sub in _listing(above) if sub.name.lower().startswith(kind) and sub.is_dir()]
    return [file for sub in named if is_kind_folder(sub) for file in files(sub)]


def _pairs_in(folder: Path) -> list[TimingFiles]:
    try:
        pars, tims = _files_at(folder)
    except InputError as error:
        return [TimingFiles(name_from_file(folder), folder, folder, str(error))]
    found = [_with_tim(par, tims, len(pars) == 1) for par in pars]
    for at, files in enumerate(found):
        if rivals := [x.par.name for x in found if x.tim == files.tim and x.name != files.name]:
            claimants = " and ".join(sorted([files.par.name, *rivals]))
            cure = "Give each par file a tim file of the same name."
            found[at] = replace(files, fault=f"{files.tim}: {claimants} all claim it. {cure}")
    taken = {files.tim for files in found}
    named = {_bare(name) for par in pars for name in (*_names_in(par), pulsar_in(par) or par.stem)}
    return found + [
        TimingFiles(name_from_file(tim), tim, tim, str(_unpaired(tim, "par")))
        for tim in tims
        if tim not in taken and _bare(pulsar_in(tim) or tim.stem) not in named
    ]


def _names_in(par: Path) -> list[str]:
    try:
        return pulsar_names(par)
    except InputError:
        return []


def _with_tim(par: Path, tims: list[Path], alone: bool) -> TimingFiles:
    names = [name_from_file(par)]
    try:
        names = pulsar_names(par)
        return TimingFiles(names[0], par, _partner(par, names, tims, alone, "tim"))
    except InputError as error:
        return TimingFiles(names[0], par, par, str(error))


def _one_each(found: list[TimingFiles]) -> list[TimingFiles]:
    """Keep one entry for each pulsar. Of several par files, one called just NAME.par is taken."""
    by_name = defaultdict(list)
    for files in found:
        by_name[files.name].append(files)
    chosen = []
    for name, entries in by_name.items():
        plain = [files for files in entries if files.par.stem == name]
        if len(entries) == 1:
            chosen.append(entries[0])
        elif len(plain) == 1:
            others = short_list([files.par.name for files in entries if files is not plain[0]])
            chosen.append(replace(plain[0], note=f"{plain[0].par.name} is read, and not {others}."))
        else:
            fault = (
                f"{entries[1].par}: pulsar {name} also has the par file {entries[0].par}. "
                "Keep one in the folder, or name the one to read."
            )
            chosen.append(replace(entries[0], fault=fault))
    return chosen


def _partner(file: Path, names: list[str], others: list[Path], alone: bool, kind: str) -> Path:
    """Return the one of `others` that matches, by the first of the rules that any of them meets."""
    own = {_bare(name) for name in (*names, pulsar_in(file) or file.stem)}
    rules = (
        lambda other: other.stem == file.stem,
        lambda other: other.stem == f"{file.stem}_all" or file.stem == f"{other.stem}_all",
        lambda other: (
            file.name.startswith(f"{other.stem}.") or other.name.startswith(f"{file.stem}.")
        ),
        lambda other: _bare(pulsar_in(other) or other.stem) in own,
        lambda other: kind == "par" and own & set(map(_bare, _names_in(other))),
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
