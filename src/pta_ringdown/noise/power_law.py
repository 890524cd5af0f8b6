"""The spectrum of a red process."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from pta_ringdown.arguments import make_fields_plain
from pta_ringdown.errors import InputError
from pta_ringdown.units import DAYS_PER_YEAR, SECONDS_PER_YEAR, FloatArray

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

    _LARGEST_AMPLITUDE: ClassVar[float] = 0
    _LEAST_GAMMA: ClassVar[float] = 0

    def __post_init__(self) -> None:
        make_fields_plain(self)
        largest, least = self._LARGEST_AMPLITUDE, self._LEAST_GAMMA
        if not (-100 <= self.log10_amplitude < largest and least <= self.gamma <= 20):
            raise InputError(
                f"A power law with log10_A = {self.log10_amplitude:g} and gamma = {self.gamma:g} "
                f"is impossible. log10_A must lie between -100 and {largest:g}, and gamma between "
                f"{least:g} and 20."
            )
        if not 0 <= self.components <= MAX_COMPONENTS or self.components % 1:
            raise InputError(
                f"A power law takes 0 to {MAX_COMPONENTS} components, not {self.components}."
            )
        object.__setattr__(self, "components", int(self.components))

    def over(self, mjd: FloatArray) -> Self:
        """With the span filled in; data of a single day count as spanning one."""
        return replace(self, span_days=self.span_days or max(float(np.ptp(mjd)), 1.0))

    def frequencies_per_yr(self) -> FloatArray:
        """Of the sines, and then again of the cosines. The span must be filled in."""
        return np.tile(np.arange(1, self.components + 1), 2) * DAYS_PER_YEAR / (self.span_days or 1)

    def variances(self) -> FloatArray:
        """Of the coefficients of `waves`, in square seconds."""
        power = self.frequencies_per_yr() ** -self.gamma * DAYS_PER_YEAR / (self.span_days or 1)
        return (10.0**self.log10_amplitude * SECONDS_PER_YEAR) ** 2 * power / (12 * math.pi**2)

    def waves(self, mjd: FloatArray) -> FloatArray:
        """The sines and cosines, as columns."""
        per_yr = self.frequencies_per_yr()[: self.components]
        phase = 2 * math.pi * np.outer((mjd - mjd.min()) / DAYS_PER_YEAR, per_yr)
        return np.hstack([np.sin(phase), np.cos(phase)])


# The gravitational-wave background's share in each pulsar (NANOGrav 15-year data set).
COMMON_RED_NOISE = PowerLaw(math.log10(2.4e-15), 13 / 3)
