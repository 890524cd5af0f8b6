"""The worker processes, which keep PINT's log and its global state out of the caller's."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_POLL_S = 0.05
_LONGEST_CAUSE = 300  # characters of a worker's last words


class Task(NamedTuple):
    """One pulsar to convert."""

    folder: Path  # it holds order.json, and later the worker's answer
    references: str  # tasks share a worker only if these are the same


class _Worker:
    """A fresh interpreter, so that the caller's script is not imported again."""

    def __init__(self, task: Task) -> None:
        self.task, self.scratch = task, Path(tempfile.mkdtemp(dir=task.folder))
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONHASHSEED": "0",  # PINT orders the design matrix by a set of names
            "ASTROPY_CACHE_DIR": str(self.scratch),
        }
        command = [sys.executable, "-P", "-m", f"{__package__}.worker", str(self.scratch)]
        with (self.scratch / "log").open("wb") as log:
            self.process = subprocess.Popen(
                command, bufsize=0, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment
            )

    def can_take(self, task: Task) -> bool:
        return task.references == self.task.references and self.process.poll() is None

    def take(self, task: Task) -> None:
        assert self.process.stdin
        self.task = task
        with suppress(BrokenPipeError):  # `answer` tells of its end
            self.process.stdin.write(f"{json.dumps(str(task.folder))}\n".encode())

    def answer(self) -> str | None:
        """Return why the task failed, an empty string if it succeeded, or `None` while it runs."""
        status = self.process.poll()
        if (refusal := self.task.folder / "refusal").exists():
            return refusal.read_text(encoding="utf-8")
        if status is None:
            return None
        last_line = (self.scratch / "log").read_text(errors="replace").strip().rpartition("\n")[2]
        cause = last_line[:_LONGEST_CAUSE] if status >= 0 else f"signal {-status}"
        return (
            f"PINT's process stopped ({cause}). "
            "Check PINT's installation and the free memory, and run again."
        )

    def stop(self) -> None:
        self.process.kill()
        self.process.communicate()


def run_tasks(tasks: list[Task], workers: int, on_end: Callable[[Task, str], None]) -> None:
    """Run every task, the longest first. `on_end` gets each with why it failed, if it did."""
    waiting = sorted(tasks, key=lambda x: (x.references, (x.folder / "order.json").stat().st_size))
    busy: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                busy.append(_Worker(waiting[-1]))
                busy[-1].take(waiting.pop())
            time.sleep(_POLL_S)
            for worker in list(busy):
                if (answer := worker.answer()) is None:
                    continue
                on_end(worker.task, answer)
                if waiting and worker.can_take(waiting[-1]):
                    worker.take(waiting.pop())
                else:
                    worker.stop()
                    busy.remove(worker)
    finally:
        for worker in busy:
            worker.stop()
