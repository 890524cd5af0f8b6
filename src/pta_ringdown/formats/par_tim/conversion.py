"""From par and tim files to feather files, through the cache and worker processes."""

import atexit
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.par_tim.clocks import given_clock_files, own_clock_files
from pta_ringdown.formats.par_tim.entries import Entry, digest, file_digest, software
from pta_ringdown.formats.par_tim.job import prepare
from pta_ringdown.formats.par_tim.layout import TimingFiles
from pta_ringdown.formats.pulsar_names import short_list
from pta_ringdown.storage.cache import cache_folder

_POLL_S = 0.05


@dataclass(frozen=True)
class _Task:
    files: TimingFiles
    entry: Entry
    scratch: Path  # holds order.json, and what the worker leaves
    share: float  # of the whole work


def as_feathers(
    found: Sequence[TimingFiles],
    clock_dir: Path | None,
    workers: int,
    progress: Callable[[float], None],
) -> list[Path]:
    """A feather file in the cache for each pulsar, in the order of `found`.

    With `clock_dir` nothing is downloaded. `progress` gets the fraction done since its last call.
    """
    if not found:
        return []
    versions, root = software(found[0].par), cache_folder("par-tim") or _temporary_cache()
    given = {} if clock_dir is None else given_clock_files(clock_dir)
    digest_once = functools.cache(file_digest)
    entries, repairs, tasks = [], [], []
    with tempfile.TemporaryDirectory(prefix="pta-ringdown-") as scratch:
        for at, files in enumerate(found):
            job, notes = prepare(files)
            clocks = own_clock_files(files.par) | given
            contents = {name: digest_once(clocks[name]) for name in sorted(clocks)}
            key = digest([vars(job), contents, clock_dir is None, versions])
            entries.append(entry := Entry(root / key[:32], files.name))
            repairs.append(notes)
            if entry.notes() is not None:
                progress(1 / len(found))
                continue
            tasks.append(task := _Task(files, entry, Path(scratch, str(at)), 1 / len(found)))
            order = {
                "job": vars(job),
                "clocks": {name: str(file) for name, file in clocks.items()},
                "downloads": str(root / "downloads") if clock_dir is None else None,
                "entry": str(entry.folder),
            }
            task.scratch.mkdir()
            (task.scratch / "order.json").write_text(json.dumps(order))
        _run(tasks, max(workers, 1), progress)
    pulsars: dict[str, list[str]] = {}
    for entry, notes in zip(entries, repairs, strict=True):
        for note in dict.fromkeys(notes + (entry.notes() or [])):
            pulsars.setdefault(note, []).append(entry.name)
    for note, names in pulsars.items():
        warnings.warn(f"{short_list(names)}: {note}", InputWarning, stacklevel=2)
    return [entry.feather for entry in entries]


@functools.cache
def _temporary_cache() -> Path:
    folder = tempfile.mkdtemp(prefix="pta-ringdown-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _run(tasks: list[_Task], workers: int, progress: Callable[[float], None]) -> None:
    """A fresh interpreter for each pulsar, so that no script is imported again.

    That also keeps PINT's log and its global state out of the caller's process.
    """
    waiting = sorted(tasks, key=lambda task: (task.scratch / "order.json").stat().st_size)
    running: dict[_Task, subprocess.Popen[bytes]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                task = waiting.pop()  # the longest first
                running[task] = _start(task)
            time.sleep(_POLL_S)
            for task in [task for task, process in running.items() if process.poll() is not None]:
                _check(task, running.pop(task).returncode)
                progress(task.share)
    finally:
        for process in running.values():
            process.kill()
            process.wait()


def _start(task: _Task) -> subprocess.Popen[bytes]:
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONHASHSEED": "0",  # PINT orders the design matrix by a set of names
        "ASTROPY_CACHE_DIR": str(task.scratch),
    }
    command = [sys.executable, "-P", "-m", f"{__package__}.worker", str(task.scratch)]
    with (task.scratch / "log").open("wb") as log:
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment
        )


def _check(task: _Task, status: int) -> None:
    if (refusal := task.scratch / "refusal").exists():
        raise InputError(f"{task.files.par}: {refusal.read_text(encoding='utf-8')}")
    if status:
        log = (task.scratch / "log").read_text(errors="replace").strip()
        cause = log.rpartition("\n")[2][:300] if status > 0 else f"signal {-status}"
        raise InputError(
            f"{task.files.par}: PINT's process stopped ({cause}). "
            "Check PINT's installation and the free memory, and run again."
        )
