"""The residual table: one row for each sample, as CSV."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.data.observations import Observations
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.pulsar_names import name_from_file
from pta_ringdown.formats.size_limits import check_counts
from pta_ringdown.formats.tables.angles import DEC, RA
from pta_ringdown.formats.tables.columns import SECONDS, Column, stems
from pta_ringdown.formats.tables.text_table import TextTable, read_text_table
from pta_ringdown.noise.model import NoiseModel, generic_design
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.storage.files import csv_text, write_text
from pta_ringdown.units import FloatArray, IntArray

MJD = Column("mjd", stems("mjd avg_mjd bat", "d"), dict.fromkeys(["d", "day", "days", "mjd"], 1.0))
RESIDUAL = Column(
    "residual_s", stems("residual avg_residual residuals resid res postfit post_fit post"), SECONDS
)
BACKEND = Column("backend", stems("backend backend_flags"), required=False, gaps=True, extra=True)
_FLAGS = "flags_"
COLUMNS = (
    Column("pulsar", stems("pulsar psr name psrj jname"), required=False, names_rows=True),
    RA,
    DEC,
    MJD,
    RESIDUAL,
    Column("sigma_s", stems("sigma uncertainty avg_uncertainty error err toaerr toaerrs"), SECONDS),
    Column(
        "frequency_mhz",
        stems("frequency avg_frequency freq freqs radio"),
        {"mhz": 1.0, "ghz": 1e3, "hz": 1e-6},
        evident=(30, 1e5),
        required=False,
        gaps=True,
        extra=True,
    ),
    BACKEND,
    Column("toa_sigma_s", stems("toa_sigma_s", "s"), SECONDS, required=False, gaps=True),
    Column(
        "distance_kpc",
        stems("distance_kpc", "kpc") | stems("distance_pc", "pc"),
        {"kpc": 1.0, "pc": 1e-3},
        required=False,
        gaps=True,
        extra=True,
    ),
    Column("flags", {}, required=False, gaps=True, prefix=_FLAGS),
)
_LARGEST_NUMBER = 1e30  # squares and ratios of numbers within this factor of 1 stay finite
_FEW_SAMPLES = 3  # where pulsars have more, one with a single sample stands out
_SAME_POSITION_RAD = math.radians(1 / 3600)


def read_residual_table(path: str | Path) -> PulsarArray:
    """Read a table with its rows in any order. Pulsars come out by name, and samples by time."""
    return array_of(path, [read_text_table(path, COLUMNS)], None)


def array_of(
    place: str | Path, tables: Sequence[TextTable], catalog: Catalog | None
) -> PulsarArray:
    """Return the pulsars of these tables. The catalog gives the positions that a table lacks."""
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
    positions = _positions(groups, catalog)
    pulsars = {name: _pulsar(name, *positions[name], *groups[name]) for name in sorted(groups)}
    own: dict[Path, list[Pulsar]] = {table.path: [] for table in tables}
    for name, pulsar in pulsars.items():
        own[groups[name][0].path].append(pulsar)
    for table in tables:
        # Copies, since using a pulsar's columns closes them to edits.
        for doubt in _doubts(table, PulsarArray(tuple(map(replace, own[table.path])))):
            warn(f"{table.path}: {doubt}")
        for fault in table.faults.values():
            warn(f"{fault} The column is not used.")
    return PulsarArray(tuple(pulsars.values()))


def residual_table_text(data: PulsarArray) -> str:
    """Return the table as CSV, at a precision that reads back exactly."""
    columns = list(map(_written_columns, data.pulsars))
    header = list(dict.fromkeys(name for own in columns for name in own))
    rows = (
        row
        for pulsar, own in zip(data.pulsars, columns, strict=True)
        for row in zip(
            *(np.broadcast_to(own.get(name, ""), pulsar.mjd.size).tolist() for name in header),
            strict=True,
        )
    )
    return csv_text(header, rows)


def write_residual_table(data: PulsarArray, path: str | Path) -> None:
    """Write an array as a CSV table, with one row for each sample.

    The columns are `pulsar`, `ra_deg`, `dec_deg`, `mjd`, `residual_s` and `sigma_s`. Data that
    were read from files also keep their `frequency_mhz`, `backend`, `flags_NAME` and
    `distance_kpc`. `sigma_s` includes any EFAC and EQUAD; `toa_sigma_s` then has the uncertainty
    without them, to which a noise file applies.

    A table holds no correlated noise and no timing model. Give `read_data` those again.

    Parameters
    ----------
    data : PulsarArray
        The pulsars to write. Residuals and uncertainties are in seconds, and angles in degrees.
    path : str or Path
        The file to write. It is replaced whole, or not at all.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from pta_ringdown import Pulsar, PulsarArray, write_residual_table
    >>> pulsar = Pulsar("J1909-3744", 287.4, -37.7, [60000, 60014], [2e-7, -1e-7], [1e-7, 1e-7])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_residual_table(PulsarArray([pulsar]), f"{folder}/residuals.csv")
    ...     print(pathlib.Path(folder, "residuals.csv").read_text(), end="")
    pulsar,ra_deg,dec_deg,mjd,residual_s,sigma_s
    J1909-3744,287.4,-37.7,60000.0,2e-07,1e-07
    J1909-3744,287.4,-37.7,60014.0,-1e-07,1e-07
    """
    write_text(path, residual_table_text(data))
    if lost := [pulsar.name for pulsar in data.pulsars if _has_own_timing_model(pulsar)]:
        warn(
            f"{path}: a table cannot hold the timing model of {listed(lost)}, so it gives other "
            "results than these data. `convert` writes files that keep it."
        )


def _written_columns(pulsar: Pulsar) -> dict[str, Any]:
    """Return the pulsar's columns by heading, each as one value or as one for each sample."""
    columns: dict[str, Any] = {
        "pulsar": pulsar.name,
        "ra_deg": float(pulsar.ra_deg),
        "dec_deg": float(pulsar.dec_deg),
        "mjd": pulsar.mjd,
        "residual_s": pulsar.residual_s,
        "sigma_s": pulsar.sigma_s,
    }
    if pulsar.observations is None:  # a simulated array, whose distances are its catalog's
        return columns
    seen = pulsar.observed
    if not np.array_equal(seen.sigma_s, pulsar.sigma_s):
        columns["toa_sigma_s"] = seen.sigma_s
    if seen.radio_mhz is not None:
        columns["frequency_mhz"] = np.minimum(seen.radio_mhz, _LARGEST_NUMBER)  # some are infinite
    if (seen.backends != "").any():
        columns["backend"] = seen.backends
    if pulsar.distance_kpc:
        columns["distance_kpc"] = float(pulsar.distance_kpc)
    return columns | {_FLAGS + name: np.asarray(x).astype(str) for name, x in seen.flags.items()}


