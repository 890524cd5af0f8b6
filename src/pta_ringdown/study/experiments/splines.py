"""Ways to deal with red noise that is not known beforehand, on the same realizations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.search.fstat import fitted_signal
from pta_ringdown.signals.registry import model_of
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import ArrayDesign, Case, Row
from pta_ringdown.units import no_progress

if TYPE_CHECKING:
    from pta_ringdown.inference.noise_fit.red_grid import RedNoiseGrid

SLOW = "slow"  # the name of the source whose period lies among those of the red noise
TREATMENTS = IGNORED, SUBTRACTED, JOINT, MARGINALISED = (
    "ignored",
    "splines subtracted",
    "splines fitted jointly",
    "marginalised",
)


@dataclass(frozen=True)
class SplineSettings:
    """The numbers of inner knots to try, the chi-square that a knot must gain, and the ridge."""

    knot_counts: tuple[int, ...]
    knot_penalty: float
    ridge: float


@dataclass(frozen=True)
class RedNoiseTreatment:
    """A case's realizations, searched after one of the `TREATMENTS`. None knows the true noise.

    A spline is subtracted, and the rest is taken as white. Or it keeps its knots, and its
    coefficients are fitted together with the signal, as a timing model's are. Or each pulsar's
    power law is fitted, and the search marginalises over that noise.
    """

    design: ArrayDesign
    case: Case
    treatment: str
    splines: SplineSettings
    count: int

    @property
    def signal(self) -> str:
        """The name of the signal that is searched for."""
        return self.case.signal

    @cached_property
    def _signal_alone(self) -> PulsarArray:
        return self.case.inject(self.design.base_array)

    @cached_property
    def _grids(self) -> "list[RedNoiseGrid]":
        from pta_ringdown.inference.noise_fit.red_grid import RedNoiseGrid

        return [RedNoiseGrid(noise) for noise in self.design.base_array.noises]

    def rows(self, index: int) -> list[Row]:
        """Return the loudest event, and how much of the signal a fit at its true point recovers."""
        case, point, true_s = self.case, self.case.source.point, self._signal_alone.residual_s
        data = self.treated(case.realization(index, self._signal_alone), index)
        fit = model_of(point).find(data, case.ranges, 1, no_progress)
        row: Row = {"source": case.source.name, "snr": case.snr, "index": index, "fstat": fit.fstat}
        if case.snr:
            row["amplitude_ratio"] = float(fitted_signal(data, point) @ true_s / (true_s @ true_s))
            for key in ("frequency_hz", "tau_days"):
                row[f"{key}_ratio"] = getattr(fit.point, key) / getattr(point, key)
        return [row]

    def treated(self, data: PulsarArray, index: int) -> PulsarArray:
        """Return the array as this treatment hands it to the search."""
        if self.treatment == MARGINALISED:
            pairs = zip(data.pulsars, self._grids, strict=True)
            return PulsarArray(tuple(replace(p, noise=x.fitted_to(p.residual_s)) for p, x in pairs))
        if self.treatment == IGNORED:
            return PulsarArray(tuple(replace(pulsar, noise=None) for pulsar in data.pulsars))
        rng = keyed_rng(self.design.master_seed, "knots", self.case.source.name, index)
        return PulsarArray(tuple(self._with_spline(pulsar, rng) for pulsar in data.pulsars))

    def _with_spline(self, pulsar: Pulsar, rng: np.random.Generator) -> Pulsar:
        from pta_ringdown.study.adaptive_spline import fit_spline

        samples = pulsar.mjd, pulsar.residual_s, pulsar.sigma_s
        spline = fit_spline(*samples, **vars(self.splines), rng=rng)
        if self.treatment == SUBTRACTED:
            return replace(pulsar, residual_s=pulsar.residual_s - spline.values_s, noise=None)
        timing = [pulsar.noise.design] if pulsar.noise and pulsar.has_timing_model else []
        design = np.hstack([spline.basis, *timing])  # type: ignore[list-item]
        return replace(pulsar, noise=NoiseModel(pulsar.mjd, pulsar.sigma_s, design=design))
