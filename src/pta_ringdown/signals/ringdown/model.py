"""The ringdown as a signal model. The compiled parts are imported when they are first needed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.independent import as_independent
from pta_ringdown.errors import InputError
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.quantities import (
    ANGLE_OPTIONS,
    ANGLES,
    DISTANCE_OPTION,
    Parameter,
    Quantity,
)
from pta_ringdown.search.search import Search
from pta_ringdown.signals.merger.prior import draw_binary
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.signals.ringdown.distance import physical_distance_mpc
from pta_ringdown.signals.ringdown.fit import Fit, ringdown_fit
from pta_ringdown.signals.ringdown.injection import RingdownInjection, draw_black_hole
from pta_ringdown.signals.ringdown.inspiral_signs import inspiral_signs
from pta_ringdown.signals.ringdown.of_merger import ringdown_of
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.vetoes import LOW_Q
from pta_ringdown.signals.ringdown.waveform import Intrinsic, remnant_of
from pta_ringdown.simulate.injection import BinaryPopulation, Injection
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray, Progress

_QUANTITIES = (
    Parameter("t0_mjd", "Start", "MJD", ".3f", column="start (MJD)", axis="$t_0$"),
    Quantity("t0_earliest_mjd", "Earliest start with this F", "MJD", ".3f"),
    Quantity("t0_latest_mjd", "Latest start with this F", "MJD", ".3f"),
    Parameter(
        "frequency_hz",
        "Frequency",
        "Hz",
        ".4g",
        column="f (Hz)",
        axis="$f$ (nHz)",
        axis_unit=1e-9,
        logarithmic=True,
    ),
    Parameter("tau_days", "Damping time", "days", ".4g", axis=r"$\tau$ (days)", logarithmic=True),
    Quantity("quality_factor", "Quality factor Q", column="Q"),
    Quantity("zeta", "Amplitude zeta"),
    Quantity(
        "mass_msun", "Redshifted mass", "solar masses", axis=r"$M$ ($10^9\,M_\odot$)", axis_unit=1e9
    ),
    Quantity("spin", "Spin", style=".3f", axis="spin"),
    *ANGLES,
)


class RingdownModel(SignalModel):
    """The (2, +-2) mode of a remnant, as a damped sinusoid in the Earth term."""

    summary = "a damped sinusoid alone, as in the paper"
    point_type, ranges_type, fit_type = Intrinsic, SearchRanges, Fit
    own_quantities, source_options, vetoes = (
        _QUANTITIES,
        (DISTANCE_OPTION, *ANGLE_OPTIONS),
        (LOW_Q,),
    )
    limit_masses_msun = (5e9, 1e10, 2e10, 5e10, 1e11, 2e11)
    search_seconds, posterior_seconds = 3.0, 6.0

    def search(self, data: PulsarArray, ranges: SearchRanges) -> Search:
        """Set up the scan, for many sets of residuals with this array's times and noise."""
        from pta_ringdown.signals.ringdown.scan.search import RingdownSearch

        return RingdownSearch(self, data, ranges)

    def find(
        self, data: PulsarArray, ranges: SearchRanges, threads: int, progress: Progress
    ) -> Any:
        """Return the loudest ringdown. In independent pulsars, the scan need not keep its M."""
        from pta_ringdown.signals.ringdown.scan.scan import Scan

        if data.correlation:
            return super().find(data, ranges, threads, progress)
        return Scan(data, ranges, threads).best_fit(progress)

    def swarm_search(
        self, data: PulsarArray, ranges: SearchRanges, *arguments: Any, **keywords: Any
    ) -> SignalFit:
        """Run the published search. The arguments are those of `swarms.pso.swarm_search`."""
        from pta_ringdown.signals.ringdown.swarms.pso import swarm_search

        fit = swarm_search(as_independent(data), ranges, *arguments, **keywords)
        if not data.correlation:
            return fit
        search = self.search(data, ranges)
        return search.fit(data, search.exact_top(data, fit.point))

    def fit(self, data: PulsarArray, point: Intrinsic) -> Fit:
        """Return F and the extrinsic parameters at exactly this point."""
        return ringdown_fit(data, point)

    def doubts(self, data: PulsarArray, fit: Fit, ranges: SearchRanges) -> list[str]:
        """Return a warning if the ringdown may be a merger's inspiral or memory."""
        if not (signs := inspiral_signs(data, fit.point, ranges)):
            return []
        return [
            f"The best ringdown {' and '.join(signs)}. It may be an inspiral or memory, and its "
            "mass would then be far too large. Try --signal merger, or --signal all in candidates."
        ]

    def time_scales(self, data: PulsarArray, point: Intrinsic) -> tuple[float, float]:
        """Return tau, and a time in which neither envelope nor phase moves much, in days."""
        period_days = 1 / (point.frequency_hz * SECONDS_PER_DAY)
        return point.tau_days, min(point.tau_days / 10, period_days / 20)

    def injection(self, point: Intrinsic, options: Mapping[str, Any]) -> Injection:
        """Return the ringdown with the options' angles, and zeta = 1 unless they give a distance.

        A distance is that of the remnant of equal masses, with the physical amplitude.
        """
        angles, zeta = {one.key: options[one.key] for one in ANGLE_OPTIONS}, 1.0
        if (mpc := options.get(DISTANCE_OPTION.key)) is not None:
            zeta = physical_distance_mpc(1.0, remnant_of(point)["mass_msun"], 0.25) / (
                mpc or np.nan
            )
            if not 0 < zeta < np.inf:
                raise InputError(
                    "A ringdown at a distance needs a positive distance, and a frequency and a "
                    "damping time that a black hole can have."
                )
        return RingdownInjection(point, Extrinsic(zeta, **angles))

    def injection_of(self, point: Intrinsic, amplitudes: Any) -> Injection:
        """Return the ringdown with these `Extrinsic` parameters, or with four amplitudes."""
        if isinstance(amplitudes, Extrinsic):
            return RingdownInjection(point, amplitudes)
        return super().injection_of(point, amplitudes)

    def injection_of_fit(self, fit: Fit) -> Injection:
        """Return the fitted ringdown."""
        return RingdownInjection(fit.point, fit.extrinsic)

    def binary_at_1_mpc(
        self, population: BinaryPopulation, total_mass_msun: float, rng: np.random.Generator
    ) -> Injection:
        """Draw a binary of the population, and return its remnant's ringdown alone."""
        return RingdownInjection(*ringdown_of(*draw_binary(population, total_mass_msun, rng)))

    def draw_test_signal(
        self, data: PulsarArray, ranges: SearchRanges, snr: float, rng: np.random.Generator
    ) -> FloatArray:
        """Draw the residuals of a ringdown that has a black hole's Q."""
        return draw_black_hole(data, ranges, rng).at_snr(data, snr).residuals(data)

    def posterior_target(self) -> type:
        """Return the target that takes F from the scan's kernel."""
        from pta_ringdown.signals.ringdown.posterior import RingdownTarget

        return RingdownTarget

    def implied_by(self, point: Intrinsic) -> dict[str, float]:
        """Return the remnant's redshifted mass and its spin."""
        return remnant_of(point)
