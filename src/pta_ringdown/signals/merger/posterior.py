"""A merger's posterior, with the memory tied to the same distance and inclination as the rest.

The axes are the sky, ln chirp mass, ln mass ratio, the spins, the merger time, cos iota and psi.
The orbital phase and the distance are integrated out, and drawn afterwards.
"""

import math
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np
from scipy import sparse

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.inference.posterior.target import Target
from pta_ringdown.kernels.compiled import double_kernel
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.remnant import chirp_factor
from pta_ringdown.search.model import SignalModel
from pta_ringdown.signals.merger.fit import merger_fit
from pta_ringdown.signals.merger.matched_filter.bank import log_chirp_range
from pta_ringdown.signals.merger.matched_filter.search import MergerSearch
from pta_ringdown.signals.merger.matched_filter.sums import (
    DEC,
    MASS,
    RA,
    RATIO,
    TIME,
    Workspace,
    is_new,
    low_rank_blocks,
    workspace,
    write_network,
    write_sums,
    write_waves,
)
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.units import FloatArray, Progress

COS_IOTA, PSI = TIME + 1, TIME + 2  # the columns that follow those of a `Merger`
_AXES = PSI + 1
LOG_LIKELIHOOD, PHASE, SNR, NORM = range(4)  # the columns of `marginals`
_HARMONIC = math.sqrt(5 / 64 / math.pi)  # the norm of the (2, 2) harmonic of spin weight -2
_CLIMBED = 16  # peaks of the search: more than it climbs itself, since weaker ones hold weight too
_CONDITIONALS = 60  # samples that the sky map averages over
# The trapezoid rule in phase is exact to 1e-3 with four points for each unit of the wave's SNR.
_FEWEST_PHASES, _PHASES_PER_SNR, _MOST_PHASES = 12, 4, 4096
_NEGLIGIBLE_LOG = 15  # a phase whose ln L is this far below the best adds nothing to the integral
_DIFFERENCE = 1e-8  # the step of a finite difference, in the cube
_LEAST_FISHER_SNR = 4  # a weaker peak is given the widths of one this loud
# The best orientation is found on a square grid, which shrinks around its best point each round.
_ORIENTATION_GRID, _ORIENTATION_ROUNDS, _ORIENTATION_SHRINK = 9, 4, 0.25
# Differential evolution at emcee's usual step and at a short one, each varied by 10%.
_EVOLUTION_STEPS, _EVOLUTION_SPREAD, _EVOLUTION_SHARE = (None, 0.15), 0.1, 0.2


@dataclass(frozen=True)
class _ProposalShape:
    """A covariance to propose from: the inverse of Fisher / `inflation` + `prior_precision`.

    A wider one covers more of a peak's tails, and is accepted less often.
    """

    memory_only: bool  # take the Fisher matrix of the memory, and not of the whole signal
    inflation: float
    prior_precision: float  # 1 / variance along each axis of the cube, which bounds a flat one


_SHAPES = (
    _ProposalShape(memory_only=False, inflation=1.3, prior_precision=20),  # the whole ridge
    _ProposalShape(memory_only=False, inflation=1.0, prior_precision=200),  # a short piece of it
    _ProposalShape(memory_only=True, inflation=1.3, prior_precision=20),
)


@double_kernel
def _write_amplitude_parts(cos_iota: float, psi: float, parts: FloatArray) -> None:
    """Write the parts of the six amplitudes that multiply cos(2 phase), sin(2 phase) and 1.

    Their sum is `Merger.amplitudes` without the factor of the strain, M / D.
    """
    cos, sin = math.cos(2 * psi), math.sin(2 * psi)
    even, odd = 2 * _HARMONIC * (1 + cos_iota**2), 4 * _HARMONIC * cos_iota
    memory = (1 - cos_iota**2) * (17 + cos_iota**2) / 24
    for at, (c, s) in enumerate(((cos, sin), (-sin, cos))):
        k = 3 * at
        parts[0, k], parts[0, k + 1], parts[2, k + 2] = even * c, -odd * s, memory * c
        parts[1, k], parts[1, k + 1] = -odd * s, -even * c


