"""Feather files of enterprise and discovery."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.observations import RELEASE
from pta_ringdown.errors import InputError
from pta_ringdown.formats.noise.common import common_keys
from pta_ringdown.formats.noise.files import full_keys
from pta_ringdown.formats.noise.recipe import NoiseRecipe
from pta_ringdown.formats.size_limits import check_counts, check_memory
from pta_ringdown.formats.timing import NUMBERS, Timing, timing_of
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.storage.files import creating_folder, reading, refuse_pickle
from pta_ringdown.storage.records import FORMAT_VERSION, check_version
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

_DESIGN = re.compile(r"Mmat_\d+")
_METADATA = ("name", "pos", "theta", "phi", "pdist", "noisedict", "fit_check")
_MAGIC, _HDF5_MAGIC = b"ARROW1", b"\x89HDF"


def feather_files(path: Path) -> list[Path]:
    """Return a folder's feather files that are not hidden, or the path itself if it is one."""
    with reading(path):
        if path.is_dir():
            named = (file for file in path.iterdir() if file.suffix.lower() == ".feather")
            return sorted(file for file in named if file.name[0] != ".")
        if path.suffix.lower() == ".feather":
            return [path]
        if not path.is_file():
            return []
        refuse_hdf5(path)
        with path.open("rb") as file:
            return [path] if file.read(len(_MAGIC)) == _MAGIC else []


def refuse_hdf5(path: Path) -> None:
    """Refuse an HDF5 file by its first bytes, and say how to get a feather file from it."""
    with reading(path), path.open("rb") as file:
        if file.read(len(_HDF5_MAGIC)) == _HDF5_MAGIC:
            raise InputError(
                f"{path}: this is an HDF5 file, which is not read. Load it with the program that "
                "wrote it, and make a feather file of each pulsar with enterprise's to_feather."
            )


def is_other_table(file: Path) -> bool:
    """Tell whether a sound feather file has none of a pulsar's columns, as a chain's has not."""
    from pyarrow import dataset

    with suppress(InputError), _as_feather(file):
        return not {*NUMBERS} & {*dataset.dataset(str(file), format="feather").schema.names}
    return False


def read_feathers(path: Path, files: Sequence[Path]) -> list[Timing]:
    """Read every pulsar, once the files' headers have shown that they fit the limits."""
    from pyarrow import dataset

    samples = cells = 0
    check_counts(path, pulsars=len(files))
    for file in files:
        with _as_feather(file):
            header = dataset.dataset(str(file), format="feather")
            rows = header.count_rows()
        samples += rows
        cells += rows * (
            len(NUMBERS) + sum(bool(_DESIGN.fullmatch(n)) for n in header.schema.names)
        )
        check_counts(file if len(files) == 1 else path, samples=samples)
    check_memory(path, 8 * cells)
    return [_read_feather(file) for file in files]


def write_feathers(data: PulsarArray, folder: str | Path) -> None:
    """Write a new folder of pulsars that were read from feather files, as they now stand.

    Residuals, units, position and noise values are ours. Other columns are copied.
    """
    from pyarrow import feather

    with creating_folder(folder) as partial:
        for pulsar in data.pulsars:
            if not pulsar.observed.is_released:
                raise InputError(f"{pulsar.name} comes from a table, so it has no feather file.")
            source = pulsar.observed.file
            stem = source.stem if source else re.sub(r"[^\w.+-]", "-", pulsar.name)
            taken = (partial / f"{stem}.feather").exists()  # by a file of another folder
            name = f"{data.names.index(pulsar.name)}-" * taken + stem + ".feather"
            table = feather.read_table(source) if source else _joined_table(pulsar)
            feather.write_feather(_updated(table, pulsar), partial / name)


def _joined_table(pulsar: Pulsar) -> Any:
    """Return the columns of a joined pulsar that this package reads, as no one file has them."""
    import pyarrow as pa

    seen = pulsar.observed
    columns: dict[str, Any] = {
        "toas": pulsar.mjd,
        "residuals": pulsar.residual_s,
        "toaerrs": seen.sigma_s,
    }
    columns |= {"backend_flags": seen.backends, **{f"flags_{k}": x for k, x in seen.flags.items()}}
    return pa.table(columns, metadata={"json": json.dumps({"name": pulsar.name})})


