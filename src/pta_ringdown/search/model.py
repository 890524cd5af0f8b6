"""What a signal model is: the one object that holds all that is particular to a signal.

Commands, plots, vetoes, limits, posteriors and experiments are written against this class, and
never ask which signal they have. docs/development.md shows how to add one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import fstat, signal_space
from pta_ringdown.search.grid_search import GridSearch
from pta_ringdown.search.point_sums import PointSums, epoch_sums
from pta_ringdown.search.quantities import (
    LOUDNESS,
    POLARISATION,
    POSITION,
    Parameter,
    Quantity,
    SourceOption,
)
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.search.search import Search
from pta_ringdown.simulate.draws import isotropic, log_uniform
from pta_ringdown.simulate.injection import BinaryPopulation, Injection, LinearInjection
from pta_ringdown.units import FloatArray, Interval, Progress

_TIMES_TRIED = 20_000  # a few in each day of a long release
_PROBES = 40


@dataclass(frozen=True)
class Veto:
    """A test of a candidate: its `name` in the output, what it asks, and what a failure means."""

    name: str
    question: str
    reason: str


@dataclass(frozen=True)
class SignalVeto(Veto):
    """A veto that one signal adds to the common ones."""

    fails: Callable[[PulsarArray, Any, float], bool]  # given the data, the point and its F
    finding: Callable[[Any, bool], str]  # in words, given the fit and whether it failed


class PriorDraw(NamedTuple):
    """An event from the posterior's prior, to test that posterior on."""

    values: dict[str, float]  # the point's fields, and whatever else was drawn and is sampled
    snr: float
    residual_s: FloatArray


