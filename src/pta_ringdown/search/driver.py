"""One entry point for every search method."""

from collections.abc import Callable

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.search.fit import Fit
from pta_ringdown.search.settings import SearchRanges, SwarmSettings

METHODS = ("pso",)


def find_ringdown(
    data: PulsarArray,
    *,
    method: str = "pso",
    ranges: SearchRanges | None = None,
    swarm: SwarmSettings | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Fit:
    """The loudest ringdown within the ranges, with t0 in the middle of its gap between samples.

    The result does not depend on `threads`. `progress` is told the fraction of the work done since
    its last call. The first search of a process compiles the kernel, which takes a few seconds.
    """
    if method not in METHODS:
        raise InputError(f"There is no search method '{method}'. Use {' or '.join(METHODS)}.")
    if threads < 1 or seed < 0:
        raise InputError(f"threads is {threads} and seed is {seed}. They start at 1 and at 0.")
    from pta_ringdown.search.pso import swarm_search

    ranges, swarm = ranges or SearchRanges(), swarm or SwarmSettings()
    return swarm_search(data, ranges, swarm, seed, threads, progress)
