"""What the data say at one point of any signal's search space."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from pta_ringdown.physics.signal import Signal
from pta_ringdown.storage.result import Result


@dataclass(frozen=True)
class SignalFit(Result):
    """Any signal fitted to an array. `fstat` is the double-precision value at `point`."""

    fstat: float
    point: Signal
    noise_convention: str = field(default="enterprise", kw_only=True)

    @property
    def signal(self) -> str:
        """The signal's name."""
        return self.point.name

    @property
    def snr(self) -> float:
        """Network SNR of the fitted waveform, sqrt(2F). Noise alone makes it 6 to 8 in a search."""
        return math.sqrt(2 * self.fstat)

    def derived(self) -> dict[str, float]:
        """Return what the signal estimates besides its point."""
        return {}

    def remarks(self) -> list[str]:
        """Return what a reader must know of the estimates, in sentences."""
        return []

    def estimates(self) -> dict[str, Any]:
        """Return the numbers of `as_dict`, for a row of a table."""
        return {key: int(x) if isinstance(x, bool) else x for key, x in self._numbers().items()}

    def content(self) -> dict[str, Any]:
        return {**self._numbers(), "signal": self.signal, "noise_convention": self.noise_convention}

    def _numbers(self) -> dict[str, Any]:
        values = {"fstat": self.fstat, "snr": self.snr, **vars(self.point), **self.derived()}
        plain = {key: x if isinstance(x, bool) else float(x) for key, x in values.items()}
        return {key: x if math.isfinite(x) else None for key, x in plain.items()}

    @classmethod
    def from_dict(cls, point_type: type[Signal], values: Mapping[str, Any]) -> Self:
        """Rebuild a fit from the keys of `as_dict`."""
        point = point_type(*(values[one.name] for one in fields(point_type)))
        convention = values.get("noise_convention", "enterprise")
        return cls(values["fstat"], point, **cls.own_fields(values), noise_convention=convention)

    @classmethod
    def own_fields(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the fields that a subclass adds, from the keys of `as_dict`."""
        return {}