def _has_own_timing_model(pulsar: Pulsar) -> bool:
    """Tell whether the timing model is a release's, and not the generic one of a simulation."""
    design = pulsar.noise.design if pulsar.noise and pulsar.observations else None
    if design is None or not design.size:
        return False
    generic = generic_design(pulsar.mjd)
    # After a cut, the generic model is another combination of the same columns.
    fitted = generic @ np.linalg.lstsq(generic, design)[0]
    return design.shape != generic.shape or not np.allclose(fitted, design, atol=1e-6)


def _check_values(table: TextTable) -> None:
    values = table.numbers
    sigmas = sorted(values.keys() & {"sigma_s", "toa_sigma_s"})
    for column in sigmas:
        table.refuse(values[column] <= 0, column, "Each sample needs a positive uncertainty.")
        tiny = values[column] < 1 / _LARGEST_NUMBER
        table.refuse(tiny, column, "That is too small to be an uncertainty.")
    for column in ("mjd", "residual_s", *sigmas):
        huge = abs(values[column]) > _LARGEST_NUMBER
        table.refuse(huge, column, "That is too large to be a measurement.")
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
    groups: dict[str, tuple[TextTable, IntArray]], catalog: Catalog | None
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
            f"{groups[absent[0]][0].path}: the catalog has no position for {listed(absent)}. "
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
    mjd, residual, sigma = (table.numbers[x][rows] for x in ("mjd", "residual_s", "sigma_s"))
    repeats = _repeats(mjd, residual)
    if repeats.size > 1 and 2 * repeats.sum() >= mjd.size:
        raise InputError(
            f"{table.path}: pulsar {name} is there twice, as its rows repeat (first on line "
            f"{table.lines[rows[np.argmax(repeats) + 1]]}). Keep one copy."
        )
    pulsar = Pulsar(name, ra_deg, dec_deg, mjd, residual, sigma)
    radio, toa_sigma, distances = (
        _optional_numbers(table, column, rows)
        for column in ("frequency_mhz", "toa_sigma_s", "distance_kpc")
    )
    texts = {key: x[rows].astype(str) for key, x in table.texts.items() if key != "pulsar"}
    if not texts and radio is None and toa_sigma is None and distances is None:
        return pulsar
    if distances is not None and not (distances[0] > 0 and np.ptp(distances) == 0):
        raise InputError(f"{table.path}: pulsar {name} needs one positive distance_kpc, or none.")
    backends = texts.pop("backend", np.full(rows.size, ""))
    flags = {key[len(_FLAGS) :]: labels for key, labels in texts.items()}
    return replace(
        pulsar,
        # With a noise model, `sigma_s` counts as the result of scaling the TOAs' uncertainties.
        noise=None if toa_sigma is None else NoiseModel(mjd, sigma),
        observations=Observations(
            sigma if toa_sigma is None else toa_sigma, backends, radio, flags
        ),
        distance_kpc=None if distances is None else float(distances[0]),
    )


def _optional_numbers(table: TextTable, column: str, rows: IntArray) -> FloatArray | None:
    """Return one pulsar's values of a column, or None unless all its rows have one."""
    if column not in table.numbers:
        return None
    values = table.numbers[column][rows]
    gaps = np.isnan(values)
    if gaps.any() and not gaps.all():
        line = table.lines[rows[gaps]].min()
        warn(
            f"{table.path}, line {line}: {column} is missing. "
            "The column is not used for that pulsar."
        )
    return None if gaps.any() else values


def _repeats(mjd: FloatArray, residual: FloatArray) -> np.ndarray:
    """Mark the samples that the next one repeats, in a series sorted by time."""
    return (np.diff(mjd) == 0) & (np.diff(residual) == 0) & (residual[1:] != 0)


def _doubts(table: TextTable, data: PulsarArray) -> list[str]:
    """List the signs of a wrong unit or of a row pasted twice."""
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
    last = table.texts["pulsar"][-1] if "pulsar" in table.texts else None
    if last and data.counts[data.names.index(last)] == 1 and np.median(data.counts) > _FEW_SAMPLES:
        doubts.append(f"{last} has only the last row. If that is a footer, remove it.")
    if repeated := sum(int(_repeats(p.mjd, p.residual_s).sum()) for p in data.pulsars):
        doubts.append(f"{repeated} rows repeat another's pulsar, time and residual. All were kept.")
    return doubts
