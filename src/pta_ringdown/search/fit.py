"""What the data say at one point of the search space."""

import math
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.formats.records import FORMAT_VERSION, write_json
from pta_ringdown.physics.amplitudes import Extrinsic, extrinsic_of
from pta_ringdown.physics.remnant import remnant_of_mode
from pta_ringdown.physics.ringdown import Intrinsic
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fstat import maximise_amplitudes
from pta_ringdown.search.settings import Interval
from pta_ringdown.units import SECONDS_PER_DAY


@dataclass(frozen=True)
class SignalFit:
    """Any signal fitted to an array. `fstat` is the double-precision value at `point`."""

    fstat: float
    point: Signal
    noise_convention: str = field(default="enterprise", kw_only=True)

    signal: ClassVar[str] = "ringdown"

    @property
    def snr(self) -> float:
        """Network SNR of the fitted waveform, sqrt(2F). Noise alone makes it 6 to 8 in a search."""
        return math.sqrt(2 * self.fstat)

    def derived(self) -> dict[str, float]:
        """What a model estimates besides its point."""
        return {}

    def as_dict(self) -> dict[str, Any]:
        """Every estimate, with its unit in its name; `None` for one that does not exist."""
        values = {"fstat": self.fstat, "snr": self.snr, **asdict(self.point), **self.derived()}
        plain = {key: x if isinstance(x, bool) else float(x) for key, x in values.items()}
        finite = {key: x if math.isfinite(x) else None for key, x in plain.items()}
        labels = {"signal": self.signal, "noise_convention": self.noise_convention}
        return {"format_version": FORMAT_VERSION, **finite, **labels}

    def estimates(self) -> dict[str, Any]:
        """The numbers of `as_dict`, for a row of a table."""
        labels = ("format_version", "signal", "noise_convention")
        values = {key: x for key, x in self.as_dict().items() if key not in labels}
        return {key: int(x) if isinstance(x, bool) else x for key, x in values.items()}

    def save(self, path: str | Path) -> None:
        """Write `as_dict` as JSON."""
        write_json(path, self.as_dict())


@dataclass(frozen=True)
class Fit(SignalFit):
    """A ringdown fitted to an array."""

    point: Intrinsic
    extrinsic: Extrinsic
    t0_gap_mjd: Interval  # the samples on either side of t0, between which F does not change

    def derived(self) -> dict[str, float]:
        tau_s = self.point.tau_days * SECONDS_PER_DAY
        mass_msun, spin = remnant_of_mode(self.point.frequency_hz, tau_s)
        return {
            "t0_earliest_mjd": self.t0_gap_mjd[0],
            "t0_latest_mjd": self.t0_gap_mjd[1],
            **asdict(self.extrinsic),
            "quality_factor": math.pi * self.point.frequency_hz * tau_s,
            "mass_msun": mass_msun,
            "spin": spin,
        }


def ringdown_fit(data: PulsarArray, point: Intrinsic) -> Fit:
    """F and the extrinsic parameters at exactly this point."""
    fstat, amplitudes = maximise_amplitudes(data, point)
    amplitudes = point.amplitudes_from(point.as_seen_at(data.distinct_mjd), amplitudes)
    gap, convention = _gap_around(data, point.t0_mjd), data.noise_convention
    return Fit(fstat, point, extrinsic_of(amplitudes), gap, noise_convention=convention)


def fit_mid_gap(data: PulsarArray, point: Intrinsic, start_times: Interval) -> Fit:
    """The fit with t0 moved to the middle of its gap, as far as that lies within `start_times`."""
    before, after = _gap_around(data, point.t0_mjd)
    before, after = max(before, start_times[0]), min(after, start_times[1])
    middle = (before + after) / 2
    centred = replace(point, t0_mjd=middle if middle > before else after)
    return replace(ringdown_fit(data, centred), t0_gap_mjd=(before, after))


def _gap_around(data: PulsarArray, t0_mjd: float) -> Interval:
    edges = np.concatenate([[-np.inf], data.distinct_mjd, [np.inf]])
    after = np.searchsorted(edges, t0_mjd)
    return float(edges[after - 1]), float(edges[after])
