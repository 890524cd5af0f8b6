"""The posterior of one event, as a result, and the steps that make it."""

import csv
import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import warn
from pta_ringdown.inference.posterior.edges import piled_edges
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.inference.posterior.sky_map import SkyMap, sky_map
from pta_ringdown.inference.resampling import resampled
from pta_ringdown.physics.antenna import unwrap_ra
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.storage.files import csv_text, read_text, replacing, write_text
from pta_ringdown.storage.records import FORMAT_VERSION, write_json
from pta_ringdown.storage.result import Result
from pta_ringdown.units import FloatArray, Progress, share_of

if TYPE_CHECKING:
    from pandas import DataFrame

FILES = SAMPLES_FILE, SKY_FILE, SUMMARY_FILE = "samples.csv", "skymap.fits", "summary.json"
# Of the work if the last stage is needed, for the progress bar. The map takes what is left.
_SEARCH_SHARE, _SAMPLER_SHARE = 0.08, 0.9
_BAYES_FACTOR = "log_bayes_factor", "log_bayes_factor_error"
_NUMBERS = "effective_samples", "converged", *_BAYES_FACTOR, "refit_noise"
_MOST_MAPPED = 8000  # samples; the sky map costs as the square of their number


@dataclass(frozen=True, eq=False)
class Posterior(Result):
    """The posterior of one event: its samples, credible intervals and sky map.

    Attributes
    ----------
    fit : Fit, MergerFit or BurstFit
        The best fit that the search found.
    prior : Prior
        The `ranges` of the parameters, and `snr`, the range of the network SNR.
    samples : dict of str to numpy.ndarray
        Each parameter's samples, in the unit that its name carries. NaN marks a value that does
        not exist, such as the spin of a ringdown whose Q no black hole has.
    effective_samples : float
        How many independent samples the sampler's weighted draws are worth.
    sky : SkyMap
        A HEALPix map, with `probability`, `area_deg2(level)` and `credible_level(ra, dec)`.
    converged : bool
        Whether two independent runs of the sampler agree, so that the numbers can be trusted.
    log_bayes_factor, log_bayes_factor_error : float or None
        ln of the Bayes factor for one event from the prior against noise alone, and the sampler's
        standard error in it. They are `None` in a file that was saved without them.
    refit_noise : bool
        Whether each pulsar's red noise was integrated out. If so, the estimates are those under the
        red noise that was fitted together with the event. `fit.fstat` has the stated noise.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> point = pta.Intrinsic(110, 35, frequency_hz=4e-7, tau_days=30, t0_mjd=60200)
    >>> source = pta.Extrinsic(zeta=1, iota_rad=0.5, psi_rad=0.4, phase_rad=0.8)
    >>> data = pta.inject(pta.example_array(), point, source, snr=20)
    >>> ranges = pta.SearchRanges(frequency_hz=(3e-7, 5e-7), tau_days=(20, 40))
    >>> pta.posterior(data, ranges=ranges, samples=200).save("event")
    >>> result = pta.load_result("event")
    >>> low, median, high = result.interval("tau_days", level=0.999)
    >>> low < 30 < high, result.sky.area_deg2(0.5) < result.sky.area_deg2(0.9)
    (True, True)
    """

    fit: SignalFit
    prior: Prior
    samples: dict[str, FloatArray]
    effective_samples: float
    sky: SkyMap
    converged: bool = True
    log_bayes_factor: float | None = None
    log_bayes_factor_error: float | None = None
    refit_noise: bool = False

    def __repr__(self) -> str:
        return (
            f"Posterior({self.fit.signal} near MJD {self.event_mjd:.1f}, "
            f"{len(self.samples['ra_deg'])} samples, {self.sky}, converged={self.converged})"
        )

    @property
    def event_mjd(self) -> float:
        """The median of the start or merger time."""
        return float(np.median(next(x for key, x in self.samples.items() if key.endswith("_mjd"))))

    def unwrapped(self, name: str) -> FloatArray:
        """Return one parameter's finite samples, in one piece.

        Parameters
        ----------
        name : str
            A key of `samples`.

        Returns
        -------
        numpy.ndarray
            Right ascension runs on below 0 or above 360 degrees, to stay around the best fit.
        """
        values = self.samples[name][np.isfinite(self.samples[name])]
        return unwrap_ra(values, self.fit.point.ra_deg) if name == "ra_deg" else values

    def interval(self, name: str, level: float = 0.9) -> tuple[float, float, float] | None:
        """Return one parameter's equal-tailed credible interval and its median.

        Parameters
        ----------
        name : str
            A key of `samples`.
        level : float
            The probability within the interval, from 0 to 1.

        Returns
        -------
        tuple of float or None
            The lower end, the median and the upper end, or `None` if no sample has a value.
        """
        values = self.unwrapped(name)
        if not values.size:
            return None
        low, median, high = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2]).tolist()
        return low, median, high

    def content(self) -> dict[str, Any]:
        """Return the best fit, the 90% intervals, the sky areas and the prior as JSON values."""
        intervals = {}
        for name in self.samples:
            low, median, high = self.interval(name) or (None, None, None)
            intervals[name] = {"low": low, "median": median, "high": high}
        return {
            **self.fit.content(),
            "credible_level": 0.9,
            "intervals": intervals,
            "area_50_deg2": self.sky.area_deg2(0.5),
            "area_90_deg2": self.sky.area_deg2(0.9),
            "black_hole_fraction": float(np.isfinite([*self.samples.values()]).all(axis=0).mean()),
            **{key: getattr(self, key) for key in _NUMBERS},
            "prior": {**vars(self.prior.ranges), "snr": self.prior.snr},
        }

    def to_dataframe(self) -> "DataFrame":
        """Return the samples as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each sample, and a column for each key of `samples`.
        """
        import pandas as pd

        return pd.DataFrame(self.samples)

    @staticmethod
    def is_in(folder: Path) -> bool:
        """Tell whether the folder has all the files of `save`."""
        return all((folder / name).is_file() for name in FILES)

    @classmethod
    def from_folder(
        cls, folder: Path, fit: SignalFit, ranges_type: type[Ranges], summary: Mapping[str, Any]
    ) -> Self:
        """Read what `save` wrote, given the content of its summary."""
        rows = list(csv.DictReader(read_text(folder / SAMPLES_FILE).splitlines()))
        names = [name for name in rows[0] if name != "format_version"]
        samples = {name: np.array([float(row[name] or "nan") for row in rows]) for name in names}
        ranges = dict(summary["prior"])
        snr_range = tuple(ranges.pop("snr"))
        prior, sky = Prior(ranges_type(**ranges), snr_range), SkyMap.read(folder / SKY_FILE)
        # A summary holds these under the fields' own names. An older summary lacks some.
        numbers = {key: summary[key] for key in _NUMBERS if key in summary}
        return cls(fit, prior, samples, sky=sky, **numbers)

    def save(self, folder: str | Path) -> None:
        """Write `samples.csv`, `skymap.fits` and `summary.json`, which `load_result` opens.

        Parameters
        ----------
        folder : str or Path
            The folder to write them into. It is made if it does not exist.
        """
        rows = np.column_stack(list(self.samples.values())).tolist()
        text = csv_text([*self.samples, "format_version"], ([*row, FORMAT_VERSION] for row in rows))
        # None replaces an older file until all are written, so that two runs are never mixed.
        with ExitStack() as stack:
            samples, sky, summary = (stack.enter_context(replacing(Path(folder, x))) for x in FILES)
            write_text(samples, text)
            self.sky.save(sky, self.event_mjd)
            write_json(summary, self.as_dict())


