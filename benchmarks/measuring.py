"""Timing a call here, or a program in a process of its own."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any


def cpu_seconds(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    started = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - started


def run_python(*arguments: object) -> tuple[str, float, float]:
    """A new interpreter's output, its wall-clock seconds, and its peak memory in MB."""
    started = time.perf_counter()
    command = [sys.executable, "-W", "ignore", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return output, time.perf_counter() - started, usage.ru_maxrss * bytes_per_unit / 1e6
