"""What the data say of one ringdown."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import maximise_amplitudes
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic, extrinsic_of
from pta_ringdown.signals.ringdown.waveform import Intrinsic, remnant_of
from pta_ringdown.units import SECONDS_PER_DAY, Interval


@dataclass(frozen=True)
class Fit(SignalFit):
    """A ringdown fitted to an array."""

    point: Intrinsic
    extrinsic: Extrinsic
    t0_gap_mjd: Interval  # the samples on either side of t0, between which F does not change

    def derived(self) -> dict[str, float]:
        tau_s = self.point.tau_days * SECONDS_PER_DAY
        return {
            "t0_earliest_mjd": self.t0_gap_mjd[0],
            "t0_latest_mjd": self.t0_gap_mjd[1],
            **asdict(self.extrinsic),
            "quality_factor": math.pi * self.point.frequency_hz * tau_s,
            **remnant_of(self.point),
        }

    def remarks(self) -> list[str]:
        if math.isnan(remnant_of(self.point)["spin"]):
            return ["No black hole has this Q, so there is no mass or spin."]
        return []

    @classmethod
    def own_fields(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        def number(key: str, if_none: float) -> float:
            return if_none if values[key] is None else values[key]

        return {
            "extrinsic": Extrinsic(*(number(one.name, math.nan) for one in fields(Extrinsic))),
            "t0_gap_mjd": (number("t0_earliest_mjd", -math.inf), number("t0_latest_mjd", math.inf)),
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