def sample_posterior(
    model: SignalModel,
    data: PulsarArray,
    prior: Prior,
    samples: int,
    seed: int,
    threads: int,
    progress: Progress,
    refit_noise: bool = False,
) -> Posterior:
    """Search for the peaks, sample them, and map the sky. The data are `prepared` for the model."""
    from pta_ringdown.inference.posterior.convergence import agree, two_runs
    from pta_ringdown.inference.posterior.fstat_target import FstatTarget
    from pta_ringdown.inference.posterior.noise_weights import under_joint_fit

    stated = data
    if refit_noise:
        data = under_joint_fit(model, data, prior.ranges, threads)
    target_type = model.posterior_target() or FstatTarget
    target = target_type(
        model, data, prior, refit_noise, threads, share_of(progress, _SEARCH_SHARE)
    )
    left = 1 - _SEARCH_SHARE

    def sampled(share: float) -> None:
        nonlocal left
        left -= _SAMPLER_SHARE * share
        progress(_SAMPLER_SHARE * share)

    one, other = pair = two_runs(target, samples, seed, sampled)
    rng, weights = keyed_rng(seed, "resampling"), np.append(one.weights, other.weights) / 2
    pooled = {key: np.append(values, other.columns[key]) for key, values in one.columns.items()}
    kept = rng.permutation(resampled(weights, rng, samples))
    columns = {key: values[kept] for key, values in pooled.items()}
    fit, converged, independent = target.fit, agree(pair), float(1 / (weights @ weights))
    log_bayes = float(np.logaddexp(one.log_bayes_factor, other.log_bayes_factor)) - math.log(2)
    error = max(independent**-0.5, abs(one.log_bayes_factor - other.log_bayes_factor) / 2)
    # The draws that shaped the proposal can bias ln B either way, by about their share of it.
    error = math.hypot(error, (one.adapted_share + other.adapted_share) / 2)
    positions = np.column_stack([pooled["ra_deg"], pooled["dec_deg"]])
    sky = sky_map(positions[resampled(weights, rng, _MOST_MAPPED)], target.on_allowed_sky)
    progress(left)
    if not converged:
        warn(
            "The sampler did not converge: two independent runs disagree, or rest on too few "
            "samples. The intervals and the Bayes factor cannot be trusted. Narrow the ranges."
        )
    if piled := [f"{x} = {at:g}" for x, at in piled_edges(model.parameters, prior.ranges, columns)]:
        warn(
            f"The posterior piles up at the edge of its prior, at {' and '.join(piled)}. The range "
            "sets that interval, and the truth may lie outside it or the templates may not fit."
        )
    if not prior.snr[0] <= fit.snr <= prior.snr[1]:
        warn(
            f"The best fit's SNR of {fit.snr:.1f} lies outside the prior's range {prior.snr}, so "
            "that range biases the amplitude, strain or distance. Widen --snr-range."
        )
    if refit_noise:
        fit = replace(fit, fstat=fstat(stated, fit.point))
    return Posterior(
        fit, prior, columns, independent, sky, converged, log_bayes, error, refit_noise
    )
