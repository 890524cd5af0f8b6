"""One entry point for every search method."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, overload

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.physics.merger import Merger
from pta_ringdown.physics.ringdown import Intrinsic
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.base import Search, time_slide
from pta_ringdown.search.fit import Fit, fit_mid_gap, ringdown_fit
from pta_ringdown.search.merger_fit import MergerFit, merger_fit, with_spin_down
from pta_ringdown.search.settings import SIGNALS, MergerRanges, Ranges, SearchRanges, SwarmSettings
from pta_ringdown.search.sieve import Sieve
from pta_ringdown.threads import one_blas_thread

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


def find_merger(
    data: PulsarArray,
    *,
    ranges: MergerRanges | None = None,
    threads: int = 1,
    progress: Callable[[float], None] = lambda fraction: None,
) -> MergerFit:
    """The loudest merger within the ranges. The arguments are as for `find_ringdown`."""
    from pta_ringdown.search.mergers.search import MergerSearch

    if threads < 1:
        raise InputError(f"threads is {threads}. It starts at 1.")
    data = with_spin_down(data)
    return MergerSearch(data, ranges or MergerRanges())(data, threads, progress)


@overload
def fit_at(data: PulsarArray, point: Intrinsic) -> Fit: ...
@overload
def fit_at(data: PulsarArray, point: Merger) -> MergerFit: ...
def fit_at(data: PulsarArray, point: Intrinsic | Merger) -> Fit | MergerFit:
    """F and the extrinsic parameters at exactly this point."""
    return merger_fit(data, point) if isinstance(point, Merger) else ringdown_fit(data, point)


def ranges_for(signal: str, ranges: Ranges | None) -> Any:
    """The given ranges, or the signal's default ones."""
    if signal not in SIGNALS:
        raise InputError(f"There is no signal '{signal}'. Use {' or '.join(SIGNALS)}.")
    if ranges and not isinstance(ranges, SIGNALS[signal]):
        raise InputError(f"The signal '{signal}' takes {SIGNALS[signal].__name__} as its ranges.")
    return ranges or SIGNALS[signal]()


@dataclass(frozen=True)
class RingdownScan(Search):
    """The result of `within` keeps M, and serves only arrays with those times and that noise."""

    ranges: SearchRanges
    norms: dict[Any, Any] | None = field(default=None, compare=False, repr=False)

    def settings(self) -> dict[str, Any]:
        return asdict(self.ranges)

    def within(self, data: PulsarArray) -> "RingdownScan":
        if self.norms is not None:
            return self
        return RingdownScan(self.ranges.over(data.mjd.min(), data.mjd.max()), {})

    def __call__(self, data: PulsarArray, threads: int = 1) -> Fit:
        from pta_ringdown.search.scan.scan import Scan

        with one_blas_thread():
            return Scan(data, self.ranges, threads, norms=self.norms).best_fit()

    def fit(self, data: PulsarArray, point: Signal) -> Fit:
        assert isinstance(point, Intrinsic)
        return fit_mid_gap(data, point, self.ranges.start_times(data.mjd.min(), data.mjd.max()))

    def slid_fstat(self, data: PulsarArray, rng: np.random.Generator) -> float:
        slid = time_slide(data, rng)
        return 0.0 if self._ends_early(slid) else RingdownScan(self.ranges)(slid).fstat

    def sieve(
        self, data: PulsarArray, slide: np.random.Generator | None = None, threads: int = 1
    ) -> Sieve | None:
        from pta_ringdown.search.scan.ringdown_sieve import RingdownSieve
        from pta_ringdown.search.scan.scan import Scan

        data, norms = (data, self.norms) if slide is None else (time_slide(data, slide), {})
        if self._ends_early(data):
            return None
        return RingdownSieve(Scan(data, self.ranges, threads, norms=norms))

    def _ends_early(self, slid: PulsarArray) -> bool:
        return bool(self.ranges.t0_mjd and self.ranges.t0_mjd[0] > slid.mjd.max())


def prepared(data: PulsarArray, signal: str, ranges: Ranges | None) -> tuple[PulsarArray, Search]:
    """The array as this signal needs it, and its search."""
    chosen = ranges_for(signal, ranges)
    if signal == "ringdown":
        return data, RingdownScan(chosen)
    from pta_ringdown.search.mergers.search import MergerSearch

    data = with_spin_down(data)
    return data, MergerSearch(data, chosen)
