"""Residuals as text: one table, one file for each pulsar, or a folder of either."""

import csv
import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.errors import InputError
from pta_ringdown.formats.pulsar_names import pulsar_in
from pta_ringdown.formats.size_limits import check_counts
from pta_ringdown.formats.tables.astro_tables import astropy_format
from pta_ringdown.formats.tables.columns import plain_heading, stems
from pta_ringdown.formats.tables.general2 import is_general2, read_general2
from pta_ringdown.formats.tables.layout import HEADER_WITHIN_LINES, find_header
from pta_ringdown.formats.tables.residual_table import BACKEND, COLUMNS, MJD, RESIDUAL, array_of
from pta_ringdown.formats.tables.text_table import TextTable, read_text_table
from pta_ringdown.storage.files import detect_encoding, reading

# NANOGrav heads the back end `flag`, which elsewhere may mean anything.
_RES_COLUMNS = [
    replace(c, stems={**c.stems, **stems("flag flags")}) if c is BACKEND else c for c in COLUMNS
]
_OTHER_SUFFIXES = {".feather", ".par", ".tim", ".json", ".yaml", ".md", ".py", ".sh", ".bak"}


def read_residuals(path: Path, catalog: Catalog | None, files: Sequence[Path] = ()) -> PulsarArray:
    """Read a file, a folder, or these `files` of it. The catalog gives positions that they lack."""
    files = files or (residual_files(path) if path.is_dir() else [path])
    if not files:
        raise InputError(
            f"{path}: the folder has no residual files. "
            "Each needs the columns mjd, residual_s and sigma_s, or the banner of general2."
        )
    check_counts(path, pulsars=len(files))
    tables, samples = [], 0
    for file in files:
        tables.append(_read_table(file))
        samples += tables[-1].lines.size
        check_counts(path, samples=samples)
    return array_of(path, tables, catalog)


def residual_files(folder: Path) -> list[Path]:
    """List the files of a folder that hold residuals, and not catalogs, notes or hidden files."""
    with reading(folder):
        files = sorted(
            file
            for file in (folder.iterdir() if folder.is_dir() else ())
            if file.is_file()
            and file.suffix.lower() not in _OTHER_SUFFIXES
            and not file.name.lower().startswith((".", "~", "readme"))
            and not file.name.endswith("~")
        )
    found = {file for file in files if file.suffix.lower() == ".res" or _has_residuals(file)}
    # A pulsar whose file is damaged must be refused, and not left out.
    suffixes, names = {file.suffix for file in found}, {None, *map(pulsar_in, found)}
    return [f for f in files if f in found or (f.suffix in suffixes and pulsar_in(f) not in names)]


def _top(file: Path) -> list[str]:
    encoding = detect_encoding(file, whole=False)
    with reading(file), file.open(encoding=encoding, errors="backslashreplace") as text:
        return list(itertools.islice(text, HEADER_WITHIN_LINES))


def _has_residuals(file: Path) -> bool:
    try:
        top = _top(file)
        if is_general2(top):
            return True
        headings = set(map(plain_heading, find_header(file, top, COLUMNS).cells))
    except (InputError, csv.Error):
        return False
    return all(headings & column.headings.keys() for column in (MJD, RESIDUAL))


def _read_table(file: Path) -> TextTable:
    if not astropy_format(file) and is_general2(_top(file)):
        return read_general2(file, COLUMNS)
    return read_text_table(file, _RES_COLUMNS if file.suffix.lower() == ".res" else COLUMNS)
