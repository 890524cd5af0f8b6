"""The strains at which the likelihood is evaluated, and what follows from its values there."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.inference.detection.background import CONFIDENCE
from pta_ringdown.inference.strain_limits.priors import DEFAULT_STRAIN_RANGE
from pta_ringdown.units import FloatArray, Interval

_CELLS_PER_DECADE = 16
BINS_PER_CELL = 4


@dataclass(frozen=True)
class StrainGrid:
    """Cells of equal width in ln h, between the prior's ends.

    One draw of an integral takes the same random place within every cell. Its values are summed in
    finer bins, so that a loud signal's narrow posterior is resolved too.
    """

    ends: Interval = DEFAULT_STRAIN_RANGE

    def __post_init__(self) -> None:
        if len(self.ends) != 2 or not 1e-24 <= self.ends[0] <= self.ends[1] / 10 <= 1e-7:
            raise InputError(
                f"The prior's range of the strain, {self.ends}, must rise by a factor of 10 or "
                "more, within 1e-24 to 1e-6."
            )

    @property
    def cells(self) -> int:
        """The number of cells."""
        return round(_CELLS_PER_DECADE * math.log10(self.ends[1] / self.ends[0]))

    @property
    def step(self) -> float:
        """A cell's width in ln h."""
        return math.log(self.ends[1] / self.ends[0]) / self.cells

    def strain_at(self, place: FloatArray) -> FloatArray:
        """Return the strain at these places, which count cells from the lower end."""
        return self.ends[0] * np.exp(self.step * place)

    @cached_property
    def _bin_edges(self) -> FloatArray:
        return self.strain_at(np.arange(self.cells * BINS_PER_CELL + 1) / BINS_PER_CELL)

    def limit(self, log_likelihood: FloatArray) -> float:
        """Return the 95% point of h under a uniform prior, given ln L in each bin."""
        mass = np.exp(log_likelihood - log_likelihood.max()) * np.diff(self._bin_edges)
        below = np.append(0, np.cumsum(mass))
        return float(np.interp(CONFIDENCE * below[-1], below, self._bin_edges))


def log_mean(logs: FloatArray, axis: int | None = 0) -> FloatArray:
    """Return the logarithm of the mean of values that are given as logarithms."""
    top = np.max(logs, axis=axis, keepdims=True)
    return np.log(np.mean(np.exp(logs - top), axis=axis)) + np.squeeze(top, axis)