@double_kernel
def _write_marginals(
    space: Workspace,
    rows: FloatArray,
    table: tuple[FloatArray, FloatArray],
    quantiles: FloatArray,
    scratch: tuple[FloatArray, FloatArray, FloatArray],
    out: FloatArray,
) -> None:
    """Write for each row ln L, with the orbital phase and the SNR integrated out.

    With z(phase) the matched SNR, and p the prior on the true SNR rho,

        L = mean over phase of the integral of p(rho) exp(rho z - rho^2 / 2) d rho.

    `table` holds the integral's logarithm less z^2 / 2, on a grid of z. The other columns of `out`
    get the phase at the row's quantile of its posterior, and there z and the signal's norm.
    """
    (grid, values), (parts, forms, along) = table, scratch
    for row in range(len(rows)):
        if is_new(rows, row, MASS, TIME + 1):
            write_sums(space, rows[row])
        if is_new(rows, row, RA, TIME + 1):
            write_network(space, rows[row, RA], rows[row, DEC])
        _write_amplitude_parts(rows[row, COS_IOTA], rows[row, PSI], parts)
        for a in range(3):  # the parts' products with each other, and last with the data
            for b in range(a, 4):
                total = 0.0
                for i in range(6):
                    for j in range(6 if b < 3 else 0):
                        total += parts[a, i] * space.m[i, j] * parts[b, j]
                    total += parts[a, i] * space.n[i] * (b == 3)
                forms[a, b] = total
        power = forms[0, 0] + forms[1, 1] + 1e-300
        share = math.sqrt(power / (power + forms[2, 2]))  # of the SNR that turns with the phase
        count = min(int(_FEWEST_PHASES + _PHASES_PER_SNR * grid[-1] * share), _MOST_PHASES)
        turn_cos, turn_sin = math.cos(2 * math.pi / count), math.sin(2 * math.pi / count)
        cos, sin, top = 1.0, 0.0, -1e300
        for k in range(count):  # the rows of `along` are ln L, the matched SNR and the norm
            along[1, k], along[2, k] = _matched_snr(forms, cos, sin)
            place = min(max((along[1, k] - grid[0]) / (grid[1] - grid[0]), 0), len(grid) - 1.001)
            below = int(place)
            along[0, k] = values[below] + (place - below) * (values[below + 1] - values[below])
            along[0, k] += max(along[1, k], 0) ** 2 / 2
            top = max(top, along[0, k])
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        total = 0.0
        for k in range(count):
            total += math.exp(along[0, k] - top) if along[0, k] > top - _NEGLIGIBLE_LOG else 0.0
            along[0, k] = total
        k = 0
        while k < count - 1 and along[0, k] <= quantiles[row] * total:
            k += 1
        out[row, LOG_LIKELIHOOD] = top + math.log(total / count)
        out[row, PHASE] = math.pi * k / count
        out[row, SNR], out[row, NORM] = along[1, k], along[2, k]


@double_kernel
def _matched_snr(forms: FloatArray, cos: float, sin: float) -> tuple[float, float]:
    """Return (r|h) / |h| and |h|, given the parts' products and cos and sin of twice the phase."""
    power = cos * (cos * forms[0, 0] + 2 * sin * forms[0, 1] + 2 * forms[0, 2])
    power += sin * (sin * forms[1, 1] + 2 * forms[1, 2]) + forms[2, 2]
    norm = math.sqrt(max(power, 1e-200))
    return (cos * forms[0, 3] + sin * forms[1, 3] + forms[2, 3]) / norm, norm