def _updated(table: Any, pulsar: Pulsar) -> Any:
    import pyarrow as pa

    seen, metadata = pulsar.observed, json.loads(table.schema.metadata[b"json"])
    if not np.array_equal(table["residuals"], pulsar.residual_s):
        metadata.pop("fit_check", None)  # it tells of other residuals
    table = table if seen.rows is None or not seen.file else table.take(seen.rows)
    columns: dict[str, Any] = {
        name: table[name] for name in table.column_names if not _DESIGN.fullmatch(name)
    }
    columns |= {"residuals": pulsar.residual_s, "freqs": seen.radio_mhz}
    if seen.release_names:
        columns[f"flags_{RELEASE}"] = seen.releases
    if np.array_equal(table["toas"], pulsar.mjd):
        columns["toas"] = pulsar.mjd * SECONDS_PER_DAY
    design = pulsar.noise.design if pulsar.noise else None
    # An all-zero column, as a choice of TOAs leaves, makes discovery divide by zero.
    useful: Any = [] if design is None else design.T[design.any(axis=0)]
    columns |= {f"Mmat_{at}": column for at, column in enumerate(useful)}
    if design is not None and len(names := metadata.get("fitpars") or ()) == design.shape[1]:
        metadata["fitpars"] = np.compress(design.any(axis=0), names).tolist()
    if pulsar.distance_kpc and np.ravel(metadata.get("pdist") or [None])[0] != pulsar.distance_kpc:
        metadata["pdist"] = metadata["_pdist"] = [pulsar.distance_kpc, 0.0]  # a catalog gave it
    metadata |= {
        "pos": unit_vectors(pulsar.ra_deg, pulsar.dec_deg).tolist(),
        "phi": math.radians(pulsar.ra_deg),
        "theta": math.radians(90 - pulsar.dec_deg),
        "noisedict": full_keys(pulsar.name, _values_in_use(pulsar)) | common_keys(pulsar),
        "pta_ringdown": {
            "format_version": FORMAT_VERSION,
            "converted_from": pulsar.noise and pulsar.noise.convention,
        },
    }
    return pa.table(columns, metadata={**table.schema.metadata, b"json": json.dumps(metadata)})


def _values_in_use(pulsar: Pulsar) -> dict[str, float]:
    """Return the noise values, less those that touch none of the TOAs that are written."""
    recipe = NoiseRecipe(pulsar, pulsar.observed.noise_values)
    recipe.model(None)
    return {key: x for key, x in recipe.values.items() if np.any(recipe.touched.get(key))}


@contextmanager
def _as_feather(file: Path) -> Iterator[None]:
    import pyarrow as pa

    refuse_pickle(file)
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(f"{file}: this is not a feather file, or it is truncated.") from None


def _metadata(file: Path, schema: Any) -> dict[str, Any]:
    try:
        content = dict(json.loads(schema.metadata[b"json"]))
        content["noisedict"] = dict(content.get("noisedict") or {})
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{file}: it lacks the `json` metadata of a pulsar's feather file."
        ) from None
    for key in ("name", "pos"):
        if not content.get(key):
            raise InputError(f"{file}: {key} is missing from its metadata.")
    return content


def _column(file: Path, table: Any, name: str) -> FloatArray:
    try:
        return np.asarray(table[name].to_numpy(), float)
    except (TypeError, ValueError):
        raise InputError(f"{file}: the column {name} does not hold numbers.") from None


def _read_feather(file: Path) -> Timing:
    from pyarrow import dataset, feather

    with _as_feather(file):
        schema = dataset.dataset(str(file), format="feather").schema
        metadata, names = _metadata(file, schema), schema.names
        design = [f"Mmat_{at}" for at in range(sum(bool(_DESIGN.fullmatch(x)) for x in names))]
        wanted = [*NUMBERS, "backend_flags", *design]
        for name in wanted:
            if names.count(name) != 1:
                raise InputError(f"{file}: the column {name} is missing, or there twice.")
        flags = [x for x in names if x.startswith(("flags_", "telescope")) and names.count(x) == 1]
        track = [name for name in ("pos_t_0", "pos_t_1", "pos_t_2") if names.count(name) == 1]
        table = feather.read_table(file, columns=[*wanted, *flags, *track])
        table.validate(full=True)

    def matrix(columns: list[str]) -> FloatArray:
        return np.array([_column(file, table, x) for x in columns]).reshape(-1, len(table) or 1).T

    source = SimpleNamespace(
        **{key: metadata.get(key) for key in _METADATA},
        **{name: _column(file, table, name) for name in NUMBERS},
        backend_flags=table["backend_flags"].to_numpy(),
        flags={name.removeprefix("flags_"): table[name] for name in flags},
        Mmat=matrix(design),
        pos_t=matrix(track),
        feather_file=file,
    )
    timing = timing_of(source, str(file))
    if isinstance(ours := metadata.get("pta_ringdown"), dict):
        check_version(file, ours.get("format_version"))
    lack = ("the columns Mmat_0, ... are missing, so there is no timing model.",) * (not design)
    return replace(timing, settled=bool(ours), notices=(*timing.notices, *lack))
