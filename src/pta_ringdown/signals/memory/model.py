"""The burst with memory as a signal model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.likelihood.ramps import RampSums
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.point_sums import PointSums
from pta_ringdown.search.quantities import (
    POLARISATION,
    POLARISATION_OPTION,
    Parameter,
    Quantity,
    SourceOption,
)
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.search.search import Search
from pta_ringdown.signals.memory.fit import BurstFit, burst_fit
from pta_ringdown.signals.memory.ranges import BurstRanges
from pta_ringdown.signals.memory.search import BurstSearch
from pta_ringdown.signals.memory.waveform import (
    SLOPE_PER_STRAIN,
    Burst,
    BurstAmplitude,
    strain_and_psi,
)
from pta_ringdown.simulate.injection import Injection, LinearInjection

_QUANTITIES = (
    Parameter("burst_mjd", "Burst", "MJD", ".1f", column="burst (MJD)", axis="$t_0$"),
    Quantity("strain", "Strain", column="strain", axis="$h$ ($10^{-15}$)", axis_unit=1e-15),
    replace(POLARISATION, axis=r"$\psi$ (rad)"),
)
_STRAIN = SourceOption("strain", "Its strain, in place of --snr.", replaces_snr=True)


@dataclass(frozen=True)
class BurstInjection(LinearInjection):
    """A burst with memory, in the Earth term."""

    def described(self, data: PulsarArray) -> str:
        """Return the burst's point, strain and polarisation angle, for a message."""
        strain, psi_rad = strain_and_psi(self.amplitudes)
        return f"{super().described(data)}, strain {strain:.10g}, psi_rad {psi_rad:.10g}"


class MemoryModel(SignalModel):
    """A ramp in the Earth term. Its pulsar terms passed centuries ago, and left only spin rates."""

    summary = "a burst with memory, whose strain the timing arrays publish limits on"
    point_type, ranges_type, fit_type = Burst, BurstRanges, BurstFit
    own_quantities, source_options = _QUANTITIES, (_STRAIN, POLARISATION_OPTION)
    limit_masses_msun, noise_statistic = (), 8.0
    search_seconds, posterior_seconds = 1.0, 10.0

    def noun(self, plural: bool = False) -> str:
        """Return the field's own term."""
        return f"burst{'s' * plural} with memory"

    def search(self, data: PulsarArray, ranges: BurstRanges) -> Search:
        """Set up the grid of positions and times for this array."""
        return BurstSearch(self, data, ranges)

    def point_sums(self, data: PulsarArray, ranges: Any) -> PointSums:
        """Return N and M from the ramps' running sums, which cost one look-up for each time."""
        ramps = RampSums(data.inner_product, data.mjd, data.residual_s, SLOPE_PER_STRAIN)
        return lambda rows: ramps.at(rows[:, 0])

    def searched_ranges(self, data: PulsarArray, ranges: Ranges) -> Any:
        """Return the ranges with the times cut to the data, outside which a burst is not seen."""
        return ranges.cut_to(data.mjd.min(), data.mjd.max())

    def fit(self, data: PulsarArray, point: Burst) -> BurstFit:
        """Return F, the strain and the polarisation angle at exactly this point."""
        return burst_fit(data, point)

    def injection(self, point: Burst, options: Mapping[str, Any]) -> Injection:
        """Return the burst with the options' psi, and a strain of 1 unless they give one."""
        amplitude = BurstAmplitude(options.get(_STRAIN.key, 1.0), options[POLARISATION.key])
        return self.injection_of(point, amplitude)

    def injection_of(self, point: Burst, amplitudes: Any) -> Injection:
        """Return the burst with this `BurstAmplitude`, or with two amplitudes."""
        if isinstance(amplitudes, BurstAmplitude):
            amplitudes = amplitudes.amplitudes
        return BurstInjection(point, np.asarray(amplitudes, float))

    def injection_of_fit(self, fit: BurstFit) -> Injection:
        """Return the fitted burst."""
        return self.injection_of(fit.point, BurstAmplitude(fit.strain, fit.psi_rad))

    def limit_method(self) -> Any:
        """Return the limits on the strain, which the timing arrays publish too."""
        from pta_ringdown.inference.strain_limits.method import StrainMethod

        return StrainMethod()

    def posterior_target(self) -> type:
        """Return the target that also samples the strain and the polarisation angle."""
        from pta_ringdown.signals.memory.posterior import BurstTarget

        return BurstTarget
