"""The one reader of delimited text, for tables as people save them."""

import csv
import itertools
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.files import detect_encoding, reading, unguard_text
from pta_ringdown.formats.limits import check_table_size
from pta_ringdown.formats.numbers import parse_number, shows_decimal_comma
from pta_ringdown.units import FloatArray, IntArray

_HEADER_WITHIN_LINES = 1000
_CHUNK_ROWS = 50_000
_DELIMITERS = ",;\t| "
Row = tuple[int, list[str]]  # line number and cells


@dataclass(frozen=True)
class Column:
    """A column to look for. `other_names` maps each to the factor that converts its unit."""

    name: str
    other_names: Mapping[str, float] = field(default_factory=dict)
    text: bool = False
    required: bool = True

    @property
    def factors(self) -> dict[str, float]:
        return {self.name: 1.0, **self.other_names}


@dataclass(frozen=True)
class TextTable:
    """The columns that were found, under their own names and in their own units."""

    path: Path
    lines: IntArray
    numbers: dict[str, FloatArray]
    texts: dict[str, NDArray[np.object_]]
    headings: dict[str, str]  # what the file calls each column

    def refuse(self, bad: NDArray[np.bool_], column: str, cure: str) -> None:
        """Raise an error at the first row where `bad` holds, if there is one."""
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(
                f"{self.path}, line {self.lines[row]}: {column} is "
                f"{self.numbers[column][row]:g}. {cure}"
            )


def read_text_table(path: str | Path, columns: Sequence[Column]) -> TextTable:
    """Read these columns, and ignore titles, comments, empty rows and other columns."""
    path = Path(path)
    encoding = detect_encoding(path)
    check_table_size(path, encoding)
    with reading(path), path.open(encoding=encoding, errors="backslashreplace") as file:
        try:
            top = list(itertools.islice(file, _HEADER_WITHIN_LINES))
            at, delimiter, header = _find_header(path, top, columns)
            rows = _data_rows(path, itertools.chain(top[at + 1 :], file), at + 1, delimiter, header)
            table = _convert(path, rows, header, _locate(path, header, columns))
        except csv.Error as error:
            raise InputError(f"{path}: this is not a readable table ({error}).") from None
    if encoding == "cp1252" and not all(map(str.isascii, itertools.chain(*table.texts.values()))):
        message = f"{path} is not UTF-8, so its names were read as Windows-1252 and may look wrong."
        warnings.warn(message, InputWarning, stacklevel=2)
    return table


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _plain_heading(cell: str) -> str:
    """'Residual (µs)' becomes residual_us."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("\u03bc", "u")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def _find_header(
    path: Path, top: list[str], columns: Sequence[Column]
) -> tuple[int, str, list[str]]:
    """The line and delimiter that yield the most known headings, and the fewest others."""
    known = {name for column in columns for name in column.factors}
    best: tuple[int, str, list[str]] | None = None
    best_score = (0, 0)
    for at, line in enumerate(top):
        if not any(name.split("_")[0] in line.lower() for name in known):
            continue
        for delimiter in _DELIMITERS:
            cells: list[str] = next(_split([line.lstrip("\ufeff#% ")], delimiter), [])
            header = [_plain_heading(cell) for cell in cells]
            found = len(known.intersection(header))
            if found and (found, found - len(header)) > best_score:
                best, best_score = (at, delimiter, header), (found, found - len(header))
    if best is None:
        wanted = ", ".join(column.name for column in columns if column.required)
        cause = "no header line was found" if "".join(top).strip() else "the file is empty"
        raise InputError(f"{path}: {cause}. The table needs the columns {wanted}.")
    return best


def _locate(path: Path, header: list[str], columns: Sequence[Column]) -> list[tuple[Column, int]]:
    located = []
    for column in columns:
        places = [at for at, heading in enumerate(header) if heading in column.factors]
        # A column under its own name wins over an extra one that happens to have another.
        places = [at for at in places if header[at] == column.name] or places
        if len(places) > 1:
            twins = " and ".join(header[at] for at in places)
            raise InputError(f"{path}: the columns {twins} both give {column.name}. Keep one.")
        if places:
            located.append((column, places[0]))
        elif column.required:
            raise InputError(
                f"{path}: the column {column.name} is missing. The header has {', '.join(header)}."
            )
    return located


def _data_rows(
    path: Path, lines: Iterable[str], before: int, delimiter: str, header: list[str]
) -> Iterator[Row]:
    uncommented = ("\n" if line.lstrip().startswith("#") else line for line in lines)
    reader = _split(uncommented, delimiter)
    initial = header[0][:1]
    for cells in reader:
        if not "".join(cells).strip(" \t\u00a0\x1a"):
            continue
        line = before + reader.line_num
        if cells[0].lstrip("\ufeff")[:1].lower() == initial == _plain_heading(cells[0])[:1] and (
            _plain_heading(cells[0]) == header[0] and list(map(_plain_heading, cells)) == header
        ):
            continue  # two files joined, each with its header
        if any(cell.strip() for cell in cells[len(header) :]) or (
            delimiter == " " and len(cells) < len(header)
        ):
            raise InputError(
                f"{path}, line {line}: {len(cells)} values stand under {len(header)} headings. "
                "Give each column one value, and quote any that holds the delimiter."
            )
        yield line, cells + [""] * (len(header) - len(cells))


def _convert(
    path: Path, rows: Iterator[Row], header: list[str], located: list[tuple[Column, int]]
) -> TextTable:
    lines: list[IntArray] = []
    pieces: dict[str, list[np.ndarray]] = {column.name: [] for column, _ in located}
    decimal_mark = ""
    while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
        lines.append(np.array([line for line, _ in chunk]))
        if not decimal_mark:
            sample = (row[at] for _, row in chunk for column, at in located if not column.text)
            commas = (shows_decimal_comma(cell) for cell in sample if "," in cell)
            decimal_mark = "," if any(commas) else "."
        for column, at in located:
            cells = [(line, row[at]) for line, row in chunk]
            if column.text:
                values = _texts(path, header[at], cells)
            else:
                values = (
                    _numbers(path, header[at], cells, decimal_mark) * column.factors[header[at]]
                )
            pieces[column.name].append(values)
    if not lines:
        raise InputError(f"{path}: the table has a header and no rows.")
    return TextTable(
        path,
        lines=np.concatenate(lines),
        numbers={c.name: np.concatenate(pieces[c.name]) for c, _ in located if not c.text},
        texts={c.name: np.concatenate(pieces[c.name]) for c, _ in located if c.text},
        headings={column.name: header[at] for column, at in located},
    )


def _texts(path: Path, heading: str, cells: list[tuple[int, str]]) -> np.ndarray:
    clean = {
        cell: sys.intern(unguard_text(unicodedata.normalize("NFC", cell).strip()))
        for cell in {cell for _, cell in cells}
    }
    for line, cell in cells:
        if not clean[cell]:
            raise InputError(f"{path}, line {line}: {heading} is empty. Give each row a name.")
    return np.array([clean[cell] for _, cell in cells], dtype=object)


def _numbers(path: Path, heading: str, cells: list[tuple[int, str]], mark: str) -> np.ndarray:
    if mark == ".":
        try:
            values = np.array([float(cell) for _, cell in cells])
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass  # the careful parser below reads the cell, or names its line
    values = np.empty(len(cells))
    for row, (line, cell) in enumerate(cells):
        try:
            values[row] = parse_number(cell, mark)
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {heading} {error}.") from None
    return values
