"""Which heading of a table gives which quantity, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from pta_ringdown.errors import InputError

SECONDS = {"s": 1.0, "us": 1e-6, "ns": 1e-9, "ms": 1e-3}
SECONDS |= {f"{unit}ec": factor for unit, factor in SECONDS.items()}
SECONDS |= {
    f"{prefix}second{plural}": factor
    for prefix, factor in {"": 1.0, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9}.items()
    for plural in ("", "s")
}


@dataclass(frozen=True, eq=False)
class Column:
    """A column to look for. A heading is one of `stems`, alone or followed by one of `units`."""

    name: str
    stems: Mapping[str, str]  # best first, each with the unit that convention gives it, or ""
    units: Mapping[str, float] = field(default_factory=dict)  # factors; none means text
    # With no unit stated, a largest value within these bounds can only be in the column's own.
    evident: tuple[float, float] | None = None
    angle: bool = False
    required: bool = True
    gaps: bool = False  # whether a missing value is allowed, as NaN or ""
    extra: bool = False  # whether the table is read without it when it is at fault
    names_rows: bool = False  # whether it says which pulsar a row is about
    prefix: str = ""  # if given, each heading that starts with it is a column of that name

    @property
    def text(self) -> bool:
        """Whether the column holds text and not numbers."""
        return not self.units

    @cached_property
    def headings(self) -> dict[str, tuple[str, str]]:
        """The stem and the unit in each heading."""
        pairs = {f"{stem}_{unit}": (stem, unit) for stem in self.stems for unit in self.units}
        return pairs | {stem: (stem, "") for stem in self.stems}


@dataclass(frozen=True)
class Found:
    """A column's place in one file, and its unit there."""

    column: Column
    at: int
    heading: str
    unit: str  # empty if nothing states it
    fault: InputError | None = None  # why an extra column cannot be read


def stems(names: str, unit: str = "") -> dict[str, str]:
    """Give each of the headings in `names`, between spaces, the unit that convention implies."""
    return dict.fromkeys(names.split(), unit)


def plain_heading(cell: str) -> str:
    """Bring a heading to lower case and underscores: 'Residual (µs)' becomes residual_us."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("\u03bc", "u").replace("°", " deg")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def locate(
    path: Path, cells: Sequence[str], units: Sequence[str], columns: Sequence[Column]
) -> list[Found]:
    """Find the best heading for each column. `units` has the unit under each heading."""
    header = [plain_heading(cell) for cell in cells]
    located = []
    for column in columns:
        if column.prefix:
            for at, cell in enumerate(map(str.strip, cells)):
                if header[at].startswith(column.prefix):
                    name = column.prefix + cell[len(column.prefix) :]
                    located.append(Found(replace(column, name=name), at, cell, ""))
        ranks = {
            at: _rank(column, cells[at], units[at])
            for at, heading in enumerate(header)
            if heading in column.headings
        }
        places = [at for at, rank in ranks.items() if rank == min(ranks.values())]
        if not places and column.required:
            raise InputError(
                f"{path}: the column {column.name} is missing. "
                f"The header has {', '.join(filter(None, header))}."
            )
        for at in places[:1]:
            try:
                if len(places) > 1:
                    twins = " and ".join(header[at] for at in places)
                    raise InputError(
                        f"{path}: the columns {twins} both give {column.name}. Keep one."
                    )
                unit = _unit(path, column, header[at], units[at])
                located.append(Found(column, at, header[at], unit))
            except InputError as error:
                if not column.extra:
                    raise
                located.append(Found(column, at, header[at], "", error))
    return located


def _rank(column: Column, cell: str, below: str) -> tuple[bool, bool, int, bool, bool]:
    """Return a key by which the heading that best gives the column sorts first."""
    heading = plain_heading(cell)
    stem, unit = column.headings[heading]
    return (
        heading != column.name,
        not (column.text or unit or below or column.stems[stem]),
        list(column.stems).index(stem),
        not unit,
        cell.strip().startswith("_"),  # VizieR's copy of a column
    )


def _unit(path: Path, column: Column, heading: str, below: str) -> str:
    stem, unit = column.headings[heading]
    stated = plain_heading(below)
    if column.text or not stated:
        return unit or column.stems[stem]
    if stated not in column.units:
        raise InputError(
            f"{path}: the unit of {heading} is {below.strip()}, which is not known. "
            f"Give it in one of {', '.join(list(column.units)[:4])}."
        )
    if unit and column.units[unit] != column.units[stated]:
        raise InputError(
            f"{path}: the column {heading} is said to be in {below.strip()}. Correct one of them."
        )
    return stated
