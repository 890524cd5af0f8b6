"""What a path holds: feather files, par and tim files, or residuals as text."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pta_ringdown.data.catalog import Catalog
from pta_ringdown.errors import InputError, warn
from pta_ringdown.formats.catalog import read_catalog
from pta_ringdown.formats.feather import feather_files, read_feathers
from pta_ringdown.formats.noise_text import read_noise_text
from pta_ringdown.formats.par_tim import TimingFiles, as_feathers, find_timing_files
from pta_ringdown.formats.residual_files import read_residuals, residual_files
from pta_ringdown.formats.timing import Timing


class Source(NamedTuple):
    timings: list[Timing]
    names: list[str]  # of all its pulsars, read or not
    is_table: bool = False  # it has no timing model, and means white noise
    noise_folder: Path | None = None  # a release's own


def has_timing_models(paths: Sequence[Path]) -> bool:
    return any(feather_files(path) or _timing_files(path) for path in paths)


def usable_cores() -> int:
    """Those that this process may use, which under a scheduler are not all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def read_sources(
    paths: Sequence[Path],
    keep: Sequence[str],
    drop: Sequence[str],
    catalog: str | Path | None,
    clock_dir: str | Path | None,
    progress: Callable[[float], None],
) -> Source:
    parts = [
        _read_source(
            path, keep, drop, catalog, clock_dir, lambda share: progress(share / len(paths))
        )
        for path in paths
    ]
    return Source(
        [timing for part in parts for timing in part.timings],
        [name for part in parts for name in part.names],
        all(part.is_table for part in parts),
        parts[0].noise_folder if len(parts) == 1 else None,
    )


def _read_source(
    path: Path,
    keep: Sequence[str],
    drop: Sequence[str],
    catalog: str | Path | None,
    clock_dir: str | Path | None,
    progress: Callable[[float], None],
) -> Source:
    """Par and tim files are slow to read, so of those only the chosen pulsars are."""
    files = feather_files(path)
    found = [] if files else _timing_files(path)
    if catalog and (files or found):
        warn(f"{path} has its own positions, so {catalog} is not used.")
    if found:
        names = [one.name for one in found]
        chosen = [one for one in found if one.name in (keep or names) and one.name not in drop]
        timings = _through_pint(path, chosen, clock_dir, progress) if chosen else []
        return Source(timings, names, noise_folder=_noise_folder(path))
    if files:
        timings = read_feathers(path, files)
    elif path.is_dir() and not residual_files(path):
        raise InputError(
            f"{path}: the folder has no .feather files, par and tim files, or files of residuals."
        )
    else:
        positions = read_catalog(catalog, need_distance=False) if catalog else None
        timings = [Timing(pulsar, str(path)) for pulsar in read_residuals(path, positions).pulsars]
        timings = (
            [_with_distance(timing, positions) for timing in timings] if positions else timings
        )
    return Source(timings, [timing.pulsar.name for timing in timings], is_table=not files)


def _with_distance(timing: Timing, catalog: Catalog) -> Timing:
    row = catalog.row_of(timing.pulsar.name)
    if row is None or not catalog.distance_kpc[row] > 0:
        return timing
    return replace(
        timing, pulsar=replace(timing.pulsar, distance_kpc=float(catalog.distance_kpc[row]))
    )


def _timing_files(path: Path) -> list[TimingFiles]:
    try:
        return find_timing_files(path)
    except InputError:
        if path.is_dir() and residual_files(path):  # with their par files beside them
            return []
        raise


def _through_pint(
    path: Path,
    found: list[TimingFiles],
    clock_dir: str | Path | None,
    progress: Callable[[float], None],
) -> list[Timing]:
    files = as_feathers(found, Path(clock_dir) if clock_dir else None, usable_cores(), progress)
    timings = []
    for one, timing in zip(found, read_feathers(path, files), strict=True):
        values = {f"{one.name}_{key}": value for key, value in read_noise_text(one.par)[1]}
        timings.append(replace(timing, origin=str(one.par), noise_values=values))
    return timings


def _noise_folder(path: Path) -> Path | None:
    folders = [x for x in path.glob("*/") if x.is_dir() and x.name.lower().startswith("noise")]
    return folders[0] if len(folders) == 1 else None
