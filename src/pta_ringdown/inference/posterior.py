"""One event's error bars."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.files import csv_text, write_text
from pta_ringdown.formats.records import FORMAT_VERSION, write_json
from pta_ringdown.inference.prior import DEFAULT_SNR_RANGE, Prior
from pta_ringdown.inference.sky_map import SkyMap, sky_map
from pta_ringdown.physics.antenna import unwrap_ra
from pta_ringdown.physics.remnant import remnant_of_mode
from pta_ringdown.physics.ringdown import Intrinsic
from pta_ringdown.search.driver import one_blas_thread
from pta_ringdown.search.fit import Fit, fit_mid_gap
from pta_ringdown.search.settings import Interval, SearchRanges
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

_CONDITIONALS = 200  # samples that the sky map averages over


@dataclass(frozen=True, eq=False)
class Posterior:
    """`samples` has the five intrinsic parameters, and mass and spin: NaN where Q < 1.70."""

    fit: Fit
    prior: Prior
    samples: dict[str, FloatArray]
    effective_samples: float
    sky: SkyMap
    converged: bool = True  # whether the chain is long enough for `effective_samples` to hold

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
            "black_hole_fraction": float(np.isfinite(self.samples["spin"]).mean()),
            "effective_samples": self.effective_samples,
            "converged": self.converged,
            "prior": {**asdict(self.prior.ranges), "snr": self.prior.snr},
        }

    def save(self, folder: str | Path) -> None:
        """Write `samples.csv`, `skymap.fits` and `summary.json` into the folder."""
        rows = np.column_stack(list(self.samples.values())).tolist()
        text = csv_text([*self.samples, "format_version"], ([*row, FORMAT_VERSION] for row in rows))
        write_text(Path(folder) / "samples.csv", text)
        self.sky.save(Path(folder) / "skymap.fits", float(np.median(self.samples["t0_mjd"])))
        write_json(Path(folder) / "summary.json", self.as_dict())


def posterior(
    data: PulsarArray,
    *,
    ranges: SearchRanges | None = None,
    snr_range: Interval = DEFAULT_SNR_RANGE,
    samples: int = 4000,
    seed: int = 0,
    threads: int = 1,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Posterior:
    """Sample the parameters of the one ringdown that the data are assumed to hold.

    The prior is isotropic, log-uniform in frequency, damping time and network SNR, and uniform in
    t0, within `ranges` and `snr_range`. `threads` speed up the scan that comes first.
    """
    if min(samples, threads) < 1 or seed < 0:
        raise InputError("samples and threads must be at least 1, and the seed at least 0.")
    prior = Prior((ranges or SearchRanges()).over(data.mjd.min(), data.mjd.max()), snr_range)
    from pta_ringdown.inference.sampler import draw_samples
    from pta_ringdown.inference.target import Target
    from pta_ringdown.search.scan.scan import Scan

    with one_blas_thread():
        scan = Scan(data, prior.ranges, threads)
        candidates = scan.candidates(lambda fraction: progress(0.2 * fraction))
        fit = fit_mid_gap(data, scan.point(candidates[0]), scan.start_times)
        target = Target(scan, prior, candidates)
        chain = draw_samples(target, candidates, samples, seed, lambda f: progress(0.6 * f))
        points = target.points(chain.samples)
        conditionals = [Intrinsic(*row) for row in points[:_CONDITIONALS].tolist()]
        sky = sky_map(data, conditionals, points, target.log_likelihood, target.on_allowed_sky)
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
    columns = {
        field.name: values for field, values in zip(fields(Intrinsic), points.T, strict=True)
    }
    mass, spin = np.array(
        [remnant_of_mode(f, tau * SECONDS_PER_DAY) for f, tau in points[:, 2:4]]
    ).T
    columns |= {"mass_msun": mass, "spin": spin}
    return Posterior(fit, prior, columns, chain.independent, sky, chain.converged)
