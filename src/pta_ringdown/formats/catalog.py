"""Catalogs of pulsar positions and distances."""

from collections import Counter
from pathlib import Path

import numpy as np

from pta_ringdown.data.catalog import Catalog, galactic_catalog, numbered_names
from pta_ringdown.errors import InputError
from pta_ringdown.formats.files import csv_text, reading, write_text
from pta_ringdown.formats.residual_table import DEC_NAMES, RA_NAMES
from pta_ringdown.formats.text_table import Column, read_text_table

_COLUMNS = (
    Column("pulsar", {"psr": 1, "name": 1}, text=True, required=False),
    Column("ra_deg", RA_NAMES, required=False),
    Column("dec_deg", DEC_NAMES, required=False),
    Column("l_deg", {"l": 1, "gl": 1}, required=False),
    Column("b_deg", {"b": 1, "gb": 1}, required=False),
    Column("distance_kpc", {"d": 1, "d_kpc": 1, "dist_kpc": 1, "distance_pc": 1e-3}),
)


def read_catalog(path: str | Path) -> Catalog:
    """Read a MATLAB file with `l`, `b` in degrees and `D` in kpc, or a text table."""
    if Path(path).suffix.lower() == ".mat":
        return _read_matlab(Path(path))
    table = read_text_table(path, _COLUMNS)
    values = table.numbers
    distance = values["distance_kpc"]
    table.refuse(distance <= 0, "distance_kpc", "Each pulsar needs a positive distance.")
    for latitude in {"dec_deg", "b_deg"} & values.keys():
        table.refuse(abs(values[latitude]) > 90, latitude, "It must lie between -90 and 90.")
    names = list(table.texts.get("pulsar", numbered_names(distance.size)))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path}: pulsar {name} is listed {count} times. Keep one row.")
    if {"ra_deg", "dec_deg"} <= values.keys():
        return Catalog(names, values["ra_deg"], values["dec_deg"], distance)
    if {"l_deg", "b_deg"} <= values.keys():
        return galactic_catalog(values["l_deg"], values["b_deg"], distance, names)
    raise InputError(f"{path}: a column is missing. Give ra_deg and dec_deg, or l_deg and b_deg.")


def write_catalog(catalog: Catalog, path: str | Path) -> None:
    """Write `pulsar,ra_deg,dec_deg,distance_kpc`."""
    numbers = np.column_stack([catalog.ra_deg, catalog.dec_deg, catalog.distance_kpc]).tolist()
    rows = ([name, *row] for name, row in zip(catalog.names, numbers, strict=True))
    write_text(path, csv_text(["pulsar", "ra_deg", "dec_deg", "distance_kpc"], rows))


def _read_matlab(path: Path) -> Catalog:
    from scipy.io import loadmat

    with reading(path), path.open("rb") as file:
        try:
            variables = loadmat(file)
            l_deg, b_deg, distance = (np.asarray(variables[key], float).ravel() for key in "lbD")
        except KeyError as key:
            raise InputError(
                f"{path}: the variable {key} is missing. It needs l, b and D."
            ) from None
        except Exception as error:  # SciPy has no one type for a damaged file
            raise InputError(
                f"{path}: not a readable MATLAB file up to version 7 ({error})."
            ) from None
    if not l_deg.size == b_deg.size == distance.size:
        raise InputError(f"{path}: l, b and D differ in length.")
    if not (np.isfinite([l_deg, distance]).all() and all(abs(b_deg) <= 90) and all(distance > 0)):
        raise InputError(f"{path}: l, b or D holds a NaN or an impossible value.")
    return galactic_catalog(l_deg, b_deg, distance)
