"""What a source holds: feather files, par and tim files, residuals as text, or objects.

Opening a source reads all but its par and tim files. Those take PINT minutes, so they are timed
only once the noise files and the choice of pulsars have been checked.
"""

import json
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.faults import Faults
from pta_ringdown.formats.feather import feather_files, is_other_table, read_feathers, refuse_hdf5
from pta_ringdown.formats.noise.files import full_keys
from pta_ringdown.formats.noise.text import read_noise_text
from pta_ringdown.formats.par_tim import TimingFiles, as_feathers, find_timing_files
from pta_ringdown.formats.pulsar_names import pulsar_in
from pta_ringdown.formats.tables.residual_files import read_residuals, residual_files
from pta_ringdown.formats.timing import Timing, timing_of

_IN_MEMORY = "The pulsars"


@dataclass
class PulsarSources:
    """The pulsars of all the sources that one call names."""

    place: str  # for messages
    timings: list[Timing] = field(default_factory=list)
    untimed: list[TimingFiles] = field(default_factory=list)
    # Tables and `Pulsar` objects mean just the noise that they state. A release's pulsars are
    # expected to have noise values, and get the common process by default.
    self_contained: set[str] = field(default_factory=set)
    from_tables: bool = False  # whether any pulsar comes from residuals as text
    is_picked: bool = False  # whether the user named each pulsar's own file
    noise_folders: dict[tuple[Path, ...], list[str]] = field(default_factory=dict)  # to pulsars
    damaged: list[tuple[str | None, InputError]] = field(default_factory=list)  # by pulsar
    unread: set[str] = field(default_factory=set)  # names that were not chosen before a join

    @property
    def origins(self) -> list[tuple[str, str]]:
        """Each sound pulsar's name, and where it comes from."""
        return [
            *((timing.pulsar.name, timing.origin) for timing in self.timings),
            *((files.name, str(files.par)) for files in self.untimed),
        ]

    @property
    def names(self) -> list[str]:
        """The names of all pulsars, also of those whose files are damaged."""
        sound = (name for name, _ in self.origins)
        return sorted({*sound, *self.unread, *(name for name, _ in self.damaged if name)})

    def add(self, other: "PulsarSources") -> None:
        """Take in the pulsars of another source."""
        self.timings += other.timings
        self.untimed += other.untimed
        self.damaged += other.damaged
        self.self_contained |= other.self_contained
        self.noise_folders |= other.noise_folders
        self.from_tables |= other.from_tables


def has_timing_models(paths: Sequence[Path]) -> bool:
    """Tell whether any of the paths holds feather files, or par and tim files."""
    return any(feather_files(path) or _timing_files(path) for path in paths)


def usable_cores() -> int:
    """Count the cores that this process may use, which under a scheduler are not all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _release_path(item: Path, pulsars: int) -> Path:
    """Return the path that names the release of a folder or file with this many pulsars."""
    path = Path(os.path.abspath(item))
    if path.is_dir():
        return path
    return path.with_suffix("") if pulsars > 1 else path.parent


def open_sources(
    source: Any, catalog: Catalog | None
) -> tuple[PulsarSources, dict[str, PulsarSources]]:
    """Open a path, a pulsar or an array, or any mixture of them. Return all, and each release.

    A release is a folder or the files of one, a table of several pulsars, or an array or a list
    within a list. It is named by its path, or else by its place in that list.
    """
    is_list = isinstance(source, list | tuple)
    items = [
        (at, x) for at, part in enumerate(source if is_list else [source]) for x in _items(part)
    ]
    if not items:
        raise InputError("The array has no pulsars.")
    paths = [str(item) for _, item in items if isinstance(item, Path)]
    sources = PulsarSources(listed(paths, 2) if len(paths) == len(items) else _IN_MEMORY)
    releases: dict[Path, PulsarSources] = {}
    for number, (at, item) in enumerate(items):
        sources.add(own := _opened(item, number, catalog))
        if isinstance(item, Path):
            place = _release_path(item, len(own.names))
        else:
            place = Path(f"release{at + 1}" if is_list and source[at] is not item else "release")
        releases.setdefault(
            place, PulsarSources(str(item) if isinstance(item, Path) else _IN_MEMORY)
        ).add(own)
    sources.is_picked = sum(Path(path).is_file() for path in paths) == len(sources.names)
    return sources, dict(zip(_release_names(list(releases)), releases.values(), strict=True))


def _opened(item: Any, number: int, catalog: Catalog | None) -> PulsarSources:
    sources = PulsarSources(_IN_MEMORY)
    if isinstance(item, Path):
        _open_path(sources, item, catalog)
    elif isinstance(item, Pulsar):
        sources.timings.append(_timing_in_memory(item))
        sources.self_contained.add(item.name)
    else:
        name = str(item.name) if hasattr(item, "name") else None
        try:
            sources.timings.append(timing_of(item, f"Pulsar {name or number}"))
        except InputError as error:
            sources.damaged.append((name, error))
    return sources


def _release_names(places: Sequence[Path]) -> list[str]:
    """Return the last part of each path, or of their parents if that does not tell them apart."""
    for up in range(max(len(place.parts) for place in places)):
        # A name becomes part of noise keys, and of options that take lists.
        names = [re.sub(r"[^\w.+-]", "-", x.parts[max(-1 - up, -len(x.parts))]) for x in places]
        if len(set(names)) == len(names):
            return names
    return [f"release{at}" for at, _ in enumerate(places, 1)]


def par_noise_values(files: TimingFiles) -> dict[str, Any]:
    """Return the noise values that a pulsar's par file states."""
    if files.fault:  # its files do not pair up, which `as_feathers` will say
        return {}
    return {f"{files.name}_{key}": value for key, value in read_noise_text(files.par)[1]}