class MergerTarget(Target):
    """A merger's posterior density, with the peaks and proposals that its sampler needs."""

    walkers, steps = 32, (2000, 5000, 12000)
    draws_per_round, peaks_per_round = 2500, 25

    def __init__(
        self, model: SignalModel, data: PulsarArray, prior: Prior, threads: int, progress: Progress
    ) -> None:
        ranges = prior.ranges
        assert isinstance(ranges, MergerRanges)
        peaks = MergerSearch(model, data, ranges).sieve(data, threads=threads)
        self.candidates = peaks.climbed_peaks(progress, _CLIMBED)
        self.fit = fit = merger_fit(data, peaks.bank.point(self.candidates[0]))
        self.space, self.prior = workspace(peaks.samples), prior
        self.masses = ranges.total_mass_msun
        chirp = log_chirp_range(ranges)
        # The kernel's amplitudes lack a negative factor, so its psi is a quarter of a turn less.
        psi = fit.view.psi_rad + np.array([-np.pi, 0])
        edges = [chirp, np.log(ranges.mass_ratio), *peaks.bank.limits.T[RATIO + 1 :], (-1, 1), psi]
        super().__init__(fit.point, ranges, np.array(edges))
        # ln L by matched SNR, less its SNR^2 / 2, which leaves a curve that interpolates well.
        grid = np.arange(-6, fit.snr + 3, max(0.1, fit.snr / 500))
        self.table = grid, prior.log_likelihood_of_match(grid) - np.maximum(grid, 0) ** 2 / 2
        self.scratch = np.zeros((3, 6)), np.zeros((3, 4)), np.zeros((3, _MOST_PHASES))
        self.low_rank = sparse.block_diag(low_rank_blocks(peaks.samples), "csr")

    def points(self, coordinates: FloatArray) -> FloatArray:
        """Return rows of the fields of a `Merger`, cos iota and psi."""
        rows = coordinates.copy()
        rows[:, RATIO] = np.exp(rows[:, RATIO])
        rows[:, MASS] = np.exp(rows[:, MASS]) / chirp_factor(rows[:, RATIO])
        return rows

    def marginals(self, points: FloatArray, quantiles: FloatArray | None = None) -> FloatArray:
        """Return rows of ln L, and of the phase, matched SNR and norm at a quantile of the phase.

        That quantile is the median by default.
        """
        if quantiles is None:
            quantiles = np.full(len(points), 0.5)
        points, out = np.ascontiguousarray(points), np.empty((len(points), 4))
        _write_marginals(self.space, points, self.table, quantiles, self.scratch, out)
        return out

    def log_likelihood(self, coordinates: FloatArray) -> FloatArray:
        """Return ln L at each row, or -inf where its total mass lies outside the range."""
        points, values = self.points(coordinates), np.full(len(coordinates), -np.inf)
        allowed = (points[:, MASS] >= self.masses[0]) & (points[:, MASS] <= self.masses[1])
        values[allowed] = self.marginals(points[allowed])[:, LOG_LIKELIHOOD]
        return values

    def on_sky(self, coordinates: FloatArray, sky_deg: FloatArray) -> FloatArray:
        """Return ln L of the first few rows moved to each position, shape (positions, rows)."""
        values = []
        for point in self.points(coordinates[:_CONDITIONALS]):
            moved = np.column_stack([sky_deg, np.tile(point[MASS:], (len(sky_deg), 1))])
            values.append(self.marginals(moved)[:, LOG_LIKELIHOOD])
        return np.transpose(values)

    def columns(self, coordinates: FloatArray, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Return these samples by name, each with a phase and a distance drawn for it."""
        points = self.points(coordinates)
        _, phase, matched, norm = self.marginals(points, rng.random(len(points))).T
        snr, mergers = self.prior.draw_snr(matched, rng), [Merger(*x[: TIME + 1]) for x in points]
        # The kernel's waves are in units of the mass.
        at_1_mpc = norm * [abs(merger.strain_at_1_mpc) * merger.mass_s for merger in mergers]
        remnant_mass, remnant_spin = np.transpose([merger.remnant() for merger in mergers])
        return dict(zip(vars(self.fit.point), points.T, strict=False)) | {
            "chirp_mass_msun": np.exp(coordinates[:, MASS]),
            "distance_mpc": at_1_mpc / snr,
            "iota_rad": np.arccos(points[:, COS_IOTA]),
            "psi_rad": points[:, PSI] + np.pi / 2,
            "phase_rad": phase,
            "remnant_mass_msun": remnant_mass,
            "remnant_spin": remnant_spin,
            "snr": snr,
        }

    def peaks(self) -> FloatArray:
        """Return each candidate twice, at its best orientation for either sense of rotation."""
        rows = np.repeat(np.pad(self.candidates[:, : TIME + 1], ((0, 0), (0, 2))), 2, axis=0)
        rows[:, MASS] = np.log(rows[:, MASS] * chirp_factor(rows[:, RATIO]))
        rows[:, RATIO] = np.log(rows[:, RATIO])
        cube = np.clip(self.cube(rows), 1e-6, 1 - 1e-6)
        cube[:, MASS] += 1e-5 * np.sign(0.5 - cube[:, MASS])  # a candidate may sit on an edge
        side = np.linspace(-1, 1, _ORIENTATION_GRID)
        offsets = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
        for at, peak in enumerate(cube):
            # The first grid just fits inside one half of cos iota, and the whole range of psi.
            peak[COS_IOTA:] = 0.25 + 0.5 * (at % 2), 0.5
            for reach in _ORIENTATION_SHRINK ** np.arange(_ORIENTATION_ROUNDS):
                tried = np.tile(peak, (len(offsets), 1))
                tried[:, COS_IOTA:] += offsets * reach * [0.249, 0.499]
                peak[:] = tried[np.argmax(self(tried))]
        return cube

    def shapes(self, cube: FloatArray) -> FloatArray:
        """Return the covariance of each of the `_SHAPES` at each place in the cube."""
        whole, memory = np.array(list(map(self._fisher, cube))).transpose(1, 0, 2, 3)
        covariances = []
        for shape in _SHAPES:
            fisher = (memory if shape.memory_only else whole) / shape.inflation
            # The last two axes, the phase and ln SNR, are marginalised.
            prior = np.diag([*[shape.prior_precision] * _AXES, 1, 1])
            covariances.append(np.linalg.inv(fisher + prior)[:, :-2, :-2])
        symmetric = np.array(covariances)
        return (symmetric + symmetric.swapaxes(2, 3)) / 2 + 1e-16 * np.eye(cube.shape[1])

    def local_moves(self, start: FloatArray) -> list[tuple[Any, float]]:
        """Return the moves of differential evolution, and their shares of the steps."""
        return [
            (emcee.moves.DEMove(sigma=_EVOLUTION_SPREAD, gamma0=step), _EVOLUTION_SHARE)
            for step in _EVOLUTION_STEPS
        ]

    def _fisher(self, place: FloatArray) -> list[FloatArray]:
        """Return the Fisher matrices (dh/dx | dh/dy) of the whole signal and of its memory.

        Their axes are the cube's, the phase and ln SNR.
        """
        samples = self.space.samples
        centre = np.clip(place, 2 * _DIFFERENCE, 1 - 2 * _DIFFERENCE)
        # The centre itself, and then one step along each axis.
        points = self.points(self.coordinates(centre + _DIFFERENCE * np.eye(_AXES + 1, _AXES, -1)))
        _, phase, snr, norm = self.marginals(points[:1])[0]
        patterns = antenna_pattern(points[:, RA], points[:, DEC], samples.directions)
        signals = [self._signal(x, patterns[:, at], phase) for at, x in enumerate(points)]
        signals.append(self._signal(points[0], patterns[:, 0], phase + _DIFFERENCE))
        fishers = []
        for signal in (np.sum(signals, axis=1), np.array(signals)[:, 2]):
            slopes = np.vstack([(signal[1:] - signal[0]) / _DIFFERENCE, signal[:1]])
            slopes = slopes * max(snr, _LEAST_FISHER_SNR) / norm
            lost = self.low_rank @ slopes.T
            values, vectors = np.linalg.eigh((slopes * samples.weight) @ slopes.T - lost.T @ lost)
            fishers.append(vectors * np.maximum(values, 0) @ vectors.T)
        return fishers

    def _signal(self, point: FloatArray, pattern: FloatArray, phase: float) -> FloatArray:
        """Return what each of the three waves adds to each epoch, up to a common factor."""
        space, parts = self.space, np.zeros((3, 6))
        write_waves(space, point)
        _write_amplitude_parts(point[COS_IOTA], point[PSI], parts)
        amplitudes = np.array([math.cos(2 * phase), math.sin(2 * phase), 1]) @ parts
        by_pulsar = amplitudes.reshape(2, 3).T @ pattern
        weights = np.repeat(by_pulsar, np.diff(space.samples.edges), axis=1)
        return weights * space.waves.take(space.rank_in_time, axis=1)
