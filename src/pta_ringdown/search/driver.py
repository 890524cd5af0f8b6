"""One entry point for every search method."""

import functools
from collections.abc import Callable
from typing import Any

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.search.fit import Fit
from pta_ringdown.search.settings import SearchRanges, SwarmSettings

METHODS = ("scan", "pso")


def find_ringdown(
    data: PulsarArray,
    *,
    method: str = "scan",
    ranges: SearchRanges | None = None,
    swarm: SwarmSettings | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Fit:
    """The loudest ringdown within the ranges, with t0 in the middle of its gap between samples.

    `method` is the deterministic `scan`, or the published `pso`, which `swarm` and `seed` steer.
    The result does not depend on `threads`. `progress` is told the fraction of the work done since
    its last call. The first search of a process compiles the kernel, which takes a few seconds.
    """
    if method not in METHODS:
        raise InputError(f"There is no search method '{method}'. Use {' or '.join(METHODS)}.")
    if threads < 1 or seed < 0:
        raise InputError(f"threads is {threads} and seed is {seed}. They start at 1 and at 0.")
    ranges = ranges or SearchRanges()
    with one_blas_thread():
        if method == "scan":
            from pta_ringdown.search.scan.scan import Scan

            return Scan(data, ranges, threads).best_fit(progress)
        from pta_ringdown.search.swarms.pso import swarm_search

        return swarm_search(data, ranges, swarm or SwarmSettings(), seed, threads, progress)


def one_blas_thread() -> Any:
    """A context. Idle BLAS threads spin, and their number would change the rounding."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
