"""From par and tim files to feather files, through the cache and worker processes."""

import atexit
import functools
import json
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from pta_ringdown.errors import InputError, warn
from pta_ringdown.formats.par_tim.clocks import given_clock_files, own_clock_files
from pta_ringdown.formats.par_tim.entries import Entry, software
from pta_ringdown.formats.par_tim.job import prepare
from pta_ringdown.formats.par_tim.layout import TimingFiles, joint_error
from pta_ringdown.formats.par_tim.pool import Task, run_tasks
from pta_ringdown.formats.pulsar_names import short_list
from pta_ringdown.storage.cache import cache_folder, mark_as_used, prune
from pta_ringdown.storage.fingerprint import file_digest, fingerprint

_MOST_CACHED_BYTES = 10e9  # several whole releases


def as_feathers(
    found: Sequence[TimingFiles],
    clock_dir: Path | None,
    workers: int,
    progress: Callable[[float], None],
) -> list[Path]:
    """Return a feather file in the cache for each pulsar, in the order of `found`.

    If some pulsars fail, the others are still converted, and one error then gives every cause.
    With `clock_dir` nothing is downloaded. `progress` gets the fraction done since its last call.
    """
    if not found:
        return []
    versions, root = software(found[0].par), cache_folder("par-tim") or _temporary_cache()
    given = {} if clock_dir is None else given_clock_files(clock_dir)
    digest_once = functools.cache(file_digest)
    entries: list[tuple[Entry, list[str]]] = []
    tasks: dict[Task, TimingFiles] = {}
    faults: dict[str, list[TimingFiles]] = defaultdict(list)  # found before PINT runs
    refusals: dict[str, list[TimingFiles]] = defaultdict(list)

    def on_end(task: Task, refusal: str) -> None:
        if refusal:
            refusals[refusal].append(tasks[task])
        progress(1 / len(found))

    with tempfile.TemporaryDirectory(prefix="pta-ringdown-") as scratch:
        for at, files in enumerate(found):
            try:
                job, notes = prepare(files)
                clocks = own_clock_files(files.par) | given
                contents = {name: digest_once(clocks[name]) for name in sorted(clocks)}
            except InputError as error:
                faults[str(error)].append(files)
                progress(1 / len(found))
                continue
            key = fingerprint(job, contents, clock_dir is None, versions, digits=32)
            entries.append((entry := Entry(root / key, files.name), notes))
            if entry.notes() is not None:
                mark_as_used(entry.folder)
                progress(1 / len(found))
                continue
            task = Task(Path(scratch, str(at)), fingerprint(contents, job.ephemeris))
            tasks[task] = files
            order = {
                "job": vars(job),
                "clocks": {name: str(file) for name, file in clocks.items()},
                "downloads": str(root / "downloads") if clock_dir is None else None,
                "entry": str(entry.folder),
            }
            task.folder.mkdir()
            (task.folder / "order.json").write_text(json.dumps(order))
        run_tasks(list(tasks), max(workers, 1), on_end)
    mark_as_used(root / "downloads")
    prune(root, _MOST_CACHED_BYTES)
    for refusal, failed in sorted(refusals.items()):
        pars = sorted(str(files.par) for files in failed)
        faults[f"{short_list(pars, 3)}: {refusal}"] += failed
    if faults:
        names = sorted({files.name for failed in faults.values() for files in failed})
        raise joint_error(list(faults), names if len(names) < len(found) else [])
    _warn_once_each(entries)
    return [entry.feather for entry, _ in entries]


def _warn_once_each(entries: list[tuple[Entry, list[str]]]) -> None:
    pulsars = defaultdict(list)
    for entry, notes in entries:
        for note in dict.fromkeys(notes + (entry.notes() or [])):
            pulsars[note].append(entry.name)
    for note, names in pulsars.items():
        warn(f"{short_list(names)}: {note}")


@functools.cache
def _temporary_cache() -> Path:
    folder = tempfile.mkdtemp(prefix="pta-ringdown-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
