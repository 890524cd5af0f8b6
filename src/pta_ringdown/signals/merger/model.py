"""The merger as a signal model. The compiled parts are imported when they are first needed."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.model import PriorDraw, SignalModel
from pta_ringdown.search.quantities import (
    ANGLE_OPTIONS,
    ANGLES,
    DISTANCE_OPTION,
    Parameter,
    Quantity,
    SourceOption,
)
from pta_ringdown.search.search import Search
from pta_ringdown.signals.merger.fit import MergerFit, merger_fit
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.prior import draw_binary, draw_merger, over_whole_orbit
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger, MergerView, implied_by_merger
from pta_ringdown.simulate.draws import log_uniform
from pta_ringdown.simulate.injection import BinaryPopulation, Injection
from pta_ringdown.units import FloatArray, Interval

_SPIN: dict[str, Any] = {"style": ".2f", "default": 0.0, "shared_range": "spin"}
_QUANTITIES = (
    Quantity(
        "chirp_mass_msun",
        "Redshifted chirp mass",
        "solar masses",
        column="chirp mass (Msun)",
        axis=r"$\mathcal{M}$ ($10^9\,M_\odot$)",
        axis_unit=1e9,
    ),
    Parameter("merger_mjd", "Merger", "MJD", ".1f", column="merger (MJD)", axis="$t_c$"),
    Parameter(
        "total_mass_msun", "Redshifted total mass", "solar masses", logarithmic=True, example=2e10
    ),
    Parameter(
        "mass_ratio",
        "Mass ratio",
        "",
        ".2f",
        axis="mass ratio",
        logarithmic=True,
        default=1.0,
        possible=(1, math.inf),
    ),
    Parameter("spin1", "Spin of the heavier", axis="spin 1", **_SPIN),
    Parameter("spin2", "Spin of the lighter", **_SPIN),
    Quantity(
        "distance_mpc",
        "Luminosity distance",
        "Mpc",
        ".4g",
        column="D (Mpc)",
        axis="$D_L$ (Gpc)",
        axis_unit=1e3,
    ),
    Quantity("remnant_mass_msun", "Remnant's redshifted mass", "solar masses"),
    Quantity("remnant_spin", "Remnant's spin", style=".2f"),
    Quantity("memory_snr", "SNR of the memory", style=".2f"),
    Quantity("strain", "Strain of the memory"),
    *ANGLES,
)
_SWITCHES = (
    SourceOption("higher_modes", "Add the modes beyond (2, 2). Default: on.", bool),
    SourceOption("pulsar_terms", "Add those of pulsars with a distance. Default: on.", bool),
)


class MergerModel(SignalModel):
    """A circular binary with aligned spins. Its templates are the (2, +-2) modes and memory."""

    summary = "a whole merger, with its inspiral and memory"
    point_type, ranges_type, fit_type = Merger, MergerRanges, MergerFit
    own_quantities, source_options = _QUANTITIES, (DISTANCE_OPTION, *ANGLE_OPTIONS, *_SWITCHES)

    def search(self, data: PulsarArray, ranges: MergerRanges) -> Search:
        """Set up the matched filter and its bank for this array."""
        from pta_ringdown.signals.merger.matched_filter.search import MergerSearch

        return MergerSearch(self, data, ranges)

    def fit(self, data: PulsarArray, point: Merger) -> MergerFit:
        """Return F, the distance and the angles at exactly this point."""
        return merger_fit(data, point)

    def injection(self, point: Merger, options: Mapping[str, Any]) -> Injection:
        """Return the merger with the options' angles, at 1 Mpc unless they give a distance."""
        angles = (options[option.key] for option in ANGLE_OPTIONS)
        switches = (options.get(option.key, True) for option in _SWITCHES)
        view = MergerView(options.get(DISTANCE_OPTION.key, 1.0), *angles)
        return MergerInjection(point, view, *switches)

    def injection_of_fit(self, fit: MergerFit) -> Injection:
        """Return the fitted merger, with the modes of the search and without pulsar terms."""
        return MergerInjection(fit.point, fit.view, higher_modes=False, pulsar_terms=False)

    def binary_at_1_mpc(
        self, population: BinaryPopulation, total_mass_msun: float, rng: np.random.Generator
    ) -> Injection:
        """Draw a whole merger of the population, with higher modes and every pulsar's term."""
        merger, view = draw_binary(population, total_mass_msun, rng)
        return MergerInjection(merger, view, distance_seed=int(rng.integers(2**63)))

    def earlier_sources(self, *given: Any) -> tuple[FloatArray, FloatArray]:
        """Return the SNRs at 1 Mpc of the pulsar terms of earlier mergers, and their years."""
        from pta_ringdown.signals.merger.earlier import earlier_sources

        return earlier_sources(*given)

    def draw_test_signal(
        self, data: PulsarArray, ranges: MergerRanges, snr: float, rng: np.random.Generator
    ) -> FloatArray:
        """Draw the residuals of a merger from the prior, with higher modes and pulsar terms."""
        return MergerInjection(*draw_merger(data, ranges, rng)).at_snr(data, snr).residuals(data)

    def draw_from_prior(
        self, data: PulsarArray, ranges: MergerRanges, snr_range: Interval, rng: np.random.Generator
    ) -> PriorDraw:
        """Draw a merger with higher modes and pulsar terms. The SNR is that of its Earth term."""
        merger, view = draw_merger(data, ranges, rng)
        snr = log_uniform(snr_range, rng)
        source = MergerInjection(merger, over_whole_orbit(view, rng)).at_snr(data, snr)
        seen = {"distance_mpc": source.view.distance_mpc, "iota_rad": view.iota_rad}
        return PriorDraw(vars(merger) | seen, snr, source.residuals(data))

    def posterior_target(self) -> type:
        """Return the target that ties the memory and the higher modes to the same source."""
        from pta_ringdown.signals.merger.posterior import MergerTarget

        return MergerTarget

    def implied_by(self, point: Merger) -> dict[str, float]:
        """Return the chirp mass, and the remnant's mass and spin."""
        return implied_by_merger(point)
