"""The residual table: one row for each sample, as CSV."""

import math
import warnings
from pathlib import Path

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.files import csv_text, write_text
from pta_ringdown.formats.limits import check_counts
from pta_ringdown.formats.text_table import Column, TextTable, read_text_table
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.units import IntArray

_DEGREES_PER_RAD = 180 / math.pi
_SUBSECONDS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}
RA_NAMES = {"ra_rad": _DEGREES_PER_RAD, "ra_hours": 15.0}
DEC_NAMES = {"dec_rad": _DEGREES_PER_RAD}
COLUMNS = (
    Column("pulsar", {"psr": 1, "name": 1}, text=True),
    Column("ra_deg", RA_NAMES),
    Column("dec_deg", DEC_NAMES),
    Column("mjd"),
    Column("residual_s", {f"residual_{unit}": factor for unit, factor in _SUBSECONDS.items()}),
    Column("sigma_s", {f"sigma_{unit}": factor for unit, factor in _SUBSECONDS.items()}),
)
_SAME_POSITION_RAD = math.radians(1 / 3600)


def read_residual_table(path: str | Path) -> PulsarArray:
    """Read a table with its rows in any order. Pulsars come out by name, and samples by time."""
    import pandas as pd

    table = read_text_table(path, COLUMNS)
    values = table.numbers
    table.refuse(values["sigma_s"] <= 0, "sigma_s", "Each sample needs a positive uncertainty.")
    table.refuse(values["sigma_s"] < 1e-30, "sigma_s", "That is too small to be an uncertainty.")
    for column in ("mjd", "residual_s", "sigma_s"):
        table.refuse(abs(values[column]) > 1e30, column, "That is too large to be a measurement.")
    table.refuse(abs(values["dec_deg"]) > 90, "dec_deg", "It must lie between -90 and 90.")
    codes, names = pd.factorize(table.texts["pulsar"], sort=True)
    check_counts(path, pulsars=len(names))
    order = np.lexsort((values["residual_s"], values["mjd"], codes))
    rows = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    data = PulsarArray(tuple(_pulsar(table, *pair) for pair in zip(names, rows, strict=True)))
    for doubt in _doubts(table, data):
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)
    return data


def residual_table_text(data: PulsarArray) -> str:
    """The table as CSV, at a precision that reads back exactly."""
    rows = (
        (pulsar.name, float(pulsar.ra_deg), float(pulsar.dec_deg), *sample)
        for pulsar in data.pulsars
        for sample in np.column_stack([pulsar.mjd, pulsar.residual_s, pulsar.sigma_s]).tolist()
    )
    return csv_text([column.name for column in COLUMNS], rows)


def write_residual_table(data: PulsarArray, path: str | Path) -> None:
    """Write `pulsar,ra_deg,dec_deg,mjd,residual_s,sigma_s`."""
    write_text(path, residual_table_text(data))


def _pulsar(table: TextTable, name: str, rows: IntArray) -> Pulsar:
    ra, dec, mjd, residual, sigma = (table.numbers[column.name][rows] for column in COLUMNS[1:])
    directions = unit_vectors(ra, dec)
    moved = np.linalg.norm(directions - directions[:, :1], axis=0) > _SAME_POSITION_RAD
    if moved.any():
        raise InputError(
            f"{table.path}: pulsar {name} has two positions, on lines {table.lines[rows[0]]} and "
            f"{table.lines[rows[np.argmax(moved)]]}. Give it one, or rename one of the two."
        )
    repeats = _repeats(mjd, residual)
    if repeats.size > 1 and 2 * repeats.sum() >= mjd.size:
        raise InputError(
            f"{table.path}: pulsar {name} is there twice, as its rows repeat (first on line "
            f"{table.lines[rows[np.argmax(repeats) + 1]]}). Keep one copy."
        )
    return Pulsar(name, float(ra[0]), float(dec[0]), mjd, residual, sigma)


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
    ra, dec = table.numbers["ra_deg"], table.numbers["dec_deg"]
    if len(data.pulsars) >= 3 and abs(ra).max() <= 2 * math.pi and abs(dec).max() <= math.pi / 2:
        doubts.append("the positions look like radians. If so, name them ra_rad and dec_rad.")
    elif len(data.pulsars) >= 5 and ra.min() >= 0 and ra.max() <= 24:
        doubts.append("the right ascensions look like hours. If so, name the column ra_hours.")
    if repeated := sum(int(_repeats(p.mjd, p.residual_s).sum()) for p in data.pulsars):
        doubts.append(f"{repeated} rows repeat another's pulsar, time and residual. All were kept.")
    return doubts
