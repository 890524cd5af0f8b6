"""The residual table: one row for each sample, as CSV."""

import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.data.observations import Observations
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.angles import DEC, RA
from pta_ringdown.formats.columns import Column, stems
from pta_ringdown.formats.limits import check_counts
from pta_ringdown.formats.pulsar_names import name_from_file, short_list
from pta_ringdown.formats.text_table import TextTable, read_text_table
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.storage.files import csv_text, write_text
from pta_ringdown.units import IntArray

_SECONDS = {"s": 1.0, "us": 1e-6, "ns": 1e-9, "ms": 1e-3}
_SECONDS |= {f"{unit}ec": factor for unit, factor in _SECONDS.items()}
_SECONDS |= {
    f"{prefix}second{plural}": factor
    for prefix, factor in {"": 1.0, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9}.items()
    for plural in ("", "s")
}
MJD = Column("mjd", stems("mjd avg_mjd bat", "d"), dict.fromkeys(["d", "day", "days", "mjd"], 1.0))
RESIDUAL = Column(
    "residual_s", stems("residual avg_residual residuals resid res postfit post_fit post"), _SECONDS
)
BACKEND = Column("backend", stems("backend backend_flags"), required=False, gaps=True, extra=True)
COLUMNS = (
    Column("pulsar", stems("pulsar psr name psrj jname"), required=False),
    RA,
    DEC,
    MJD,
    RESIDUAL,
    Column(
        "sigma_s", stems("sigma uncertainty avg_uncertainty error err toaerr toaerrs"), _SECONDS
    ),
    Column(
        "frequency_mhz",
        stems("frequency avg_frequency freq freqs radio"),
        {"mhz": 1.0, "ghz": 1e3, "hz": 1e-6},
        evident=(30, 1e5),
        required=False,
        extra=True,
    ),
    BACKEND,
)
_WRITTEN = ("pulsar", "ra_deg", "dec_deg", "mjd", "residual_s", "sigma_s")
_SAME_POSITION_RAD = math.radians(1 / 3600)


def read_residual_table(path: str | Path) -> PulsarArray:
    """Read a table with its rows in any order. Pulsars come out by name, and samples by time."""
    return array_of(path, [read_text_table(path, COLUMNS)], None)


def array_of(
    place: str | Path, tables: Sequence[TextTable], catalog: Catalog | None
) -> PulsarArray:
    """The pulsars of these tables. The catalog gives the positions that a table does not."""
    groups: dict[str, tuple[TextTable, IntArray]] = {}
    for table in tables:
        _check_values(table)
        for name, rows in _rows_by_pulsar(table):
            if name in groups:
                raise InputError(
                    f"{table.path}: pulsar {name} is there twice, also in "
                    f"{groups[name][0].path.name}. Keep one of the two in the folder."
                )
            groups[name] = table, rows
    check_counts(place, pulsars=len(groups))
    positions = _positions(place, groups, catalog)
    pulsars = {name: _pulsar(name, *positions[name], *groups[name]) for name in sorted(groups)}
    own: dict[Path, list[Pulsar]] = {table.path: [] for table in tables}
    for name, pulsar in pulsars.items():
        own[groups[name][0].path].append(pulsar)
    for table in tables:
        for doubt in _doubts(table, PulsarArray(tuple(own[table.path]))):
            warnings.warn(f"{table.path}: {doubt}", InputWarning, stacklevel=3)
        for fault in table.faults.values():
            warnings.warn(f"{fault} The column is not used.", InputWarning, stacklevel=3)
    return PulsarArray(tuple(pulsars.values()))


def residual_table_text(data: PulsarArray) -> str:
    """The table as CSV, at a precision that reads back exactly."""
    rows = (
        (pulsar.name, float(pulsar.ra_deg), float(pulsar.dec_deg), *sample)
        for pulsar in data.pulsars
        for sample in np.column_stack([pulsar.mjd, pulsar.residual_s, pulsar.sigma_s]).tolist()
    )
    return csv_text(_WRITTEN, rows)


def write_residual_table(data: PulsarArray, path: str | Path) -> None:
    """Write `pulsar,ra_deg,dec_deg,mjd,residual_s,sigma_s`."""
    write_text(path, residual_table_text(data))


def _check_values(table: TextTable) -> None:
    values = table.numbers
    table.refuse(values["sigma_s"] <= 0, "sigma_s", "Each sample needs a positive uncertainty.")
    table.refuse(values["sigma_s"] < 1e-30, "sigma_s", "That is too small to be an uncertainty.")
    for column in ("mjd", "residual_s", "sigma_s"):
        table.refuse(abs(values[column]) > 1e30, column, "That is too large to be a measurement.")
    if len(missing := {"ra_deg", "dec_deg"} - values.keys()) == 1:
        raise InputError(f"{table.path}: the column {missing.pop()} is missing. Add it.")
    if not missing:
        table.refuse(abs(values["dec_deg"]) > 90, "dec_deg", "It must lie between -90 and 90.")


