"""Feather files of enterprise and discovery, and enterprise's own Pulsar objects."""

import json
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.files import creating_folder, reading
from pta_ringdown.formats.limits import check_counts, check_memory
from pta_ringdown.formats.noise_keys import Timing
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

_NUMBERS = ("toas", "residuals", "toaerrs", "freqs")
_DESIGN = re.compile(r"Mmat_\d+")


def is_feather(path: Path) -> bool:
    """Whether the path is a folder or a feather file, and not a text table."""
    return path.is_dir() or path.suffix.lower() == ".feather"


def feather_files(path: Path) -> list[Path]:
    """A folder's feather files, or the one file. Hidden files do not count."""
    if not path.is_dir():
        return [path]
    with reading(path):
        files = sorted(
            p for p in path.iterdir() if p.suffix.lower() == ".feather" and p.name[0] != "."
        )
    if not files:
        raise InputError(f"{path}: the folder has no .feather files.")
    return files


def read_feathers(path: Path) -> list[Timing]:
    """Every pulsar, once the files' headers have shown that they fit the limits."""
    from pyarrow import dataset

    files, samples, cells = feather_files(path), 0, 0
    check_counts(path, pulsars=len(files))
    for file in files:
        with _as_feather(file):
            header = dataset.dataset(str(file), format="feather")
            rows = header.count_rows()
        samples += rows
        cells += rows * (
            len(_NUMBERS) + sum(bool(_DESIGN.fullmatch(n)) for n in header.schema.names)
        )
        check_counts(file if len(files) == 1 else path, samples=samples)
    check_memory(path, 8 * cells)
    return [_read_feather(file) for file in files]


def timing_of(source: Any, origin: str, noise_values: Mapping[str, Any]) -> Timing:
    """From anything with the attributes of an enterprise Pulsar."""
    try:
        name, position = str(source.name), np.asarray(source.pos, float)
        columns = {key: np.asarray(getattr(source, key), float) for key in _NUMBERS}
        backends, design = (
            np.asarray(source.backend_flags).astype(str),
            np.asarray(source.Mmat, float),
        )
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{origin}: this is not a pulsar as enterprise has them ({error})."
        ) from None
    count = columns["toas"].size
    if (
        not count
        or design.ndim != 2
        or {len(x) for x in (*columns.values(), backends, design)} != {count}
    ):
        raise InputError(f"{origin}: it has no TOAs, or columns of different lengths.")
    for key, values in (columns | {"Mmat": design}).items():
        # An infinite radio frequency marks a TOA that is free of dispersion.
        bad = np.isnan(values) if key == "freqs" else ~np.isfinite(values)
        if bad.any():
            raise InputError(
                f"{origin}, row {np.nonzero(bad)[0][0] + 1}: {key} is NaN or infinite."
            )
    if (zero := columns["toaerrs"] < 1e-30).any():
        row = int(np.argmax(zero))
        raise InputError(
            f"{origin}, row {row + 1}: toaerrs is {columns['toaerrs'][row]:g}. "
            "Each TOA needs a positive sigma, in seconds."
        )
    if position.shape != (3,) or not abs(np.linalg.norm(position) - 1) < 1e-3:
        raise InputError(f"{origin}: pos is not a unit vector.")
    x, y, z = position
    ra_deg, dec_deg = (
        math.degrees(math.atan2(y, x)) % 360,
        math.degrees(math.atan2(z, math.hypot(x, y))),
    )
    mjd = columns["toas"] / SECONDS_PER_DAY
    pulsar = Pulsar(name, ra_deg, dec_deg, mjd, columns["residuals"], columns["toaerrs"])
    return Timing(pulsar, origin, backends, columns["freqs"], design, noise_values)


def copy_with_residuals(source: Path, data: PulsarArray, folder: str | Path) -> None:
    """Copy the feather files of these pulsars into a new folder, with the array's residuals."""
    import pyarrow as pa
    from pyarrow import feather

    pulsars = dict(zip(data.names, data.pulsars, strict=True))
    with creating_folder(folder) as partial:
        for file in feather_files(source):
            table = feather.read_table(file)
            pulsar = pulsars.get(str(_metadata(file, table.schema)["name"]))
            if pulsar:
                mjd = _column(file, table, "toas") / SECONDS_PER_DAY
                table = table.filter((mjd >= pulsar.mjd.min()) & (mjd <= pulsar.mjd.max()))
                at = table.schema.get_field_index("residuals")
                table = table.set_column(at, "residuals", pa.array(pulsar.residual_s))
                feather.write_feather(table, partial / file.name)


@contextmanager
def _as_feather(file: Path) -> Iterator[None]:
    import pyarrow as pa

    with reading(file):
        file.open("rb").close()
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
    from types import SimpleNamespace

    from pyarrow import dataset, feather

    with _as_feather(file):
        schema = dataset.dataset(str(file), format="feather").schema
        metadata = _metadata(file, schema)
        count = sum(bool(_DESIGN.fullmatch(name)) for name in schema.names)
        design: Sequence[str] = [f"Mmat_{at}" for at in range(count)]
        wanted = [*_NUMBERS, "backend_flags", *design]
        for name in wanted:
            if schema.names.count(name) != 1:
                raise InputError(f"{file}: the column {name} is missing, or there twice.")
        table = feather.read_table(file, columns=wanted)
        table.validate(full=True)
    if not design:
        message = f"{file}: the columns Mmat_0, ... are missing, so it has no timing model."
        warnings.warn(message, InputWarning, stacklevel=2)
    source = SimpleNamespace(
        name=metadata["name"],
        pos=metadata["pos"],
        backend_flags=table["backend_flags"].to_numpy(),
        Mmat=np.array([_column(file, table, name) for name in design]).reshape(count, len(table)).T,
        **{name: _column(file, table, name) for name in _NUMBERS},
    )
    return timing_of(source, str(file), metadata["noisedict"])
