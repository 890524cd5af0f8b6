"""How each of a pulsar's samples was taken."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pta_ringdown.units import FloatArray, IntArray

Labels = NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Observations:
    """What a noise model is built from, kept so that another can be fitted or written."""

    sigma_s: FloatArray  # before EFAC and EQUAD
    backends: Labels
    radio_mhz: FloatArray | None = None
    flags: Mapping[str, Labels] = field(default_factory=dict)
    noise_values: Mapping[str, Any] = field(default_factory=dict)
    file: Path | None = None  # the feather file that holds further columns
    rows: IntArray | None = None  # of that file, if not all

    def subset(self, rows: IntArray) -> "Observations":
        return replace(
            self,
            sigma_s=self.sigma_s[rows],
            backends=self.backends[rows],
            radio_mhz=None if self.radio_mhz is None else self.radio_mhz[rows],
            flags={name: labels[rows] for name, labels in self.flags.items()},
            rows=rows if self.rows is None else self.rows[rows],
        )
