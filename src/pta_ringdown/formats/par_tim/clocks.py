"""Where the clock files and ephemerides on disk are."""

import os
import re
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.layout import is_kind_folder, is_pulsar_folder
from pta_ringdown.storage.files import reading

_OWN_FOLDERS = ("clock", "clocks", "clockfiles", "clock_files")
_PATTERNS = ("*.clk", "time*.dat", "de*.bsp")
_VARIANT = re.compile(r"narrowband|wideband|DR2(full|new)\+?")  # NANOGrav's and the EPTA's
_DEPTH = 3  # a copy of the IPTA's repository has T2runtime/clock/


def given_clock_files(clock_dir: Path) -> dict[str, Path]:
    """Return the files by name, from the folder that the user named."""
    if not (files := _files_in(clock_dir)):
        cause = "it has no .clk files" if clock_dir.is_dir() else "there is no such folder"
        raise InputError(
            f"{clock_dir}: {cause}. Give --clock-dir a copy of the IPTA's "
            "pulsar-clock-corrections, or tempo2's clock folder."
        )
    return files


def own_clock_files(par: Path) -> dict[str, Path]:
    """Return the files by name, from the release's clock folder and from PINT's override."""
    levels = [par.absolute().parent]
    while len(levels) < _DEPTH and _is_inside_release(levels[-1]):
        levels.append(levels[-1].parent)
    folders = [level / name for level in reversed(levels) for name in _OWN_FOLDERS]
    if override := os.environ.get("PINT_CLOCK_OVERRIDE"):
        folders.append(Path(override))
    return {name: file for folder in folders for name, file in _files_in(folder).items()}


def _is_inside_release(folder: Path) -> bool:
    return (
        is_kind_folder(folder) or is_pulsar_folder(folder) or bool(_VARIANT.fullmatch(folder.name))
    )


def _files_in(folder: Path) -> dict[str, Path]:
    """Return a folder's files by name. Of two files of one name, the shallower counts."""
    with reading(folder):
        return {
            file.name: file.absolute()
            for depth in reversed(range(_DEPTH))
            for pattern in _PATTERNS
            for file in sorted(folder.glob("*/" * depth + pattern))
            if file.is_file() and not file.name.startswith(".")
        }
