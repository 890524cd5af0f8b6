"""Fitting every pulsar's noise."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.noise_file import full_keys
from pta_ringdown.formats.records import FORMAT_VERSION, code_fingerprint, fingerprint, write_json
from pta_ringdown.inference.checkpoint import Checkpoint
from pta_ringdown.search.base import one_blas_thread

_LEAST_FREEDOM = 10  # TOAs beyond the timing model's parameters
_CODE = ("noise/*.py", "inference/noise_*.py", "formats/noise_keys.py", "data/observations.py")


@dataclass(frozen=True)
class PulsarNoise:
    """One pulsar's values, without its name in their keys, and its ln L, before and after."""

    name: str
    stated: Mapping[str, float]
    fitted: Mapping[str, float]
    log_likelihood_before: float
    log_likelihood: float

    @property
    def gain(self) -> float:
        return self.log_likelihood - self.log_likelihood_before


@dataclass(frozen=True, eq=False)
class NoiseFit(Mapping[str, float]):
    """A noise dictionary, which `read_data` takes as `noise`."""

    pulsars: tuple[PulsarNoise, ...]

    @cached_property
    def _values(self) -> dict[str, float]:
        named = (full_keys(one.name, one.fitted) for one in self.pulsars)
        return {"format_version": FORMAT_VERSION} | {k: x[k] for x in named for k in sorted(x)}

    def __getitem__(self, key: str) -> float:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def save(self, path: str | Path) -> None:
        """Write it as a noise file."""
        write_json(path, self)


def fit_noise(
    data: PulsarArray,
    *,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> NoiseFit:
    """Maximise each pulsar's marginal likelihood, with its timing model and any common process.

    With a `checkpoint` file or folder, finished pulsars are kept there and not fitted again.
    """
    if threads < 1:
        raise InputError(f"threads is {threads}. It starts at 1.")
    key = fingerprint(list(map(_digest, data.pulsars)), code_fingerprint(*_CODE))
    done = Checkpoint(checkpoint, key, "noise-fit")
    missing = sorted(
        (p for p in data.pulsars if p.name not in done.trials), key=lambda p: -p.mjd.size
    )
    progress(1 - sum(pulsar.mjd.size for pulsar in missing) / data.mjd.size)
    with one_blas_thread():
        pool = ThreadPoolExecutor(threads)
        try:
            running = {pool.submit(_fit_pulsar, pulsar): pulsar for pulsar in missing}
            for job in as_completed(running):
                done.add(running[job].name, job.result())
                progress(running[job].mjd.size / data.mjd.size)
        finally:
            pool.shutdown(cancel_futures=True)
    if skipped := [name for name in data.names if done.trials[name][0] is None]:
        warn(f"{listed(skipped)}: too few TOAs or no noise to fit, so the stated values are kept.")
    results = []
    for pulsar in data.pulsars:
        stated, (values, before, after) = pulsar.observed.noise_values, done.trials[pulsar.name]
        results.append(
            PulsarNoise(pulsar.name, stated, values or stated or {"efac": 1.0}, before, after)
        )
    return NoiseFit(tuple(results))


def _fit_pulsar(pulsar: Pulsar) -> list[Any]:
    from pta_ringdown.inference.noise_choice import best_noise

    # A copy, whose matrices are freed with it.
    pulsar = replace(pulsar, noise=pulsar.noise and replace(pulsar.noise))
    before, (chi_square, freedom) = pulsar.log_likelihood(), pulsar.chi_square()
    if freedom < _LEAST_FREEDOM or not chi_square:
        return [None, before, before]
    values, after = best_noise(pulsar)
    return [values, before, after]


def _digest(pulsar: Pulsar) -> str:
    seen, noise = pulsar.observed, pulsar.noise
    arrays = [
        pulsar.mjd,
        pulsar.residual_s,
        pulsar.sigma_s,
        seen.sigma_s,
        seen.backends,
        seen.radio_mhz,
    ]
    arrays += [noise.design, *(term.rms_s for term in noise.jitters)] if noise else []
    facts = [pulsar.name, pulsar.ra_deg, pulsar.dec_deg, dict(seen.noise_values), seen.rows is None]
    digest = hashlib.sha256(json.dumps([facts, repr(noise and noise.processes)]).encode())
    for array in arrays:
        digest.update(b"" if array is None else np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()
