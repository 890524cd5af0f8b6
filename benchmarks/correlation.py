"""Benchmarks of the correlated background."""

import tempfile
from argparse import Namespace
from pathlib import Path

from measuring import Usage, python_usage
from mergers import load_kernels

from pta_ringdown import write_residual_table
from pta_ringdown.noise.power_law import COMMON_RED_NOISE
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.study.study import load_study


def searches(options: Namespace) -> None:
    """CPU time of the command `search` with the correlation, over that without it"""
    load_kernels()
    with tempfile.TemporaryDirectory() as folder:
        paper, large = (_table(Path(folder), pulsars) for pulsars in (100, 1000))
        sources = {"paper's array": paper} | ({"release": options.data} if options.data else {})
        for signal in SIGNALS:
            for name, source in sources.items():
                alone = _search(source, signal, "none").cpu_seconds
                seconds = _search(source, signal, "hellings-downs").cpu_seconds
                print(f"{signal}, {name}: {seconds:.1f} s, {seconds / alone:.2f} times", flush=True)
                if source is paper:
                    grown = _search(large, signal, "hellings-downs")
                    ratio = grown.cpu_seconds / seconds
                    print(f"  ten times the pulsars: {ratio:.1f} times; {grown.peak_mb:.0f} MB")


def _table(folder: Path, pulsars: int) -> Path:
    noise = {"background_log10_amplitude": COMMON_RED_NOISE.log10_amplitude}
    data = load_study(array={"pulsars": pulsars}, noise=noise).case("1", 0).realization(0)
    write_residual_table(data, path := folder / f"{pulsars}.csv")
    return path


def _search(source: Path, signal: str, correlation: str) -> Usage:
    choices = f"--signal={signal}", "--common-noise", f"--common-correlation={correlation}"
    return python_usage({}, "-m", "pta_ringdown", "search", source, "--threads=1", *choices)
