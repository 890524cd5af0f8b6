"""One event's error bars."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.files import csv_text, replacing, write_text
from pta_ringdown.formats.records import FORMAT_VERSION, write_json
from pta_ringdown.inference.effort import check_effort
from pta_ringdown.inference.prior import DEFAULT_SNR_RANGE, Prior
from pta_ringdown.inference.sky_map import SkyMap, sky_map
from pta_ringdown.inference.target import Target
from pta_ringdown.physics.antenna import unwrap_ra
from pta_ringdown.search.driver import ranges_for
from pta_ringdown.search.fit import Fit
from pta_ringdown.search.merger_fit import MergerFit, with_spin_down
from pta_ringdown.search.settings import Interval, MergerRanges, Ranges
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.threads import one_blas_thread
from pta_ringdown.units import FloatArray

FILES = ("samples.csv", "skymap.fits", "summary.json")


@dataclass(frozen=True, eq=False)
class Posterior:
    """`samples` are by name. A ringdown's mass and spin are NaN where Q < 1.70."""

    fit: Fit | MergerFit
    prior: Prior
    samples: dict[str, FloatArray]
    effective_samples: float
    sky: SkyMap
    converged: bool = True  # whether the chain is long enough for `effective_samples` to hold

    @property
    def event_mjd(self) -> float:
        """The median of the start or merger time."""
        return float(np.median(next(x for key, x in self.samples.items() if key.endswith("_mjd"))))

    def unwrapped(self, name: str) -> FloatArray:
        """The finite samples; right ascension runs on through 0 and 360 around the best fit."""
        values = self.samples[name][np.isfinite(self.samples[name])]
        return unwrap_ra(values, self.fit.point.ra_deg) if name == "ra_deg" else values

    def interval(self, name: str, level: float = 0.9) -> tuple[float, float, float] | None:
        """Lower end, median and upper end of the equal-tailed credible interval."""
        values = self.unwrapped(name)
        if not values.size:
            return None
        low, median, high = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2]).tolist()
        return low, median, high

    def as_dict(self) -> dict[str, Any]:
        """The fit's keys, with the 90% intervals, the sky areas and the prior."""
        ends = {name: self.interval(name) or (None, None, None) for name in self.samples}
        return {
            **self.fit.as_dict(),
            "credible_level": 0.9,
            "intervals": {
                k: dict(zip(("low", "median", "high"), v, strict=True)) for k, v in ends.items()
            },
            "area_50_deg2": self.sky.area_deg2(0.5),
            "area_90_deg2": self.sky.area_deg2(0.9),
            "black_hole_fraction": float(np.isfinite(self.samples.get("spin", 0)).mean()),
            "effective_samples": self.effective_samples,
            "converged": self.converged,
            "prior": {**asdict(self.prior.ranges), "snr": self.prior.snr},
        }

    def save(self, folder: str | Path) -> None:
        """Write `samples.csv`, `skymap.fits` and `summary.json` into the folder."""
        rows = np.column_stack(list(self.samples.values())).tolist()
        text = csv_text([*self.samples, "format_version"], ([*row, FORMAT_VERSION] for row in rows))
        # None replaces an older file until all are written, so that two runs are never mixed.
        with ExitStack() as stack:
            samples, sky, summary = (stack.enter_context(replacing(Path(folder, x))) for x in FILES)
            write_text(samples, text)
            self.sky.save(sky, self.event_mjd)
            write_json(summary, self.as_dict())


def posterior(
    data: PulsarArray,
    *,
    signal: str = "ringdown",
    ranges: Ranges | None = None,
    snr_range: Interval = DEFAULT_SNR_RANGE,
    samples: int = 4000,
    seed: int = 0,
    threads: int = 1,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Posterior:
    """Sample the parameters of the one "ringdown" or "merger" that the data are assumed to hold.

    docs/inference.md gives the prior, which lies within `ranges` and `snr_range`. `threads` speed
    up the search that comes first.
    """
    if min(samples, threads) < 1 or seed < 0:
        raise InputError("samples and threads must be at least 1, and the seed at least 0.")
    check_effort(samples=samples)
    prior = Prior(ranges_for(signal, ranges).over(data.mjd.min(), data.mjd.max()), snr_range)
    from pta_ringdown.inference.sampler import draw_samples

    with one_blas_thread():
        target = _target(data, prior, threads, lambda fraction: progress(0.2 * fraction))
        chain = draw_samples(target, samples, seed, lambda fraction: progress(0.6 * fraction))
        rows, fit = target.coordinates(chain.samples), target.fit
        sky = sky_map(rows, lambda sky: target.on_sky(rows, sky), target.on_allowed_sky)
        columns = target.columns(rows, keyed_rng(seed, "distance"))
        progress(0.2)
    if not chain.converged:
        message = (
            "The chain did not converge, so its intervals cannot be trusted, and it may hold fewer "
            f"than the estimated {chain.independent:.0f} independent samples. Narrow the ranges."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    if not snr_range[0] <= fit.snr <= snr_range[1]:
        message = f"The best fit's SNR of {fit.snr:.1f} lies outside the prior's range {snr_range}."
        warnings.warn(message, InputWarning, stacklevel=2)
    return Posterior(fit, prior, columns, chain.independent, sky, chain.converged)


def _target(
    data: PulsarArray, prior: Prior, threads: int, progress: Callable[[float], None]
) -> Target:
    if isinstance(prior.ranges, MergerRanges):
        from pta_ringdown.inference.merger_target import MergerTarget

        return MergerTarget(with_spin_down(data), prior.ranges, prior, threads, progress)
    from pta_ringdown.inference.ringdown_target import RingdownTarget

    return RingdownTarget(data, prior.ranges, prior, threads, progress)
