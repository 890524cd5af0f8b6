"""The names, units and precision under which a signal's numbers are shown."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Quantity:
    """A number that a fit or a posterior reports under `key`."""

    key: str
    label: str
    unit: str = ""
    style: str = ".3g"  # for `format`
    column: str = ""  # its heading in a list of candidates, if it has a column there
    axis: str = ""  # its label in a corner plot, if it has an axis there
    axis_unit: float = 1.0  # the value that is 1 on that axis

    @property
    def heading(self) -> str:
        """The label with its unit."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def shown(self, value: Any) -> str:
        """Return a value as text."""
        return "none" if value is None else format(value, self.style)


@dataclass(frozen=True)
class Parameter(Quantity):
    """A field of a signal's point. It is an option of `fstat` and `simulate`."""

    logarithmic: bool = False  # its prior is uniform in the logarithm
    default: float | None = None  # where the option is not given
    example: float | None = None  # the same, for `simulate` alone
    shared_range: str = ""  # the field of the ranges that bounds it, if that has another name
    possible: tuple[float, float] = (-math.inf, math.inf)  # the values that nature allows

    @property
    def range_key(self) -> str:
        """The field of the search's ranges that bounds it."""
        return self.shared_range or self.key


@dataclass(frozen=True)
class SourceOption:
    """An option of `simulate` that sets how a source is seen, and is no field of its point."""

    key: str
    help: str
    kind: type = float
    replaces_snr: bool = False  # it sets the amplitude


POSITION = (
    Parameter("ra_deg", "Right ascension", "deg", ".2f", column="RA (deg)", axis="RA (deg)"),
    Parameter(
        "dec_deg",
        "Declination",
        "deg",
        "+.2f",
        column="Dec (deg)",
        axis="Dec (deg)",
        possible=(-90, 90),
    ),
)
LOUDNESS = (Quantity("fstat", "F", style=".4f"), Quantity("snr", "SNR, sqrt(2F)", style=".2f"))
POLARISATION = Quantity("psi_rad", "Polarisation angle", "rad", ".3f")
ANGLES = (
    Quantity("iota_rad", "Inclination", "rad", ".3f", axis=r"$\iota$ (rad)"),
    POLARISATION,
    Quantity("phase_rad", "Phase", "rad", ".3f"),
)
POLARISATION_OPTION = SourceOption("psi_rad", "Polarisation angle.")
ANGLE_OPTIONS = (
    SourceOption("iota_rad", "Inclination."),
    POLARISATION_OPTION,
    SourceOption("phase_rad", "The wave's phase at its start, or the orbit's at its merger."),
)
DISTANCE_OPTION = SourceOption(
    "distance_mpc", "Its distance, in place of --snr.", replaces_snr=True
)
