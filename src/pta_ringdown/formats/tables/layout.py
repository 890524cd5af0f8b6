"""Where a text table's header, units and cells stand."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.formats.tables.columns import Column, plain_heading
from pta_ringdown.formats.tables.summary_rows import is_summary_label

HEADER_WITHIN_LINES = 1000
Row = tuple[int, list[str]]  # line number and cells

_DELIMITERS = ",;\t| "
_RULE = re.compile(r"[-=+|;,:\s]*[-=]{3}[-=+|;,:\s]*")
_VALUE = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+|[:h ]\d.*)?")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_UNIT_WORD = re.compile(r"\([^)]*\)|\[[^\]]*\]|\S+")
_HEADING_WORD = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")
_SPACED_VALUE = re.compile(r"\S+(?: \S+)*")
_MINUTES = re.compile(r"\d\d?([.,]\d*)?[ms]?")


@dataclass(frozen=True)
class Header:
    """The line that names the columns."""

    at: int
    line: str
    delimiter: str
    cells: list[str]


def find_header(path: Path, top: list[str], columns: Sequence[Column]) -> Header:
    """Find the line and delimiter that yield the most columns, and the fewest other headings."""
    known = {heading: column for column in columns for heading in column.headings}
    clear = {h for h, c in known.items() if c.text or c.headings[h][1] or c.stems.get(h)}
    starts = {heading.split("_")[0] for heading in known}
    best, best_score = None, (0, 0, 0)
    for at, line in enumerate(top):
        if starts.isdisjoint(re.findall(r"[a-z][a-z0-9]*", line.lower())):
            continue
        for delimiter in _DELIMITERS:
            cells = _heading_cells(line, delimiter)
            headings = known.keys() & map(plain_heading, cells)
            found = len({known[heading] for heading in headings})
            others = sum(bool(cell.strip()) for cell in cells) - found
            score = (len({known[h] for h in headings & clear}), found, -others)
            if found and score > best_score:
                best, best_score = Header(at, line, delimiter, cells), score
    if best is None:
        wanted = ", ".join(column.name for column in columns if column.required)
        cause = "no header line was found" if "".join(top).strip() else "the file is empty"
        raise InputError(
            f"{path}: {cause}. The table needs the columns {wanted or 'pulsar, ra_deg, dec_deg'}."
        )
    return best


def find_units(
    path: Path, top: list[str], header: Header, columns: Sequence[Column]
) -> tuple[list[str], str | None]:
    """Return the unit under each heading, and the line that gives them, if one does."""
    known = {unit for column in columns for unit in column.units}
    for at, line in enumerate(top[header.at + 1 :], header.at + 2):
        bare = line.lstrip("#% ")
        cells = _UNIT_WORD.findall(bare) if header.delimiter == " " else _cells(bare, header)
        words = [cell.strip() for cell in cells if plain_heading(cell)]
        if not words:
            continue
        units = [plain_heading(word) in known for word in words]
        if line.lstrip().startswith("#"):
            if not all(u or _BRACKETED.fullmatch(w) for u, w in zip(units, words, strict=True)):
                continue
        elif any(map(_VALUE.fullmatch, words)):
            break
        if not any(units):
            continue
        if header.delimiter == " " and len(cells) != len(header.cells):
            cells = _spread_units(f"{path}, line {at}", line, header, columns)
        return (cells + [""] * len(header.cells))[: len(header.cells)], line
    return [""] * len(header.cells), None


def data_rows(
    path: Path, lines: Iterable[str], header: Header, units_line: str | None, angles: set[int]
) -> Iterator[Row]:
    """Yield each row with one cell for each heading. The columns at `angles` may hold spaces."""
    headings = [plain_heading(cell) for cell in header.cells]
    count, initial, spaced = len(headings), headings[0][:1], header.delimiter == " "
    text = ""

    def uncommented() -> Iterator[str]:
        nonlocal text
        for text in lines:
            yield "\n" if text.lstrip().startswith("#") or text == units_line else text

    reader = _split(uncommented(), header.delimiter)
    for cells in reader:
        joined = "".join(cells)
        if not joined.strip(" \t\u00a0\x1a") or (joined[0] in "-=+:" and _RULE.fullmatch(joined)):
            continue
        line = header.at + 1 + reader.line_num
        if cells[0].lstrip("\ufeff")[:1].lower() == initial and (
            plain_heading(cells[0]) == headings[0]
            and list(map(plain_heading, _heading_cells(text, header.delimiter))) == headings
        ):
            continue  # two files joined, each with its header
        if len(cells) != count and is_summary_label(cells[0]):
            cells = [text.strip()] + [""] * (count - 1)  # a footer need not fit the columns
        elif len(cells) != count:
            if spaced and (len(cells) < count or any(cells[count:])):
                cells = _regroup(cells, text, header, angles) or cells
            if any(cell.strip() for cell in cells[count:]) or (spaced and len(cells) < count):
                raise InputError(
                    f"{path}, line {line}: {len(cells)} values stand under {count} headings. "
                    "Give each column one value, and quote any that holds the delimiter."
                )
            cells += [""] * (count - len(cells))
        yield line, cells


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, header: Header) -> list[str]:
    return next(_split([line], header.delimiter), [])


def _heading_cells(line: str, delimiter: str) -> list[str]:
    cells: list[str] = []
    for cell in next(_split([line.lstrip("\ufeff#% ")], delimiter), []):
        if delimiter == " " and cells and _BRACKETED.fullmatch(cell):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _under_headings(
    line: str, word: re.Pattern[str], header: Header, spare: bool = False
) -> list[str] | None:
    """Return the word under each heading, if they are aligned. `spare` allows words under none."""
    above = re.sub(r"^[\ufeff#% ]+", lambda mark: " " * len(mark[0]), header.line.expandtabs())
    spans = [match.span() for match in _HEADING_WORD.finditer(above)]
    cells = [""] * len(spans)
    for match in word.finditer(re.sub("^#", " ", line.expandtabs())):
        places = [at for at, (a, b) in enumerate(spans) if match.start() < b and a < match.end()]
        if len(places) == 1 and not cells[places[0]]:
            cells[places[0]] = match[0]
        elif places or not spare:
            return None
    return cells if len(cells) == len(header.cells) else None


def _spread_units(place: str, line: str, header: Header, columns: Sequence[Column]) -> list[str]:
    """Assign units between spaces to headings, of which those without one leave no mark."""
    texts = {heading for column in columns if column.text for heading in column.headings}
    numeric = [plain_heading(cell) not in texts for cell in header.cells]
    words = _UNIT_WORD.findall(line.lstrip("#% "))
    if len(words) == sum(numeric):
        return [words.pop(0) if takes else "" for takes in numeric]
    if cells := _under_headings(line, _UNIT_WORD, header):
        return cells
    raise InputError(f"{place}: it is unclear whose units these are. Put each under its heading.")


def _regroup(words: list[str], line: str, header: Header, angles: set[int]) -> list[str] | None:
    """Find the cells of a row between spaces that has more or fewer words than headings."""
    # psrcat heads its row numbers with #, and its errors and references with nothing.
    numbered = header.line.lstrip().startswith("#") and words[0].isdigit()
    numbered = numbered and plain_heading(header.cells[0]).startswith(("psr", "name", "jname"))
    rest, cells = words[numbered:], list[str]()
    while rest:
        size = 2 if rest[0] == "PSR" else 1
        if len(cells) in angles and re.fullmatch(r"[-+\u2212]?\d+[hd]?", rest[0]):
            size += len(list(itertools.takewhile(_MINUTES.fullmatch, rest[1:3])))
        cells.append(" ".join(rest[:size]))
        rest = rest[size:]
    if numbered and len(words) > len(header.cells) + 1 and ":" in line:
        return _under_headings(line, re.compile(r"\S+"), header, spare=True)
    if len(cells) == len(header.cells):
        return cells
    return _under_headings(line, _SPACED_VALUE, header)
