"""Fitting every pulsar's noise."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.noise_file import full_keys
from pta_ringdown.formats.records import FORMAT_VERSION, write_json
from pta_ringdown.storage.checkpoint import Checkpoint
from pta_ringdown.threads import one_blas_thread

_LEAST_FREEDOM = 10  # TOAs beyond the timing model's parameters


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
    done = Checkpoint(checkpoint, "noise-fit", data)
    longest_first = sorted(data.pulsars, key=lambda pulsar: -pulsar.mjd.size)
    tasks = {pulsar.name: partial(_fit_pulsar, pulsar) for pulsar in longest_first}
    with one_blas_thread():
        done.run(tasks, threads, progress, {p.name: p.mjd.size for p in data.pulsars})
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
