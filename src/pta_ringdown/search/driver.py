"""One entry point for every search method."""

import functools
from collections.abc import Callable
from dataclasses import asdict, astuple, dataclass
from typing import Any, Protocol

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.physics.ringdown import Intrinsic
from pta_ringdown.search.fit import Fit, SignalFit, fit_at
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
    its last call. The first search on a machine compiles the kernel, which takes a few seconds.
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


class Search(Protocol):
    """A deterministic search for one signal model: all that a background needs of it."""

    def settings(self) -> dict[str, Any]:
        """What its results depend on besides the data, as JSON values."""

    def within(self, data: PulsarArray) -> "Search":
        """With the ranges that these data imply made explicit, so that trials share them."""

    def __call__(self, data: PulsarArray, threads: int = 1) -> SignalFit: ...


@dataclass(frozen=True)
class RingdownScan:
    ranges: SearchRanges

    def settings(self) -> dict[str, Any]:
        return asdict(self.ranges)

    def within(self, data: PulsarArray) -> "RingdownScan":
        return RingdownScan(self.ranges.over(data.mjd.min(), data.mjd.max()))

    def __call__(self, data: PulsarArray, threads: int = 1) -> Fit:
        if self.ranges.t0_mjd and self.ranges.t0_mjd[0] > data.mjd.max():  # a slide can end early
            return fit_at(data, Intrinsic(*(low for low, _ in astuple(self.ranges))))
        return find_ringdown(data, ranges=self.ranges, threads=threads)


def one_blas_thread() -> Any:
    """A context. Idle BLAS threads spin, and their number would change the rounding."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
