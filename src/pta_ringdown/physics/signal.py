"""What a signal model is: a point type and its waves of time."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from pta_ringdown.arguments import make_fields_plain
from pta_ringdown.errors import InputError
from pta_ringdown.units import FloatArray


@dataclass(frozen=True)
class Signal(ABC):
    """A point of a model's search space. A model adds its own fields, all numbers, and `waves`."""

    ra_deg: float
    dec_deg: float

    name: ClassVar[str]  # of the signal, as `--signal` takes it
    # Such a signal cannot be told from the pulsar's own spin-down, which must then be fitted.
    outlasts_data: ClassVar[bool] = False

    def __post_init__(self) -> None:
        make_fields_plain(self)
        for name, value in vars(self).items():
            if not math.isfinite(value):
                raise InputError(f"{name} is {value}. It must be a finite number.")
        if abs(self.dec_deg) > 90:
            raise InputError(f"dec_deg is {self.dec_deg:g}. It must lie between -90 and 90.")

    @property
    def event_mjd(self) -> float:
        """The event's time, which is the one field whose name ends in `_mjd`."""
        return next(value for name, value in vars(self).items() if name.endswith("_mjd"))

    @abstractmethod
    def waves(self, mjd: FloatArray) -> FloatArray:
        """Shape (waves, samples), in seconds for a unit amplitude. The position does not enter."""

    def as_seen_at(self, distinct_mjd: FloatArray) -> Self:
        """A point whose waves span the same space at these times, and do not underflow there."""
        return self

    def templates(self, mjd: FloatArray, pattern: FloatArray) -> FloatArray:
        """The waves times F+, and then times Fx. `pattern` holds the two for each sample."""
        waves = self.waves(mjd)
        return np.vstack([pattern[0] * waves, pattern[1] * waves])
