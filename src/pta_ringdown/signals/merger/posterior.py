"""A merger's posterior, with its memory and its higher modes tied to one distance and orientation.

The axes are the sky, ln chirp mass, ln mass ratio, the spins, the merger time, cos iota and psi.
The orbital phase and the distance are integrated out, and drawn afterwards. The pulsar terms are
noise. The sampler holds them at their fit to what the best Earth term leaves, and the samples'
weights integrate over them.
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.red_noise import with_red_noise_fitted
from pta_ringdown.inference.posterior.maximising import maximised
from pta_ringdown.inference.posterior.noise_weights import NoiseWeights
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.inference.posterior.rivals import rivals_on_sky
from pta_ringdown.inference.posterior.target import Target, batches
from pta_ringdown.likelihood.inner_product import InnerProduct
from pta_ringdown.likelihood.red_integral import RedNoiseIntegral
from pta_ringdown.physics.remnant import chirp_factor
from pta_ringdown.search.model import SignalModel
from pta_ringdown.signals.merger.all_modes.likelihood import (
    MergerLikelihood,
    harmonics_of,
    signals_in,
)
from pta_ringdown.signals.merger.all_modes.marginal import LOG_LIKELIHOOD
from pta_ringdown.signals.merger.all_modes.waves import COS_IOTA, PSI, WAVES
from pta_ringdown.signals.merger.fit import MergerFit
from pta_ringdown.signals.merger.matched_filter.bank import log_chirp_range
from pta_ringdown.signals.merger.matched_filter.search import MergerSearch
from pta_ringdown.signals.merger.matched_filter.workspace import MASS, RATIO, TIME
from pta_ringdown.signals.merger.pulsar_terms import TERM, PulsarTerms
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.table import series_terms, waveform_table
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.units import FloatArray, Progress, no_progress

_AXES = PSI + 1
_MEMORY_PART = np.arange(WAVES) == 0
_SEARCHED_PARTS = np.isin(np.arange(WAVES), (0, 3, 4))  # the memory and the (2, 2) mode
_MAXIMISED = 16  # peaks: more than a search maximises, since weaker ones hold weight too
_MAXIMISED_AGAIN = 16  # of the starts, from which the likelihood of all modes is maximised
_KEPT_TOPS = 4  # that are maximised once more when the noise has changed
_RATIOS_TRIED = 3  # as further starts, since the search hardly knows the mass ratio
# Above this SNR the noise is fitted once more, as an error in the Earth term spoils that fit.
_LOUD_SNR = 30
_INSIDE = 1e-5  # how far a start keeps from the prior's edges, in the cube
_DIFFERENCE = 1e-8  # the step of a finite difference, in the cube
_LEAST_FISHER_SNR = 4  # a weaker peak is given the widths of one this loud
# The best orientation is found on a square grid, which shrinks around its best point each round.
_ORIENTATION_GRID, _ORIENTATION_ROUNDS, _ORIENTATION_SHRINK = 5, 4, 0.35
_QUARTERS = np.array([(x, y) for x in (0.25, 0.75) for y in (0.25, 0.75)])  # of cos iota and psi


@dataclass(frozen=True)
class _ProposalShape:
    """A covariance to propose from: the inverse of Fisher / `inflation` + `prior_precision`.

    A wider one covers more of a peak's tails, and wastes more draws.
    """

    memory_only: bool  # take the Fisher matrix of the memory, and not of the whole signal
    inflation: float
    prior_precision: float  # 1 / variance along each axis of the cube, which bounds a flat one


_SHAPES = (
    _ProposalShape(memory_only=False, inflation=1.3, prior_precision=20),  # the whole ridge
    _ProposalShape(memory_only=False, inflation=1.0, prior_precision=200),  # a short piece of it
    _ProposalShape(memory_only=True, inflation=1.3, prior_precision=20),
)


class MergerTarget(Target):
    """A merger's posterior density, with the peaks and proposals that its sampler needs."""

    draws_per_round, peaks_per_round = 1500, 20
    higher_modes = True

    def __init__(
        self,
        model: SignalModel,
        data: PulsarArray,
        prior: Prior,
        refit_noise: bool,
        threads: int,
        progress: Progress,
    ) -> None:
        ranges = prior.ranges
        assert isinstance(ranges, MergerRanges)
        search = MergerSearch(model, data, ranges)
        finder = search.peak_finder(data, threads=threads)
        assert finder, "only a slide can leave the ranges empty"
        peak = finder.top(progress)
        self.fit = fit = search.fit_of_peak(data, peak)
        assert isinstance(fit, MergerFit)
        self.data, self.prior, self.ranges, self.refit_noise = data, prior, ranges, refit_noise
        view, snr = fit.view, math.sqrt(2 * (fit.fstat_with_pulsar_terms or fit.fstat))
        best = np.array([[*astuple(fit.point), math.cos(view.iota_rad), view.psi_rad]])
        size = _size_at_1_mpc(best) / view.distance_mpc
        about = best, size * harmonics_of(np.array([view.phase_rad])) * _SEARCHED_PARTS
        self._expand(peak.data, about, snr)
        # The search lacks the higher modes, so no peak of its own is taken as the best.
        tops = self._tops(self._oriented(self._with_other_ratios(self._on_axes(best)[0])))
        self._fit_noise(tops, snr)
        found = search.peaks(self.likelihood.independent, threads).maximised_peaks(
            no_progress, _MAXIMISED
        )
        found = self._oriented(self._on_axes(np.pad(found[:, :COS_IOTA], ((0, 0), (0, 2)))))
        tops = self._tops(np.vstack([tops[:_KEPT_TOPS], found]))
        rivals = np.vstack([self._with_other_ratios(tops[0]), rivals_on_sky(self, tops[0])])
        tops = np.vstack([tops, self._tops(self._oriented(rivals))])
        for _ in range(1 + (snr > _LOUD_SNR)):
            self._fit_noise(self._tops(tops, _KEPT_TOPS), snr)
        self.candidates = np.vstack([self._tops(tops), tops, found])
        own_gains = self.terms.log_weights if self.terms else None
        self.noise = NoiseWeights(self.likelihood.data, self.best_s, refit_noise, own_gains)

    def _fit_noise(self, tops: FloatArray, snr: float) -> None:
        """Fit the noise to what the first of these rows leaves, and expand about that signal.

        The red noise is fitted under the earlier pulsar terms, and new terms under that red noise.
        """
        about, data = self._best_signal(tops[:1]), self.likelihood.data
        (self.best_s,) = signals_in(data, *about, self.higher_modes)
        if self.refit_noise:
            data = with_red_noise_fitted(data, RedNoiseIntegral(data.inner_product), self.best_s)
            product = InnerProduct((x.without_term(TERM) for x in data.noises), data.directions)
            self.data = data.with_noise_of(product, data.residual_s)
        terms = PulsarTerms(self.data, Merger(*about[0][0, :COS_IOTA]), self.best_s)
        self.terms = terms if terms.gain > 0 else None
        self._expand(terms.as_noise if self.terms else self.data, about, snr)

    def _expand(
        self, judged: PulsarArray, about: tuple[FloatArray, FloatArray], snr: float
    ) -> None:
        """Expand the likelihood in this noise about a signal, and centre the cube on it."""
        self.likelihood = MergerLikelihood(
            judged, about, snr, self.prior, self.data, self.higher_modes
        )
        best, ranges = about[0][0], self.ranges
        # Psi has the period pi. Both ends keep clear of a second peak, a quarter turn on.
        psi = best[PSI] % math.pi + math.pi * np.array([-0.25, 0.75])
        masses = log_chirp_range(ranges), np.log(ranges.mass_ratio)
        edges = [*masses, ranges.spin, ranges.spin, ranges.merger_mjd, (-1, 1), psi]
        super().__init__(Merger(*best[:COS_IOTA]), ranges, np.array(edges))

    def _best_signal(self, coordinates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the points, and the factors of their parts at the best phase and distance."""
        points = self.points(coordinates)
        _, phase, snr, norm = self.likelihood.marginals(points).T
        return points, harmonics_of(phase) * (np.maximum(snr, 0) / norm)[:, None]

    def _with_other_ratios(self, row: FloatArray) -> FloatArray:
        """Return the row, and copies of it across the range of mass ratio at its chirp mass."""
        rows = np.tile(row, (_RATIOS_TRIED + 1, 1))
        low, high = np.log(self.ranges.mass_ratio)
        rows[1:, RATIO] = np.linspace(low, high, 2 * _RATIOS_TRIED + 1)[1::2]
        return rows

    def _inside(self, coordinates: FloatArray) -> FloatArray:
        """Return the rows as places in the cube, moved just inside the prior."""
        rows, first_psi = coordinates.copy(), self.low[-1]
        rows[:, PSI] = first_psi + (rows[:, PSI] - first_psi) % math.pi
        cube = np.clip(self.cube(rows), _INSIDE, 1 - _INSIDE)
        rows = self.coordinates(cube)
        ends = np.log(np.outer(self.ranges.total_mass_msun, chirp_factor(np.exp(rows[:, RATIO]))))
        margin = _INSIDE * (ends[1] - ends[0])
        rows[:, MASS] = np.clip(rows[:, MASS], ends[0] + margin, ends[1] - margin)
        return self.cube(rows)

    def _oriented(self, coordinates: FloatArray) -> FloatArray:
        """Return each row at its best orientation in each of the `_QUARTERS`.

        The (2, 2) mode repeats when psi gains a quarter turn, and may fit both senses of rotation.
        Only the other parts tell these four peaks apart, and only once each peak is maximised.
        """
        cube = np.repeat(self._inside(coordinates), len(_QUARTERS), axis=0)
        cube[:, COS_IOTA:] = np.tile(_QUARTERS, (len(coordinates), 1))
        side = np.linspace(-0.249, 0.249, _ORIENTATION_GRID)  # the first grid just fits a quarter
        offsets = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
        for reach in _ORIENTATION_SHRINK ** np.arange(_ORIENTATION_ROUNDS):
            tried = np.repeat(cube[:, None], len(offsets), axis=1)
            tried[..., COS_IOTA:] += offsets * reach
            heights = self(tried.reshape(-1, _AXES)).reshape(len(cube), -1)
            cube = tried[np.arange(len(cube)), np.argmax(heights, axis=1)]
        return self.coordinates(cube)

    def _tops(self, starts: FloatArray, most: int = _MAXIMISED_AGAIN) -> FloatArray:
        """Return the local maxima from the best of these rows of coordinates, highest first."""
        cube = self._inside(starts)
        cube = cube[np.argsort(-self(cube), kind="stable")[:most]]
        tops = maximised(self, cube, self._curvatures)
        return self.coordinates(tops[np.argsort(-self(tops), kind="stable")])

    def _on_axes(self, points: FloatArray) -> FloatArray:
        """Return points as rows of coordinates. This is the inverse of `points`."""
        rows = points.copy()
        rows[:, MASS] = np.log(rows[:, MASS] * chirp_factor(rows[:, RATIO]))
        rows[:, RATIO] = np.log(rows[:, RATIO])
        return rows

    def points(self, coordinates: FloatArray) -> FloatArray:
        """Return rows of the fields of a `Merger`, cos iota and psi."""
        rows = coordinates.copy()
        rows[:, RATIO] = np.exp(rows[:, RATIO])
        rows[:, MASS] = np.exp(rows[:, MASS]) / chirp_factor(rows[:, RATIO])
        return rows

    def log_likelihood(self, coordinates: FloatArray) -> FloatArray:
        """Return ln L at each row, or -inf where its total mass lies outside the range."""
        points, values = self.points(coordinates), np.full(len(coordinates), -np.inf)
        lightest, heaviest = self.ranges.total_mass_msun
        allowed = (points[:, MASS] >= lightest) & (points[:, MASS] <= heaviest)
        values[allowed] = self.likelihood.marginals(points[allowed])[:, LOG_LIKELIHOOD]
        return values

    def columns(self, coordinates: FloatArray, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Return these samples by name, each with a phase and a distance drawn for it."""
        points = self.points(coordinates)
        _, phase, matched, norm = self.likelihood.marginals(points, rng.random(len(points))).T
        snr = self.likelihood.prior.draw_snr(matched, rng)
        table, binaries = waveform_table(), points[:, RATIO:TIME].T
        terms = series_terms(table.degrees[: len(table.remnant)], *binaries)
        remnant_share, remnant_spin = (terms @ table.remnant).T
        return dict(zip(vars(self.fit.point), points.T, strict=False)) | {
            "chirp_mass_msun": np.exp(coordinates[:, MASS]),
            "distance_mpc": _size_at_1_mpc(points) * norm / snr,
            "iota_rad": np.arccos(points[:, COS_IOTA]),
            "psi_rad": points[:, PSI],
            "phase_rad": phase,
            "remnant_mass_msun": remnant_share * points[:, MASS],
            "remnant_spin": remnant_spin,
            "snr": snr * self.likelihood.snr_scale,
        }

    def exact_log_ratio(
        self, columns: Mapping[str, FloatArray], rng: np.random.Generator
    ) -> FloatArray:
        """Return the whole ln L less the kernels', at each sample's own phase and distance."""
        fields = [columns[key] for key in vars(self.fit.point)]
        points = np.transpose([*fields, np.cos(columns["iota_rad"]), columns["psi_rad"]])
        size = _size_at_1_mpc(points) / columns["distance_mpc"]
        harmonics = harmonics_of(columns["phase_rad"]) * size[:, None]
        ratios = np.empty(len(points))
        for some in batches(len(points), self.data.mjd.size):
            signals_s = signals_in(self.data, points[some], harmonics[some], self.higher_modes)
            exact = self.likelihood.exact_less_kernel(points[some], harmonics[some], signals_s)
            ratios[some] = exact + self.noise(signals_s)
        return ratios

    @property
    def volume(self) -> float:
        """The share of the cube that the prior fills. The total mass cuts a band from it."""
        return super().volume * float(np.ptp(np.log(self.ranges.total_mass_msun)) / self.width[0])

    def prior_draws(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return places in the cube that are drawn from the prior."""
        rows = self.coordinates(super().prior_draws(count, rng))
        lightest, heaviest = np.log(self.ranges.total_mass_msun)
        rows[:, MASS] = np.log(chirp_factor(np.exp(rows[:, RATIO])))
        rows[:, MASS] += rng.uniform(lightest, heaviest, count)
        return self.cube(rows)

    def peaks(self) -> FloatArray:
        """Return the tops of the likelihood, and the search's peaks at their best orientations."""
        return self._inside(self.candidates)

    def shapes(self, cube: FloatArray) -> FloatArray:
        """Return the covariance of each of the `_SHAPES` at each place in the cube."""
        whole, memory = self._fishers(cube), self._fishers(cube, _MEMORY_PART)
        covariances = []
        for shape in _SHAPES:
            fisher = (memory if shape.memory_only else whole) / shape.inflation
            # The last two axes, the phase and ln SNR, are marginalised.
            prior = np.diag([*[shape.prior_precision] * _AXES, 1, 1])
            covariances.append(np.linalg.inv(fisher + prior)[:, :-2, :-2])
        symmetric = np.array(covariances)
        return (symmetric + symmetric.swapaxes(2, 3)) / 2 + 1e-16 * np.eye(cube.shape[1])

    def _curvatures(self, cube: FloatArray) -> FloatArray:
        """Return the Fisher matrices along the cube's axes, with the phase and the SNR fitted."""
        fisher = self._fishers(cube)
        mixed, fitted = fisher[:, _AXES:, :_AXES], fisher[:, _AXES:, _AXES:] + np.eye(2)
        return fisher[:, :_AXES, :_AXES] - mixed.swapaxes(1, 2) @ np.linalg.solve(fitted, mixed)

    def _fishers(self, cube: FloatArray, parts: Any = True) -> FloatArray:
        """Return at each place the Fisher matrix (dh/dx | dh/dy) of these parts of the signal.

        Its axes are the cube's, the phase and ln SNR.
        """
        centres = np.clip(cube, 2 * _DIFFERENCE, 1 - 2 * _DIFFERENCE)
        # The centre itself, and then one step along each axis and in the phase.
        steps = _DIFFERENCE * np.eye(_AXES + 2, _AXES + 1, -1)
        moved = (centres[:, None] + steps[:, :_AXES]).reshape(-1, _AXES)
        points = self.points(self.coordinates(moved))
        _, phase, snr, norm = self.likelihood.marginals(points[:: len(steps)]).T
        sizes = np.repeat(np.maximum(snr, _LEAST_FISHER_SNR) / norm, len(steps))
        harmonics = harmonics_of(np.add.outer(phase, steps[:, _AXES]).ravel()) * sizes[:, None]
        signals = self.likelihood.signals(points, harmonics * parts)
        centre, beside = np.split(signals.reshape(len(cube), len(steps), -1), [1], axis=1)
        slopes = np.hstack([(beside - centre) / _DIFFERENCE, centre])
        values, vectors = np.linalg.eigh(self.likelihood.products(slopes))
        return vectors * np.maximum(values[:, None], 0) @ vectors.swapaxes(1, 2)


class DominantModeTarget(MergerTarget):
    """The same posterior with the (2, +-2) modes and their memory alone."""

    higher_modes = False


def _size_at_1_mpc(points: FloatArray) -> FloatArray:
    """Return in seconds the factor that takes each point's waves to a source at 1 Mpc."""
    mergers = [Merger(*point[:COS_IOTA]) for point in points]
    return np.array([abs(merger.strain_at_1_mpc) * merger.mass_s for merger in mergers])
