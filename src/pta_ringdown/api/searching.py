"""F at one point, and the loudest event."""

from typing import Any

from pta_ringdown.api.calls import chosen_signal, recorded
from pta_ringdown.arguments import checked_counts
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fstat import maximise_amplitudes
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.search.swarm_settings import SwarmSettings
from pta_ringdown.signals.merger.fit import MergerFit
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.signals.registry import DEFAULT_SIGNAL, SIGNALS, model_of
from pta_ringdown.signals.ringdown.fit import Fit
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.threads import one_blas_thread
from pta_ringdown.units import Progress, no_progress

METHODS = ("scan", "pso")


@one_blas_thread()
def fstat(data: PulsarArray, point: Signal) -> float:
    """Return F = N^T M^-1 N / 2, the log-likelihood ratio maximised over the amplitudes."""
    return maximise_amplitudes(data, point)[0]


@one_blas_thread()
def fit_at(data: PulsarArray, point: Signal) -> Any:
    """Return F and the extrinsic parameters at exactly this point."""
    model = model_of(point)
    data = model.prepared(data)
    return recorded(model.fit(data, point), model, data)


@one_blas_thread()
def find_loudest(
    data: PulsarArray,
    *,
    signal: str = DEFAULT_SIGNAL,
    method: str = "scan",
    ranges: Ranges | None = None,
    swarm: SwarmSettings | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Progress = no_progress,
) -> Any:
    """Return the fit of the loudest event of any signal. The arguments are `find_ringdown`'s."""
    model, ranges = chosen_signal(signal, ranges)
    check_method(model, method)
    seed, threads = checked_counts(seed=seed, threads=threads).values()
    data = model.prepared(data)
    ranges = model.searched_ranges(data, ranges)
    if method == "scan" or model.swarm_search is None:
        fit = model.find(data, ranges, threads, progress)
        return recorded(fit, model, data, method=method, ranges=ranges)
    swarm = swarm or SwarmSettings()
    fit = model.swarm_search(data, ranges, swarm, seed, threads, progress)
    return recorded(fit, model, data, method=method, ranges=ranges, swarm=swarm, seed=seed)


def check_method(model: SignalModel, method: str) -> None:
    """Refuse a method that does not exist, or that cannot search for this signal."""
    if method not in METHODS:
        raise InputError(f"There is no search method '{method}'. Use {' or '.join(METHODS)}.")
    if method == "pso" and model.swarm_search is None:
        able = " and ".join(f"{name}s" for name, other in SIGNALS.items() if other.swarm_search)
        raise InputError(f"The swarms search for {able} only. Leave out --method pso.")


def find_ringdown(
    data: PulsarArray,
    *,
    method: str = "scan",
    ranges: SearchRanges | None = None,
    swarm: SwarmSettings | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Progress = no_progress,
) -> Fit:
    """Return the loudest ringdown within the ranges, with t0 in the middle of its gap.

    `method` is the deterministic `scan`, or the published `pso`, which `swarm` and `seed` steer.
    The result does not depend on `threads`. `progress` is told the fraction of the work done since
    its last call. The first search on a machine compiles the kernel, which takes a few seconds.
    """
    return find_loudest(
        data,
        signal=Intrinsic.name,
        method=method,
        ranges=ranges,
        swarm=swarm,
        seed=seed,
        threads=threads,
        progress=progress,
    )


def find_merger(
    data: PulsarArray,
    *,
    ranges: MergerRanges | None = None,
    threads: int = 1,
    progress: Progress = no_progress,
) -> MergerFit:
    """Return the loudest merger within the ranges. The arguments are as for `find_ringdown`."""
    return find_loudest(data, signal=Merger.name, ranges=ranges, threads=threads, progress=progress)
