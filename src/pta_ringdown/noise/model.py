"""One pulsar's correlated noise, and the map that whitens it. No TOA-by-TOA matrix is formed."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.units import DAYS_PER_YEAR, SECONDS_PER_YEAR, FloatArray, IntArray

REFERENCE_MHZ = 1400.0
MAX_COMPONENTS = 2000


@dataclass(frozen=True)
class PowerLaw:
    """A red process: sine and cosine pairs at f = k / T.

    Each has the variance A^2 f_yr^(gamma - 3) f^-gamma / (12 pi^2 T).
    T is `span_days`; left out, it is the span of the data that the process is attached to.
    """

    log10_amplitude: float
    gamma: float
    components: int = 30
    span_days: float | None = None

    def __post_init__(self) -> None:
        if not (-100 <= self.log10_amplitude < 0 and 0 <= self.gamma <= 20):
            raise InputError(
                f"A power law with log10_A = {self.log10_amplitude:g} and gamma = "
                f"{self.gamma:g} is "
                "impossible. log10_A must lie between -100 and 0, and gamma between 0 and 20."
            )
        if not 0 <= self.components <= MAX_COMPONENTS:
            raise InputError(
                f"A power law takes 0 to {MAX_COMPONENTS} components, not {self.components}."
            )

    def over(self, mjd: FloatArray) -> "PowerLaw":
        """With the span filled in; data of a single day count as spanning one."""
        return replace(self, span_days=self.span_days or max(float(np.ptp(mjd)), 1.0))

    def basis(self, mjd: FloatArray) -> FloatArray:
        """Columns in seconds, whose coefficients are independent unit normal variates."""
        span_yr = (self.over(mjd).span_days or 1.0) / DAYS_PER_YEAR
        per_yr = np.arange(1, self.components + 1) / span_yr
        rms_yr = 10.0**self.log10_amplitude * np.sqrt(
            per_yr**-self.gamma / (12 * math.pi**2 * span_yr)
        )
        phase = 2 * math.pi * np.outer((mjd - mjd.min()) / DAYS_PER_YEAR, per_yr)
        return np.hstack([np.sin(phase), np.cos(phase)]) * np.tile(SECONDS_PER_YEAR * rms_yr, 2)


# The gravitational-wave background's share in each pulsar (NANOGrav 15-year data set).
COMMON_RED_NOISE = PowerLaw(math.log10(2.4e-15), 13 / 3)


class Modes(NamedTuple):
    """Orthonormal directions in white-noise units, and how much of each whitening leaves."""

    timing: FloatArray  # (samples, rank): nothing survives
    process: FloatArray  # (samples, modes)
    survival: FloatArray


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of the samples taken at `mjd`, with the white uncertainties `sigma_s`.

    It keeps its own times, so that a time slide moves the templates and leaves the noise in place.
    """

    mjd: FloatArray
    sigma_s: FloatArray
    jitter_group: IntArray  # samples of a group share their jitter (ECORR)
    jitter_s: FloatArray  # of each sample
    red: PowerLaw | None = None
    dispersion: PowerLaw | None = None
    common: PowerLaw | None = None
    radio_mhz: FloatArray | None = None
    design: FloatArray | None = None  # of the timing model, (samples, parameters)
    white_terms: tuple[str, ...] = ()
    ignored_keys: tuple[str, ...] = ()
    derived: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)  # others' cache

    @property
    def processes(self) -> dict[str, PowerLaw]:
        named = {"red": self.red, "dispersion": self.dispersion, "common": self.common}
        return {name: law for name, law in named.items() if law}

    @property
    def columns(self) -> int:
        """How many basis vectors describe the correlated noise and the timing model."""
        timing = 0 if self.design is None else self.design.shape[1]
        return timing + 2 * sum(law.components for law in self.processes.values())

    @property
    def is_white(self) -> bool:
        return not self.columns and not self.jitter_s.any()

    def subset(self, rows: IntArray) -> "NoiseModel":
        """The same processes, seen in fewer samples."""
        per_sample = ("mjd", "sigma_s", "jitter_group", "jitter_s", "radio_mhz", "design")
        present = {name: getattr(self, name) for name in per_sample}
        return replace(self, **{k: v[rows] for k, v in present.items() if v is not None})

    def process_basis(self) -> FloatArray:
        """The columns of all the Fourier processes."""
        blocks = [np.empty((self.mjd.size, 0))]
        for name, law in self.processes.items():
            blocks.append(law.basis(self.mjd))
            if name == "dispersion" and self.radio_mhz is not None:
                blocks[-1] *= (REFERENCE_MHZ / self.radio_mhz[:, None]) ** 2
        return np.hstack(blocks)

    def draw_correlated(self, rng: np.random.Generator) -> FloatArray:
        """One realization of everything but the independent white noise, in seconds."""
        jitter = self.jitter_s * rng.standard_normal(self.jitter_group.max() + 1)[self.jitter_group]
        basis = self.process_basis()
        return jitter + basis @ rng.standard_normal(basis.shape[1])

    def whiten_locally(self, series: Any) -> Any:
        """Undo the white noise and the jitter, along the first axis of a dense or sparse array."""
        scale, groups, shrink = self._local_map
        scaled = scale @ series
        return scaled - groups @ (shrink @ (groups.T @ scaled))

    @cached_property
    def modes(self) -> Modes:
        timing = np.empty((self.mjd.size, 0))
        if self.design is not None and self.design.any():
            design = self.design[:, self.design.any(axis=0)]
            design = self.whiten_locally(design / abs(design).max(axis=0))
            u, s, _ = np.linalg.svd(design / np.linalg.norm(design, axis=0), full_matrices=False)
            timing = u[:, s > s[0] * 1e-13]  # the rest are columns that repeat others
        basis = self.whiten_locally(self.process_basis())
        for _ in range(2):  # the second pass removes the first one's rounding, for steep spectra
            basis -= timing @ (timing.T @ basis)
        u, s, _ = np.linalg.svd(basis, full_matrices=False)
        matters = s > 1e-6  # weaker modes change the inner product by less than 1e-12
        return Modes(timing, u[:, matters], 1 / np.hypot(1, s[matters]))

    def suppress(self, series: FloatArray) -> FloatArray:
        """Remove the timing model and damp the processes, in locally whitened series."""
        timing, process, survival = self.modes
        series = series - timing @ (timing.T @ series)
        return series - process @ ((process.T @ series).T * (1 - survival)).T

    def whiten(self, series: FloatArray) -> FloatArray:
        """Along the first axis. Dot products of the results are the noise's inner products."""
        return self.suppress(self.whiten_locally(series))

    @cached_property
    def _local_map(self) -> tuple[Any, Any, Any]:
        from scipy import sparse

        # Within a group the covariance is 1 + u u^T, with u = jitter / sigma. Its inverse square
        # root is 1 - u u^T / (r (1 + r)), with r^2 = 1 + u.u.
        u = self.jitter_s / self.sigma_s
        groups = sparse.csr_array((u, (np.arange(u.size), self.jitter_group)))
        root = np.sqrt(1 + np.bincount(self.jitter_group, u**2))
        diagonal = sparse.diags_array
        return diagonal(1 / self.sigma_s).tocsr(), groups, diagonal(1 / (root * (1 + root))).tocsr()


def white_model(mjd: FloatArray, sigma_s: FloatArray) -> NoiseModel:
    """Independent noise alone, to which terms can be added with `dataclasses.replace`."""
    return NoiseModel(mjd, sigma_s, np.arange(mjd.size), np.zeros(mjd.size))


def generic_design(mjd: FloatArray) -> FloatArray:
    """A timing model for data without one: spin-down, position, proper motion and parallax."""
    t = (mjd - mjd.mean()) / DAYS_PER_YEAR
    cos, sin = np.cos(2 * math.pi * t), np.sin(2 * math.pi * t)
    return np.column_stack([t**0, t, t**2, cos, sin, t * cos, t * sin, cos**2 - sin**2, cos * sin])


def group_in_time(mjd: FloatArray, within_days: float) -> IntArray:
    """Number the groups of samples that come less than this long after their group's first."""
    order = np.argsort(mjd, kind="stable")
    times = mjd[order]
    following = np.maximum(np.searchsorted(times, times + within_days), np.arange(times.size) + 1)
    starts, at = np.zeros(times.size, np.int64), 0
    while at < times.size:
        starts[at], at = 1, following[at]
    groups = np.empty_like(starts)
    groups[order] = np.cumsum(starts) - 1
    return groups
