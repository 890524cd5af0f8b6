"""Limits on the strain, as a result."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pta_ringdown.inference.detection.background import CONFIDENCE
from pta_ringdown.inference.limits.reach import NSIDE
from pta_ringdown.inference.strain_limits.priors import RED_PRIORS
from pta_ringdown.storage.healpix import write_healpix
from pta_ringdown.storage.result import Result, none_for_nan, table_of
from pta_ringdown.units import FloatArray, Interval

if TYPE_CHECKING:
    from pandas import DataFrame

_WEAKER = 2  # the factor by which times with few pulsars must raise the overall limit to set it


@dataclass(frozen=True)
class StrainLimit:
    """The 95% upper limit on the strain of an event at any time from `start_mjd` to `end_mjd`."""

    start_mjd: float
    end_mjd: float
    strain_95: float
    relative_error: float  # the standard error of the integral over the sky
    correlation_factor: float  # by which the background's correlation has raised the limit
    set_by_prior: bool  # the limit lies near an end of the prior, and would move with that end
    set_by_sensitivity: bool = False  # the posterior's limit lay below that of residuals of zero
    # The limit averaged over orientations. The fields above describe only `strain_95`.
    strain_95_averaged: float | None = None

    @property
    def mjd(self) -> float:
        """The middle of the times."""
        return (self.start_mjd + self.end_mjd) / 2

    def as_dict(self) -> dict[str, Any]:
        """Return the date and the fields as JSON values."""
        return {"mjd": self.mjd, **asdict(self)}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Rebuild a limit from the keys of `as_dict`."""
        return cls(**{one.name: values[one.name] for one in fields(cls) if one.name in values})


@dataclass(frozen=True, eq=False)
class StrainLimits(Result):
    """Bayesian upper limits on the strain of a burst with memory, and the evidence for one.

    Attributes
    ----------
    by_date : tuple of StrainLimit
        The limit at each date, over the sky. Each has `mjd`, `start_mjd`, `end_mjd` and
        `strain_95`, with its `relative_error`, `correlation_factor`, `set_by_prior` and
        `set_by_sensitivity`. That is the limit of the joint posterior, as in NANOGrav's 9-year
        data. `strain_95_averaged` is averaged over orientations, as NANOGrav's later limits are.
    overall : StrainLimit
        The limit over the sky and over all its times. The map and the Bayes factor share those.
    sky_strain_95 : numpy.ndarray
        The limit on a source at the centre of each HEALPix pixel, in NESTED order and equatorial
        coordinates. It is NaN outside the ranges.
    log_bayes_factor, log_bayes_factor_error : float
        ln of the Bayes factor for a burst against none, and its standard error.
    log_bayes_factor_correlation : float
        What the background's correlation has added to it.
    strain_range : tuple of float
        The ends of the strain's prior, which is uniform for limits and log-uniform for evidence.
    marginalised : bool
        Whether each pulsar's red noise was integrated out, or held at its stated values.
    signal : str
        The name of the signal.
    noise_convention : str
        How the noise values were read.
    red_prior : str
        The prior of the red amplitudes for the limits, if they were integrated out.
    well_covered : StrainLimit or None
        The limit for those of the overall times at which at least half of the pulsars were being
        timed. It is None if there are no such times.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> data = pta.read_data(pta.example_array(), timing_model=True)
    >>> result = pta.limits(data, signal="memory", dates=9, refit_noise=False)
    >>> list(result.to_dataframe().columns[:4]), result.log_bayes_factor < 3
    (['mjd', 'start_mjd', 'end_mjd', 'strain_95'], True)
    """

    by_date: tuple[StrainLimit, ...]
    overall: StrainLimit
    sky_strain_95: FloatArray
    log_bayes_factor: float
    log_bayes_factor_error: float
    log_bayes_factor_correlation: float
    strain_range: Interval
    marginalised: bool
    signal: str
    noise_convention: str
    red_prior: str = RED_PRIORS[0]
    well_covered: StrainLimit | None = None

    @property
    def overall_set_by_few_pulsars(self) -> bool:
        """Whether the overall limit is more than twice the limit for the well-covered times."""
        return self.overall.strain_95 > _WEAKER * (self.well_covered or self.overall).strain_95

    def __repr__(self) -> str:
        return (
            f"StrainLimits({self.signal}; 95% below {self.overall.strain_95:.3g}, "
            f"{len(self.by_date)} dates, ln Bayes factor {self.log_bayes_factor:.2f})"
        )

    def content(self) -> dict[str, Any]:
        """Return the limits, the evidence and the prior as JSON values."""
        return {one.name: getattr(self, one.name) for one in fields(self)} | {
            "confidence": CONFIDENCE,
            "nside": NSIDE,
            "strain_range": list(self.strain_range),
            "overall": self.overall.as_dict(),
            "overall_set_by_few_pulsars": self.overall_set_by_few_pulsars,
            "well_covered": self.well_covered and self.well_covered.as_dict(),
            "by_date": [limit.as_dict() for limit in self.by_date],
            "sky_strain_95": none_for_nan(self.sky_strain_95),
        }

    def to_dataframe(self) -> "DataFrame":
        """Return the limits against the date as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each date, with the fields of `by_date`.
        """
        return table_of(limit.as_dict() for limit in self.by_date)

    def save_sky_map(self, path: str | Path) -> None:
        """Write `sky_strain_95` as a HEALPix map, in the column STRAIN95 of a FITS file.

        Parameters
        ----------
        path : str or Path
            The file to write. It is replaced whole or not at all.
        """
        times = {"MJD-BEG": self.overall.start_mjd, "MJD-END": self.overall.end_mjd}
        write_healpix(path, "STRAIN95", None, self.sky_strain_95, {"TIMESYS": "TDB", **times})

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Rebuild the result from the keys of `as_dict`."""
        rebuilt: dict[str, Any] = {x.name: values[x.name] for x in fields(cls) if x.name in values}
        rebuilt |= {
            "by_date": tuple(map(StrainLimit.from_dict, values["by_date"])),
            "overall": StrainLimit.from_dict(values["overall"]),
            "sky_strain_95": np.array(values["sky_strain_95"], float),
            "strain_range": tuple(values["strain_range"]),
        }
        if covered := values.get("well_covered"):
            rebuilt["well_covered"] = StrainLimit.from_dict(covered)
        return cls(**rebuilt)