class SignalModel(ABC):
    """All that is particular to one kind of signal, from its templates to its labels.

    A subclass must give the first four attributes and the `injection`. The defaults of
    the rest suit a signal whose templates all have free amplitudes.
    """

    summary: ClassVar[str]  # a few words for `--help`
    point_type: ClassVar[type[Signal]]  # it has the signal's name and its waves
    ranges_type: ClassVar[type[Ranges]]
    own_quantities: ClassVar[tuple[Quantity, ...]]  # its parameters, and what its fit derives

    fit_type: ClassVar[type[SignalFit]] = SignalFit
    source_options: ClassVar[tuple[SourceOption, ...]] = ()
    vetoes: ClassVar[tuple[SignalVeto, ...]] = ()
    # The default masses of the limits on distance. A signal with another `limit_method` has none.
    limit_masses_msun: ClassVar[tuple[float, ...]] = (2e9, 5e9, 1e10, 2e10, 5e10, 1e11)
    # The published swarms, as a function like `find` that also takes their settings and a seed.
    swarm_search: Callable[..., SignalFit] | None = None
    # The median over null trials of the best ranking statistic, in the EPTA's and the PPTA's noise
    # and the default ranges. It weighs this signal against the others in a list of them all.
    noise_statistic: ClassVar[float] = 22.0
    # CPU seconds that a cluster's jobs allow: one search of a release, and one posterior.
    search_seconds: ClassVar[float] = 6.0
    posterior_seconds: ClassVar[float] = 65.0

    def search(self, data: PulsarArray, ranges: Any) -> Search:
        """Set up the search for this array's times and noise. The data are `prepared`."""
        return GridSearch(self, data, ranges)

    @abstractmethod
    def injection(self, point: Any, options: Mapping[str, Any]) -> Injection:
        """Return what `simulate` adds, given those of the `source_options` that are known."""

    def binary_at_1_mpc(
        self, population: BinaryPopulation, total_mass_msun: float, rng: np.random.Generator
    ) -> Injection:
        """Draw this signal of one binary of the population, for limits on its distance."""
        raise InputError(f"The signal '{self.name}' is no binary's, so it has no distances.")

    def unit_source(
        self, population: BinaryPopulation, total_mass_msun: float | None, rng: np.random.Generator
    ) -> Injection:
        """Draw a binary at 1 Mpc for a forecast, or with no mass a signal of unit amplitude."""
        if total_mass_msun is not None:
            return self.binary_at_1_mpc(population, total_mass_msun, rng)
        ranges = self.ranges_type().over(*population.merger_mjd)
        return self.injection(
            self.draw_point(ranges, rng), {POLARISATION.key: rng.uniform(0, np.pi)}
        )

    def earlier_sources(
        self, sensitivity: Any, mass_msun: float, mass_ratio: float, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Return the SNRs at 1 Mpc of binaries that merged before the data, and their years."""
        return np.empty(0), np.empty(0)

    @property
    def name(self) -> str:
        """The signal's name, as `--signal` takes it."""
        return self.point_type.name

    def noun(self, plural: bool = False) -> str:
        """Return what one event, or several, are called in a sentence."""
        return self.name + "s" * plural

    @property
    def quantities(self) -> dict[str, Quantity]:
        """All that a fit reports, by key, in the order in which it is shown."""
        return {one.key: one for one in (*LOUDNESS, *POSITION, *self.own_quantities)}

    @property
    def parameters(self) -> list[Parameter]:
        """The fields of the point, in their order."""
        known = {key: x for key, x in self.quantities.items() if isinstance(x, Parameter)}
        return [known[field.name] for field in fields(self.point_type)]

    def prepared(self, data: PulsarArray) -> PulsarArray:
        """Return the array with the spin-down fit that the signal needs, with a warning."""
        fitted = data.for_signal(self.point_type)
        if fitted is not data:
            bare = [pulsar.name for pulsar in data.pulsars if not pulsar.has_timing_model]
            who = "The data have" if len(bare) == len(data.pulsars) else f"{listed(bare)}: there is"
            warn(
                f"{who} no timing model, and a {self.noun()} needs a spin-down fit, so a quadratic "
                "is fitted to each pulsar. --timing-model also fits position and parallax."
            )
        return fitted

    def searched_ranges(self, data: PulsarArray, ranges: Ranges) -> Any:
        """Return the ranges with that of the time filled in."""
        span = data.mjd.min(), data.mjd.max()
        if not self.point_type.outlasts_data:
            return ranges.over(*span)
        # An earlier event leaves only a spin-down, and would thin out the slides and the prior.
        return ranges.cut_to(*span, keep_later=True)

    def find(self, data: PulsarArray, ranges: Any, threads: int, progress: Progress) -> SignalFit:
        """Return the fit of the loudest event, where no other residuals are to be searched."""
        return self.search(data, ranges)(data, threads, progress)

    def fit(self, data: PulsarArray, point: Any) -> SignalFit:
        """Return F, and all else that is estimated, at exactly this point."""
        return SignalFit(fstat(data, point), point, noise_convention=data.noise_convention)

    def doubts(self, data: PulsarArray, fit: Any, ranges: Any) -> list[str]:
        """Return warnings about the loudest event, such as that another signal may suit it."""
        return []

    def injection_of(self, point: Any, amplitudes: Any) -> Injection:
        """Return what the library's `inject` adds, given one amplitude for each template."""
        return LinearInjection(point, np.asarray(amplitudes, float))

    def injection_of_fit(self, fit: Any) -> Injection:
        """Return the Earth term that a fit describes, from its estimates alone."""
        raise InputError(f"The fit of a {self.noun()} does not keep its amplitudes.")

    def time_scales(self, data: PulsarArray, point: Any) -> tuple[float, float]:
        """Return in days how long a brief event lasts, and how close two samples are as one."""
        mjd = np.linspace(data.mjd.min(), data.mjd.max(), _TIMES_TRIED)
        power = np.sum(point.waves(mjd) ** 2, axis=0)
        duration = np.ptp(mjd) * power.mean() / (power.max() or 1)
        return duration, duration / 10

    def point_sums(self, data: PulsarArray, ranges: Any) -> PointSums:
        """Return the fast N and M of any points within the ranges, in independent pulsars."""
        return epoch_sums(data, self.probes(ranges))

    def probes(self, ranges: Any) -> list[Signal]:
        """Return fixed points of the prior, whose waves set a search's epochs and its grid."""
        rng = np.random.default_rng(0)
        return [self.draw_point(ranges, rng) for _ in range(_PROBES)]

    def limit_method(self) -> Any:
        """Return the `LimitMethod` of this signal. With `None`, it is `DistanceMethod`."""
        return None

    def posterior_target(self) -> type | None:
        """Return a tuned `Target` class for the sampler. With `None`, `FstatTarget` serves."""
        return None

    def implied_by(self, point: Any) -> dict[str, float]:
        """Return what follows from a point alone, and is sampled with it."""
        return {}

    def draw_from_prior(
        self, data: PulsarArray, ranges: Any, snr_range: Interval, rng: np.random.Generator
    ) -> PriorDraw:
        """Draw an event whose direction is uniform in the space of its whitened templates."""
        ranges = ranges.over(data.mjd.min(), data.mjd.max())
        point = self.draw_point(ranges, rng)
        snr, space = log_uniform(snr_range, rng), signal_space(data, point)
        direction = rng.standard_normal(len(space.templates))[: len(space.amplitudes)]
        direction /= np.linalg.norm(direction) or 1
        return PriorDraw(vars(point), snr, snr * direction @ space.amplitudes @ space.templates)

    def draw_point(self, ranges: Any, rng: np.random.Generator) -> Any:
        """Draw a point from the prior, within ranges whose time is filled in."""
        values = list(isotropic(ranges.ra_deg, ranges.dec_deg, rng))
        for parameter in self.parameters[len(POSITION) :]:
            ends = getattr(ranges, parameter.range_key)
            values.append(log_uniform(ends, rng) if parameter.logarithmic else rng.uniform(*ends))
        return self.point_type(*values)

    def draw_test_signal(
        self, data: PulsarArray, ranges: Any, snr: float, rng: np.random.Generator
    ) -> FloatArray:
        """Draw the residuals of a realistic event of this SNR, to measure the vetoes on."""
        return self.draw_from_prior(data.for_signal(self.point_type), ranges, (snr, snr), rng)[-1]
