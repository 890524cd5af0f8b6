"""The one type that holds an array's data, simulated or real."""

from collections import Counter
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pta_ringdown.data.aliases import find_aliases
from pta_ringdown.data.observations import Observations
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.likelihood.inner_product import InnerProduct
from pta_ringdown.noise.correlation import Correlation
from pta_ringdown.noise.likelihood import log_density
from pta_ringdown.noise.model import NoiseModel, generic_design
from pta_ringdown.physics.antenna import antenna_pattern, unit_vectors
from pta_ringdown.physics.signal import Signal
from pta_ringdown.threads import concurrent_cached_property
from pta_ringdown.units import FloatArray, IntArray

CORRELATIONS = HELLINGS_DOWNS, UNCORRELATED = "hellings-downs", "none"
_SAME_FOR_ALL_RESIDUALS = {
    "mjd",
    "sigma_s",
    "distinct_mjd",
    "counts",
    "directions",
    "inner_product",
    "aliases",
}


@dataclass(frozen=True, eq=False)
class Pulsar:
    """One pulsar's position and timing residuals. The samples may come in any order.

    Its columns can be edited in place until something has been computed from them. They are then
    read-only, and `PulsarArray.with_residuals` gives an array with other residuals.

    Parameters
    ----------
    name : str
        A name that no other pulsar of its array has.
    ra_deg, dec_deg : float
        The equatorial position, in degrees.
    mjd : array_like
        The time of each sample, as an MJD.
    residual_s : array_like
        Each sample's timing residual, in seconds.
    sigma_s : array_like
        Each sample's white-noise uncertainty, in seconds.
    noise : NoiseModel, optional
        The correlated noise and the timing model, as `read_data` attaches them. By default the
        noise is white.
    observations : Observations, optional
        Each sample's back end, radio frequency and flags, as `read_data` attaches them.
    distance_kpc : float, optional
        The distance in kpc. Only a merger's pulsar terms use it.

    Examples
    --------
    >>> from pta_ringdown import Pulsar
    >>> pulsar = Pulsar("J0437-4715", 69.3, -47.3, [58000, 58014], [2e-7, -1e-7], [1e-7, 1e-7])
    >>> chi_square, freedom = pulsar.chi_square()
    >>> round(chi_square, 6), freedom
    (5.0, 2)
    """

    name: str
    ra_deg: float
    dec_deg: float
    mjd: FloatArray
    residual_s: FloatArray
    sigma_s: FloatArray
    noise: NoiseModel | None = None
    observations: Observations | None = None
    distance_kpc: float | None = None

    def __post_init__(self) -> None:
        for scalar in ("name", "ra_deg", "dec_deg", "distance_kpc"):
            if isinstance(value := getattr(self, scalar), np.generic | np.ndarray):
                object.__setattr__(self, scalar, value.tolist())
        for column in ("mjd", "residual_s", "sigma_s"):
            values = self._as_column(column)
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

    def _as_column(self, name: str) -> FloatArray:
        """Return a given column as an array that is read-only if an edit could not take effect."""
        given: FloatArray = getattr(self, name)
        is_shared = given is getattr(self.noise, name, None)
        if self.noise and is_shared and not self.noise.is_whitening:
            return given  # an edit reaches the noise model too, until that makes it read-only
        # A view, so that making it read-only leaves the caller's own array as it is.
        values = np.asarray(given, dtype=np.float64).view()
        if name == "residual_s":
            return np.require(values, requirements="W")
        if self.noise:
            values.flags.writeable = False
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        """Build a copy anew, so that the same columns are read-only as in a new pulsar."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        terms = listed(self.noise.term_names, 6) if self.noise else "white"
        return (
            f"<Pulsar {self.name} at RA {self.ra_deg:.2f}, Dec {self.dec_deg:+.2f} deg: "
            f"{_sampling(self.mjd)}, median sigma {np.median(self.sigma_s):.3g} s; noise: {terms}>"
        )

    @property
    def is_white(self) -> bool:
        """Whether the samples are independent, with no timing model to fit."""
        return self.noise is None or self.noise.is_white

    @property
    def observed(self) -> Observations:
        """The `observations`, or those of a bare table if there are none for these samples."""
        seen = self.observations
        if seen and (self.noise or np.array_equal(seen.sigma_s, self.sigma_s)):
            return seen
        return Observations(self.sigma_s, np.full(self.mjd.size, ""))

    def whiten(self, series: FloatArray) -> FloatArray:
        """Return series along the last axis such that the noise's inner product is the dot one."""
        if self.noise is None or self.noise.is_white:
            return series / self.sigma_s
        return self.noise.product.whiten(series)

    def subset(self, rows: IntArray) -> "Pulsar":
        """Return the pulsar with these samples only. Each noise process keeps its frequencies."""
        return replace(
            self,
            noise=self.noise and self.noise.subset(rows),
            observations=self.observations and self.observations.subset(rows),
            **{key: getattr(self, key)[rows] for key in ("mjd", "residual_s", "sigma_s")},
        )

    @property
    def has_timing_model(self) -> bool:
        """Whether the noise model has a design matrix to marginalise."""
        return bool(self.noise and self.noise.design is not None and self.noise.design.size)

    def generic_design(self, columns: int | None = None) -> FloatArray:
        """Return a generic timing model's first columns, for each of the pulsar's releases."""
        design, releases = generic_design(self.mjd)[:, :columns], self.observed.releases
        return np.hstack([design * (releases == name)[:, None] for name in np.unique(releases)])

    def chi_square(self) -> tuple[float, int]:
        """Return r^T C^-1 r of the residuals under the noise model, and its degrees of freedom."""
        fitted = self.noise.timing_modes.shape[1] if self.noise else 0
        return float(np.sum(self.whiten(self.residual_s) ** 2)), self.mjd.size - fitted

    def log_likelihood(self) -> float:
        """Return ln L of the residuals in seconds, with timing model and noise marginalised."""
        chi_square, freedom = self.chi_square()
        noise = self.noise or NoiseModel(self.mjd, self.sigma_s)
        return log_density(chi_square, noise.log_determinant(), freedom)