def time_with_pint(
    found: Sequence[TimingFiles], clock_dir: str | Path | None, progress: Callable[[float], None]
) -> list[Timing]:
    """Compute the residuals and design matrices of par and tim files, or fetch them if cached."""
    if not found:
        return []
    feathers = as_feathers(found, Path(clock_dir) if clock_dir else None, usable_cores(), progress)
    return [
        replace(timing, origin=str(files.par), noise_values=par_noise_values(files))
        for files, timing in zip(found, read_feathers(found[0].par.parent, feathers), strict=True)
    ]


def record_damage(sources: PulsarSources, keep: Sequence[str], faults: Faults) -> None:
    """Add the damaged files to `faults`. One of no known pulsar is spared if `keep` needs none."""
    sound = {name for name, _ in sources.origins}
    for name, error in sources.damaged:
        if name or not (keep and sound.issuperset(keep)):
            faults.add(name, str(error))
        else:
            warn(f"{error} The chosen pulsars are in other files, so it is passed over.")


def _items(source: Any) -> Iterator[Any]:
    if isinstance(source, str | os.PathLike):
        yield Path(source)
    elif isinstance(source, PulsarArray):
        yield from source.pulsars
    elif isinstance(source, Mapping | bytes) or hasattr(source, "columns"):
        raise InputError(
            f"A {type(source).__name__} is no source of data. Give paths, or pulsar objects."
        )
    elif isinstance(source, Iterable):
        for item in source:
            yield from _items(item)
    else:
        yield source


def _timing_in_memory(pulsar: Pulsar) -> Timing:
    """Wrap a `Pulsar`, whose noise values were converted when they were first read."""
    if pulsar.noise is None:
        seen = pulsar.observations and replace(pulsar.observed, noise_values={})
        return Timing(replace(pulsar, observations=seen), _IN_MEMORY)
    values = full_keys(pulsar.name, pulsar.observed.noise_values)
    return Timing(pulsar, _IN_MEMORY, pulsar.noise.design, values, settled=True)


def _open_path(sources: PulsarSources, path: Path, catalog: Catalog | None) -> None:
    def read_tables(files: Sequence[Path]) -> list[Timing]:
        return [Timing(p, str(path)) for p in read_residuals(path, catalog, files).pulsars]

    if files := feather_files(path):
        if 0 < len(others := list(filter(is_other_table, files))) < len(files):
            warn(f"{path}: passed over, for lack of TOAs: {listed([x.name for x in others])}.")
            files = [file for file in files if file not in others]
        sources.timings += _read_sound(sources, files, lambda files: read_feathers(path, files))
    elif found := _timing_files(path):
        sources.untimed += found
        if folders := _noise_folders(path):
            sources.noise_folders[folders] = [files.name for files in found]
    elif files := residual_files(path) if path.is_dir() else [path]:
        timings = _read_sound(sources, files, read_tables)
        sources.timings += timings
        sources.from_tables = True
        sources.self_contained |= {timing.pulsar.name for timing in timings}
    else:
        for file in sorted(path.glob("*.h*5"))[:1]:
            refuse_hdf5(file)
        raise InputError(
            f"{path}: the folder has no .feather files, par and tim files, or files of residuals."
        )


def _read_sound(
    sources: PulsarSources, files: Sequence[Path], read: Callable[[Sequence[Path]], list[Timing]]
) -> list[Timing]:
    """Read the files that can be read, and note the others in `sources.damaged`."""
    try:
        return read(files)
    except InputError as error:
        blames_a_file = str(error).startswith(tuple(" ".join(str(x).split()) for x in files))
        if not (blames_a_file and all(file.exists() for file in files)):
            raise
        if len(files) == 1:
            sources.damaged.append((_pulsar_of_damaged(files[0]), error))
            return []
    sound = []
    for file in files:
        try:
            with warnings.catch_warnings(action="ignore"):  # the last reading gives them
                read([file])
            sound.append(file)
        except InputError as error:
            sources.damaged.append((_pulsar_of_damaged(file), error))
    return read(sound) if sound else []


def _pulsar_of_damaged(file: Path) -> str | None:
    """Return the name in a feather file's metadata, or else the one in the file's own name."""
    import pyarrow as pa

    try:
        with pa.OSFile(str(file)) as stream:
            return str(json.loads(pa.ipc.open_file(stream).schema.metadata[b"json"])["name"])
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        return pulsar_in(file)


def _timing_files(path: Path) -> list[TimingFiles]:
    try:
        return find_timing_files(path)
    except InputError:
        if path.is_dir() and residual_files(path):  # with their par files beside them
            return []
        raise


def _noise_folders(path: Path) -> tuple[Path, ...]:
    folders = (x for x in path.glob("*/") if x.is_dir() and x.name.lower().startswith("noise"))
    return tuple(sorted(folders))