def _rows_by_pulsar(table: TextTable) -> Iterator[tuple[str, IntArray]]:
    if "pulsar" in table.texts:
        labels = table.texts["pulsar"].tolist()
    else:
        labels = [name_from_file(table.path)] * table.lines.size
    code_of = {name: code for code, name in enumerate(dict.fromkeys(labels))}
    check_counts(table.path, pulsars=len(code_of))
    codes = np.fromiter(map(code_of.__getitem__, labels), int, len(labels))
    order = np.lexsort((table.numbers["residual_s"], table.numbers["mjd"], codes))
    return zip(code_of, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True)


def _positions(
    place: str | Path, groups: dict[str, tuple[TextTable, IntArray]], catalog: Catalog | None
) -> dict[str, tuple[float, float]]:
    positions = {}
    for name, (table, rows) in groups.items():
        if "ra_deg" in table.numbers:
            positions[name] = _own_position(table, name, rows)
        elif catalog is None:
            raise InputError(
                f"{table.path}: the residuals come without positions. "
                "Give a catalog with --catalog FILE, or add the columns ra_deg and dec_deg."
            )
        elif (row := catalog.row_of(name)) is not None:
            positions[name] = float(catalog.ra_deg[row]), float(catalog.dec_deg[row])
    if absent := [name for name in groups if name not in positions]:
        raise InputError(
            f"{place}: the catalog has no position for {short_list(absent)}. "
            "Add a row under that name, or give the catalog both PSRJ and PSRB."
        )
    return positions


def _own_position(table: TextTable, name: str, rows: IntArray) -> tuple[float, float]:
    ra, dec = table.numbers["ra_deg"][rows], table.numbers["dec_deg"][rows]
    directions = unit_vectors(ra, dec)
    moved = np.linalg.norm(directions - directions[:, :1], axis=0) > _SAME_POSITION_RAD
    if moved.any():
        cure = "Give it one, or rename one of the two."
        raise InputError(
            f"{table.path}: pulsar {name} has two positions, on lines {table.lines[rows[0]]} and "
            f"{table.lines[rows[np.argmax(moved)]]}. "
            + (cure if "pulsar" in table.texts else "The column pulsar is missing. Add it.")
        )
    return float(ra[0]), float(dec[0])


def _pulsar(name: str, ra_deg: float, dec_deg: float, table: TextTable, rows: IntArray) -> Pulsar:
    mjd, residual, sigma = (table.numbers[column][rows] for column in _WRITTEN[3:])
    repeats = _repeats(mjd, residual)
    if repeats.size > 1 and 2 * repeats.sum() >= mjd.size:
        raise InputError(
            f"{table.path}: pulsar {name} is there twice, as its rows repeat (first on line "
            f"{table.lines[rows[np.argmax(repeats) + 1]]}). Keep one copy."
        )
    radio, backends = table.numbers.get("frequency_mhz"), table.texts.get("backend")
    observations = None
    if radio is not None or backends is not None:
        labels = np.full(rows.size, "") if backends is None else backends[rows].astype(str)
        observations = Observations(sigma, labels, None if radio is None else radio[rows])
    return Pulsar(name, ra_deg, dec_deg, mjd, residual, sigma, observations=observations)


def _repeats(mjd: np.ndarray, residual: np.ndarray) -> np.ndarray:
    return (np.diff(mjd) == 0) & (np.diff(residual) == 0) & (residual[1:] != 0)


def _doubts(table: TextTable, data: PulsarArray) -> list[str]:
    """Signs of a wrong unit or of a row pasted twice."""
    doubts = []
    sigma, scatter = np.median(data.sigma_s), np.median(abs(data.residual_s) / data.sigma_s)
    if not 1e-10 <= sigma <= 1e-3:
        doubts.append(
            f"a typical sigma of {sigma:.3g} s is unlike pulsar timing. If the unit is wrong, "
            "name the columns residual_us and sigma_us (or _ms, _ns)."
        )
    elif scatter > 300 or (scatter < 3e-3 and data.residual_s.all()):
        doubts.append(
            f"a typical residual is {scatter:.3g} times its sigma. Check the units of "
            f"{table.headings['residual_s']} and {table.headings['sigma_s']}."
        )
    if not 30_000 < np.median(data.mjd) < 100_000:
        doubts.append(f"a typical mjd of {np.median(data.mjd):.6g} is not a Modified Julian Date.")
    ra, dec = np.array([(p.ra_deg, p.dec_deg) for p in data.pulsars]).T
    placed = len(data.pulsars) if "ra_deg" in table.numbers else 0
    if placed >= 3 and abs(ra).max() <= 2 * math.pi and abs(dec).max() <= math.pi / 2:
        doubts.append("the positions look like radians. If so, name them ra_rad and dec_rad.")
    elif placed >= 5 and ra.min() >= 0 and ra.max() <= 24:
        doubts.append("the right ascensions look like hours. If so, name the column ra_hours.")
    if repeated := sum(int(_repeats(p.mjd, p.residual_s).sum()) for p in data.pulsars):
        doubts.append(f"{repeated} rows repeat another's pulsar, time and residual. All were kept.")
    return doubts