@dataclass(frozen=True, eq=False)
class PulsarArray:
    """The pulsars that are searched together, with any number of samples each.

    Parameters
    ----------
    pulsars : iterable of Pulsar
        At least one pulsar, and no name twice.

    Attributes
    ----------
    names : list of str
        The pulsars' names, in order.
    counts : numpy.ndarray
        The number of samples of each pulsar.
    common_correlation : str
        "hellings-downs" if the common process is correlated between the pulsars, or else "none".
    mjd, residual_s, sigma_s : numpy.ndarray
        All samples, pulsar after pulsar: their MJDs, and their residuals and uncertainties in
        seconds. `split` cuts such a flat array up again.

    Examples
    --------
    >>> from pta_ringdown import Pulsar, PulsarArray
    >>> first = Pulsar("A", 10, 20, [58000, 58014], [0, 0], [1e-7, 1e-7])
    >>> second = Pulsar("B", 200, -40, [58007], [0], [3e-7])
    >>> PulsarArray([first, second])
    <PulsarArray of 2 pulsars (A, B): 3 samples from MJD 58000.0 to 58014.0, white noise>
    """

    pulsars: tuple[Pulsar, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "pulsars", tuple(self.pulsars))
        if not self.pulsars:
            raise InputError("The array has no pulsars.")
        name, count = Counter(self.names).most_common(1)[0]
        if count > 1:
            raise InputError(f"Pulsar {name} is in the array {count} times. Keep one of them.")

    def __reduce__(self) -> tuple[Any, ...]:
        """Build a copy without the cached values, since its columns can be edited again."""
        return type(self), (self.pulsars,)

    def __repr__(self) -> str:
        count, noise = len(self.pulsars), "white" if self.is_white else "correlated"
        return (
            f"<PulsarArray of {count} pulsar{'s' * (count > 1)} ({listed(self.names, 4)}): "
            f"{_sampling(self.mjd)}, {noise} noise>"
        )

    @property
    def names(self) -> list[str]:
        """The pulsars' names, in order."""
        return [pulsar.name for pulsar in self.pulsars]

    @property
    def noise_convention(self) -> str:
        """How the stated noise values were read; "mixed" if that differs between pulsars."""
        used = {pulsar.noise.convention for pulsar in self.pulsars if pulsar.noise}
        return "mixed" if len(used) > 1 else next(iter(used), "enterprise")

    @cached_property
    def inner_product(self) -> InnerProduct:
        """The noise-weighted inner product. Other residuals and time slides share it."""
        noises = (p.noise or self._white_noise(at) for at, p in enumerate(self.pulsars))
        return InnerProduct(noises, self.directions)

    def _white_noise(self, pulsar: int) -> NoiseModel:
        _ = self.mjd, self.sigma_s  # which makes each pulsar's own columns read-only
        return NoiseModel(self.pulsars[pulsar].mjd, self.pulsars[pulsar].sigma_s)

    @property
    def noises(self) -> tuple[NoiseModel, ...]:
        """Each pulsar's noise model, which is one of white noise where it has none."""
        return self.inner_product.noises

    @property
    def common_correlation(self) -> str:
        """How the common process is correlated between pulsars."""
        is_shared = not self.is_white and self.inner_product.shared_law
        return HELLINGS_DOWNS if is_shared else UNCORRELATED

    @property
    def correlation(self) -> Correlation | None:
        """The noise that ties the pulsars together, if any."""
        return None if self.is_white else self.inner_product.correlation

    @cached_property
    def is_white(self) -> bool:
        """Whether every pulsar's noise is white, with no timing model to fit."""
        return all(pulsar.is_white for pulsar in self.pulsars)

    @cached_property
    def counts(self) -> IntArray:
        """The number of samples of each pulsar."""
        return np.array([pulsar.mjd.size for pulsar in self.pulsars])

    @cached_property
    def mjd(self) -> FloatArray:
        """The times of all samples, pulsar after pulsar."""
        return self._joined("mjd", editable=False)

    @cached_property
    def residual_s(self) -> FloatArray:
        """The residuals of all samples, pulsar after pulsar."""
        # A pulsar that is in two arrays cannot pass an edit on to both, so both become read-only.
        others = [vars(p)["_joined_in"] for p in self.pulsars if "_joined_in" in vars(p)]
        for other in others:
            other.flags.writeable = False
        flat = self._joined("residual_s", editable=not others)
        for pulsar in self.pulsars:
            vars(pulsar)["_joined_in"] = flat
        return flat

    @cached_property
    def sigma_s(self) -> FloatArray:
        """The white-noise uncertainties of all samples, pulsar after pulsar."""
        return self._joined("sigma_s", editable=False)

    def _joined(self, column: str, editable: bool) -> FloatArray:
        """Return one column of all pulsars, whose own columns become views of it.

        So the two cannot come to differ. A column that the caller took earlier becomes read-only.
        """
        flat = np.concatenate([getattr(pulsar, column) for pulsar in self.pulsars])
        flat.flags.writeable = editable
        for pulsar, piece in zip(self.pulsars, self.split(flat), strict=True):
            getattr(pulsar, column).flags.writeable = False
            object.__setattr__(pulsar, column, piece)
        return flat

    def _final_residuals(self) -> FloatArray:
        """Return the residuals, read-only from now on, since what is computed of them is kept."""
        for values in (self.residual_s, *(pulsar.residual_s for pulsar in self.pulsars)):
            values.flags.writeable = False
        return self.residual_s

    @cached_property
    def distinct_mjd(self) -> FloatArray:
        """Every time at which some pulsar was observed, in order."""
        return np.unique(self.mjd)

    @cached_property
    def directions(self) -> FloatArray:
        """Unit vectors to the pulsars, shape (3, pulsars)."""
        return unit_vectors([p.ra_deg for p in self.pulsars], [p.dec_deg for p in self.pulsars])

    @cached_property
    def aliases(self) -> tuple[tuple[int, ...], ...]:
        """The indices of each pulsar that is in the array under several names."""
        return find_aliases(self.names, self.directions)

    def copies_of(self, pulsar: int) -> tuple[int, ...]:
        """Return the indices under which this pulsar is in the array, its own among them."""
        return next((group for group in self.aliases if pulsar in group), (pulsar,))

    def for_signal(self, model: type[Signal] | Signal) -> "PulsarArray":
        """Return the array as this signal must be fitted to it.

        If the signal outlasts the data, pulsars that have no timing model get a spin-down fit.
        """
        if model.outlasts_data and not all(pulsar.has_timing_model for pulsar in self.pulsars):
            return self._with_spin_down
        return self

    @cached_property
    def _with_spin_down(self) -> "PulsarArray":
        def fitted(pulsar: Pulsar) -> Pulsar:
            noise = pulsar.noise or NoiseModel(pulsar.mjd, pulsar.sigma_s)
            noise = replace(noise, design=pulsar.generic_design(3))
            return replace(pulsar, noise=noise, observations=pulsar.observed)

        self._final_residuals()
        _ = self.mjd, self.sigma_s  # which makes those read-only too
        return PulsarArray(tuple(p if p.has_timing_model else fitted(p) for p in self.pulsars))

    def warn_of_aliases(self) -> None:
        """Warn of any pulsar that is in the array under several names."""
        if groups := [" = ".join(self.names[at] for at in group) for group in self.aliases]:
            warn(
                f"By its position, the same pulsar is in the data under several names: "
                f"{listed(groups)}. The vetoes count it once, but F takes the noise of its copies "
                "as independent. Exclude one of the names unless you mean that."
            )

    def pattern(self, ra_deg: float, dec_deg: float) -> FloatArray:
        """Return F+ and Fx of each sample's pulsar, shape (2, samples)."""
        return np.repeat(antenna_pattern(ra_deg, dec_deg, self.directions), self.counts, axis=1)

    def templates(self, point: Signal) -> FloatArray:
        """Return the point's templates at every sample, shape (templates, samples)."""
        return point.templates(self.mjd, self.pattern(point.ra_deg, point.dec_deg))

    def split(self, flat: np.ndarray) -> list[np.ndarray]:
        """Cut the last axis into one piece for each pulsar."""
        return np.split(flat, np.cumsum(self.counts)[:-1], axis=-1)

    def whiten(self, flat: FloatArray) -> FloatArray:
        """Map series along the last axis so that the noise's inner product is the dot product."""
        return flat / self.sigma_s if self.is_white else self.inner_product.whiten(flat)

    @concurrent_cached_property
    def whitened_residuals(self) -> FloatArray:
        """The residuals after `whiten`."""
        return self.whiten(self._final_residuals())

    def whiten_each(self, flat: FloatArray) -> FloatArray:
        """Whiten each pulsar by its own noise, as if it were independent of the others."""
        return flat / self.sigma_s if self.is_white else self.inner_product.whiten_each(flat)

    def with_residuals(self, flat: FloatArray) -> "PulsarArray":
        """Return the same array with other residuals, given in seconds for all samples."""
        if not self.is_white:
            _ = self.inner_product  # so that the two arrays share it, whichever is used first
        pieces = zip(self.pulsars, self.split(flat), strict=True)
        array = PulsarArray(tuple(replace(pulsar, residual_s=piece) for pulsar, piece in pieces))
        vars(array).update(
            {key: vars(self)[key] for key in _SAME_FOR_ALL_RESIDUALS & vars(self).keys()}
        )
        return array

    def slid_to(self, mjd: FloatArray, residual_s: FloatArray) -> "PulsarArray":
        """Return a time slide: the templates are taken at these times, and the noise stays."""
        rows = zip(self.pulsars, self.split(mjd), self.split(residual_s), strict=True)
        array = PulsarArray(tuple(replace(p, mjd=times, residual_s=own) for p, times, own in rows))
        vars(array)["inner_product"] = self.inner_product
        return array

    def with_noise_of(self, inner_product: InnerProduct, residual_s: FloatArray) -> "PulsarArray":
        """Return the array with these residuals, in the noise of this inner product."""
        rows = zip(self.pulsars, inner_product.noises, self.split(residual_s), strict=True)
        array = PulsarArray(tuple(replace(p, noise=x, residual_s=own) for p, x, own in rows))
        vars(array)["inner_product"] = inner_product
        return array


def _sampling(mjd: FloatArray) -> str:
    return f"{mjd.size:,} samples from MJD {mjd.min():.1f} to {mjd.max():.1f}"
