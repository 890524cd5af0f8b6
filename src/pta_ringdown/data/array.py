"""The one type that holds an array's data, simulated or real."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pta_ringdown.data.observations import Observations
from pta_ringdown.errors import InputError
from pta_ringdown.noise.likelihood import log_density
from pta_ringdown.noise.model import NoiseModel, generic_design
from pta_ringdown.physics.antenna import antenna_pattern, unit_vectors
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Pulsar:
    """One pulsar's timing residuals. The samples may come in any order."""

    name: str
    ra_deg: float
    dec_deg: float
    mjd: FloatArray
    residual_s: FloatArray
    sigma_s: FloatArray
    noise: NoiseModel | None = None  # none means white noise of `sigma_s`
    observations: Observations | None = None
    distance_kpc: float | None = None  # for the pulsar terms of a simulation

    def __post_init__(self) -> None:
        for column in ("mjd", "residual_s", "sigma_s"):
            values = np.asarray(getattr(self, column), dtype=np.float64)
            object.__setattr__(self, column, values)
            if values.ndim != 1 or values.size == 0 or values.shape != self.mjd.shape:
                raise InputError(f"Pulsar {self.name}: {column} needs one value for each sample.")
            if not np.isfinite(values).all():
                raise InputError(f"Pulsar {self.name}: {column} holds a NaN or an infinity.")
        if self.sigma_s.min() <= 0:
            raise InputError(f"Pulsar {self.name}: each sample needs a positive sigma_s.")
        if not (np.isfinite(self.ra_deg) and abs(self.dec_deg) <= 90):
            raise InputError(
                f"Pulsar {self.name}: ({self.ra_deg}, {self.dec_deg}) deg is not on the sky."
            )
        if self.noise and not np.array_equal(self.noise.sigma_s, self.sigma_s):
            raise InputError(f"Pulsar {self.name}: its noise model was made for other samples.")

    @property
    def is_white(self) -> bool:
        return self.noise is None or self.noise.is_white

    @property
    def observed(self) -> Observations:
        """The `observations`, or those of a bare table if there are none for these samples."""
        seen = self.observations
        if seen and (self.noise or np.array_equal(seen.sigma_s, self.sigma_s)):
            return seen
        return Observations(self.sigma_s, np.full(self.mjd.size, ""))

    def whiten(self, series: FloatArray) -> FloatArray:
        """As `PulsarArray.whiten`, for this pulsar."""
        if self.noise is None or self.noise.is_white:
            return series / self.sigma_s
        return self.noise.whiten(series.T).T

    def subset(self, rows: IntArray) -> "Pulsar":
        """These samples. Each noise process keeps its frequencies."""
        return replace(
            self,
            noise=self.noise and self.noise.subset(rows),
            observations=self.observations and self.observations.subset(rows),
            **{key: getattr(self, key)[rows] for key in ("mjd", "residual_s", "sigma_s")},
        )

    @property
    def has_timing_model(self) -> bool:
        return bool(self.noise and self.noise.design is not None and self.noise.design.size)

    def chi_square(self) -> tuple[float, int]:
        """Of the residuals under the noise model, and its degrees of freedom."""
        fitted = self.noise.modes.timing.shape[1] if self.noise else 0
        return float(np.sum(self.whiten(self.residual_s) ** 2)), self.mjd.size - fitted

    def log_likelihood(self) -> float:
        """Of the residuals in seconds, with the timing model and every noise term marginalised."""
        chi_square, freedom = self.chi_square()
        noise = self.noise or NoiseModel(self.mjd, self.sigma_s)
        return log_density(chi_square, noise.log_determinant(), freedom)


@dataclass(frozen=True, eq=False)
class PulsarArray:
    """Pulsars with any number of samples each. Flat properties list them pulsar after pulsar."""

    pulsars: tuple[Pulsar, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "pulsars", tuple(self.pulsars))
        if not self.pulsars:
            raise InputError("The array has no pulsars.")
        name, count = Counter(self.names).most_common(1)[0]
        if count > 1:
            raise InputError(f"Pulsar {name} is in the array {count} times. Keep one of them.")

    @property
    def names(self) -> list[str]:
        return [pulsar.name for pulsar in self.pulsars]

    @property
    def noise_convention(self) -> str:
        """How the stated noise values were read; "mixed" if that differs between pulsars."""
        used = {pulsar.noise.convention for pulsar in self.pulsars if pulsar.noise}
        return "mixed" if len(used) > 1 else next(iter(used), "enterprise")

    @cached_property
    def is_white(self) -> bool:
        return all(pulsar.is_white for pulsar in self.pulsars)

    @cached_property
    def counts(self) -> IntArray:
        return np.array([pulsar.mjd.size for pulsar in self.pulsars])

    @cached_property
    def mjd(self) -> FloatArray:
        return np.concatenate([pulsar.mjd for pulsar in self.pulsars])

    @cached_property
    def residual_s(self) -> FloatArray:
        return np.concatenate([pulsar.residual_s for pulsar in self.pulsars])

    @cached_property
    def sigma_s(self) -> FloatArray:
        return np.concatenate([pulsar.sigma_s for pulsar in self.pulsars])

    @cached_property
    def distinct_mjd(self) -> FloatArray:
        """Every time at which some pulsar was observed, in order."""
        return np.unique(self.mjd)

    @cached_property
    def directions(self) -> FloatArray:
        """Unit vectors to the pulsars, shape (3, pulsars)."""
        return unit_vectors([p.ra_deg for p in self.pulsars], [p.dec_deg for p in self.pulsars])

    def for_signal(self, model: type[Signal] | Signal) -> "PulsarArray":
        """With a spin-down fit for pulsars that have no timing model, if the signal needs one."""
        if model.outlasts_data and not all(pulsar.has_timing_model for pulsar in self.pulsars):
            return self._with_spin_down
        return self

    @cached_property
    def _with_spin_down(self) -> "PulsarArray":
        def fitted(pulsar: Pulsar) -> Pulsar:
            noise = pulsar.noise or NoiseModel(pulsar.mjd, pulsar.sigma_s)
            noise = replace(noise, design=generic_design(noise.mjd)[:, :3])
            return replace(pulsar, noise=noise, observations=pulsar.observed)

        return PulsarArray(tuple(p if p.has_timing_model else fitted(p) for p in self.pulsars))

    def pattern(self, ra_deg: float, dec_deg: float) -> FloatArray:
        """F+ and Fx of each sample's pulsar, shape (2, samples)."""
        return np.repeat(antenna_pattern(ra_deg, dec_deg, self.directions), self.counts, axis=1)

    def templates(self, point: Signal) -> FloatArray:
        """The point's templates at every sample, shape (templates, samples)."""
        return point.templates(self.mjd, self.pattern(point.ra_deg, point.dec_deg))

    def split(self, flat: np.ndarray) -> list[np.ndarray]:
        """Cut the last axis into one piece for each pulsar."""
        return np.split(flat, np.cumsum(self.counts)[:-1], axis=-1)

    def whiten(self, flat: FloatArray) -> FloatArray:
        """Map series along the last axis so that the noise's inner product is the dot product."""
        if self.is_white:
            return flat / self.sigma_s
        pieces = zip(self.pulsars, self.split(flat), strict=True)
        return np.concatenate([pulsar.whiten(piece) for pulsar, piece in pieces], axis=-1)

    def with_residuals(self, flat: FloatArray) -> "PulsarArray":
        """The same array with other residuals."""
        pieces = zip(self.pulsars, self.split(flat), strict=True)
        return PulsarArray(tuple(replace(pulsar, residual_s=piece) for pulsar, piece in pieces))
