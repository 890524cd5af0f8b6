"""Timing a call here, or a program in a process of its own."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import binding

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}


class Usage(NamedTuple):
    output: str
    wall_seconds: float
    peak_mb: float
    cpu_seconds: float


def instruction_sets() -> dict[str, dict[str, str]]:
    """Those that this CPU runs, its own first, each with the environment that selects it."""
    features = binding.get_host_cpu_features()
    if features.get("avx512f"):
        return {"AVX-512": {}, "AVX2": AVX2}
    return {"AVX2" if features.get("avx2") else platform.machine(): {}}


def cpu_seconds(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    started = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - started


def run_python(*arguments: object) -> tuple[str, float, float]:
    """A new interpreter's output, its wall-clock seconds, and its peak memory in MB."""
    return python_usage({}, *arguments)[:3]


def python_usage(environment: dict[str, str], *arguments: object) -> Usage:
    """Run a new interpreter, with these variables added to its environment."""
    started = time.perf_counter()
    command = [sys.executable, "-W", "ignore", *map(str, arguments)]
    with subprocess.Popen(
        command,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    ) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = usage.ru_maxrss * bytes_per_unit / 1e6
    return Usage(output, time.perf_counter() - started, peak_mb, usage.ru_utime + usage.ru_stime)
