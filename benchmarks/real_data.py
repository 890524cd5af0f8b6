"""Benchmarks on a data release."""

import json
import sys
import tempfile
import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np
from measuring import cpu_seconds, run_python
from mergers import load_kernels
from pyarrow import feather

from pta_ringdown import (
    Intrinsic,
    PulsarArray,
    add_noise,
    find_merger,
    find_ringdown,
    fstat,
    read_data,
)
from pta_ringdown.storage.memory import keep_freed_memory


def _point(data: PulsarArray) -> Intrinsic:
    return Intrinsic(180, 20, 1e-7, 100, float(data.mjd.min() + data.mjd.max()) / 2)


def _read(folder: Path, **choices: bool) -> PulsarArray:
    with warnings.catch_warnings(action="ignore"):
        return read_data(folder, **choices)


def commands(options: Namespace) -> None:
    """wall-clock time and peak memory of whole commands, loading included"""
    if not options.data:
        print("skipped: give --data")
        return
    point = [
        f"--{key.replace('_', '-')}={value}"
        for key, value in vars(_point(_read(options.data))).items()
    ]
    for label, *more in (
        ("fstat", *point),
        ("search", "--method=scan"),
        ("search", "--method=pso"),
    ):
        output, seconds, peak = run_python(
            "-m", "pta_ringdown", label, options.data, "--json", *more
        )
        found = json.loads(output)["fstat"]
        print(
            f"{label} {more[0] * (len(more) == 1)}: {seconds:.1f} s, {peak:.0f} MB, F = {found:.2f}"
        )


def growth(options: Namespace) -> None:
    """CPU time to load, and to search noise, with ten times the pulsars or the TOAs"""
    if not options.data:
        print("skipped: give --data")
        return
    for label, copies, repeats in (
        ("as it is", 1, 1),
        ("10 x pulsars", 10, 1),
        ("10 x TOAs", 1, 10),
    ):
        with tempfile.TemporaryDirectory() as folder:
            for path in options.data.glob("*.feather"):
                for copy in range(copies):
                    _enlarge(path, Path(folder) / f"{copy}{path.name}", f"copy{copy}", repeats)
            output, _, peak = run_python(__file__, folder)
        print(f"{label}: {output.strip()}, {peak:.0f} MB", flush=True)


def _enlarge(source: Path, target: Path, prefix: str, repeats: int) -> None:
    """The pulsar under another name, with its TOAs repeated 0.3 days apart."""
    table = feather.read_table(source)
    metadata = json.loads(table.schema.metadata[b"json"])
    metadata["name"] = prefix + metadata["name"]
    metadata["noisedict"] = {prefix + key: value for key, value in metadata["noisedict"].items()}
    shifts = np.repeat(0.3 * 86400 * np.arange(repeats), len(table))
    table = table.take(np.tile(np.arange(len(table)), repeats))
    table = table.set_column(
        table.schema.get_field_index("toas"), "toas", [table["toas"].to_numpy() + shifts]
    )
    feather.write_feather(table.replace_schema_metadata({"json": json.dumps(metadata)}), target)


def against_enterprise(options: Namespace) -> None:
    """one evaluation of F, beside the same from enterprise's noise matrices"""
    try:
        from enterprise_fstat import enterprise_fstat
    except ImportError:
        print("skipped: enterprise-pulsar is not installed")
        return
    if not options.data:
        print("skipped: give --data")
        return
    from pta_ringdown import SearchRanges
    from pta_ringdown.signals.ringdown.swarms.fitness import choose_kernel

    pulsars, their_fstat = enterprise_fstat(options.data)
    with warnings.catch_warnings(action="ignore"):
        data = read_data(pulsars, common_noise=False)
    point, kernel = _point(data), choose_kernel(data, SearchRanges())
    problem, row = kernel.new_problem(), np.array(list(vars(point).values()), float)
    ways = {
        "enterprise": lambda: their_fstat(point),
        "fstat": lambda: fstat(data, point),
        "search kernel": lambda: kernel.fstat(problem, row, 0.0),
    }
    for name, way in ways.items():
        value, seconds = way(), min(cpu_seconds(way) for _ in range(10))
        print(f"{name}: F = {value:.5f} in {1e3 * seconds:.3g} ms")


if __name__ == "__main__":
    keep_freed_memory()  # as the command does
    load_kernels()
    loaded: list[PulsarArray] = []
    loading = cpu_seconds(lambda: loaded.append(_read(Path(sys.argv[1]))))
    # Copies of the real residuals would add up to a loud signal.
    noise = add_noise(loaded[0].with_residuals(0 * loaded[0].mjd), np.random.default_rng(0))
    whitening = cpu_seconds(fstat, noise, _point(noise))
    ringdown, merger = (cpu_seconds(find, noise) for find in (find_ringdown, find_merger))
    print(
        f"{noise.mjd.size} TOAs, load and F {loading + whitening:.1f} s, ringdown search "
        f"{ringdown:.1f} s, merger search {merger:.1f} s"
    )
