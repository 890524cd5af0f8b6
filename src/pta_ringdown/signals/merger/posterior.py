"""A merger's posterior, with the memory tied to the same distance and inclination as the rest.

The axes are the sky, ln chirp mass, ln mass ratio, the spins, the merger time, cos iota and psi.
The orbital phase and the distance are integrated out, and drawn afterwards.
"""

import math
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
from pta_ringdown.signals.merger.matched_filter.refine import MASS, RATIO, TIME
from pta_ringdown.signals.merger.matched_filter.search import MergerSearch
from pta_ringdown.signals.merger.matched_filter.sums import (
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

COS_IOTA, PSI = 7, 8
LOG_LIKELIHOOD, PHASE, SNR, NORM = range(4)
_HARMONIC = math.sqrt(5 / 64 / math.pi)
_CLIMBED = 16  # candidates
_CONDITIONALS = 60  # samples that the sky map averages over
_MOST_PHASES = 4096
_DIFFERENCE = 1e-8  # in the cube


@double_kernel
def _write_parts(cos_iota: float, psi: float, parts: FloatArray) -> None:
    """`Merger.amplitudes` but for a factor, by what goes with cos 2 phase, sin 2 phase and 1."""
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
    """For each row: ln L, and the phase at that quantile with its matched SNR and its norm."""
    (grid, values), (parts, forms, along) = table, scratch
    for row in range(len(rows)):
        if is_new(rows, row, MASS, TIME + 1):
            write_sums(space, rows[row, MASS : TIME + 1])
        if is_new(rows, row, 0, TIME + 1):
            write_network(space, rows[row, 0], rows[row, 1])
        _write_parts(rows[row, COS_IOTA], rows[row, PSI], parts)
        for a in range(3):  # the parts' products with each other, and last with the data
            for b in range(a, 4):
                total = 0.0
                for i in range(6):
                    for j in range(6 if b < 3 else 0):
                        total += parts[a, i] * space.m[i, j] * parts[b, j]
                    total += parts[a, i] * space.n[i] * (b == 3)
                forms[a, b] = total
        # The trapezoid rule is exact to 1e-3 with four points for each unit of the wave's SNR.
        power = forms[0, 0] + forms[1, 1] + 1e-300
        count = min(int(12 + 4 * grid[-1] * math.sqrt(power / (power + forms[2, 2]))), _MOST_PHASES)
        turn_cos, turn_sin = math.cos(2 * math.pi / count), math.sin(2 * math.pi / count)
        cos, sin, top = 1.0, 0.0, -1e300
        for k in range(count):
            along[1, k], along[2, k] = _matched(forms, cos, sin)
            place = min(max((along[1, k] - grid[0]) / (grid[1] - grid[0]), 0), len(grid) - 1.001)
            below = int(place)
            along[0, k] = values[below] + (place - below) * (values[below + 1] - values[below])
            along[0, k] += max(along[1, k], 0) ** 2 / 2
            top = max(top, along[0, k])
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        total = 0.0
        for k in range(count):
            total += math.exp(along[0, k] - top) if along[0, k] > top - 15 else 0.0
            along[0, k] = total
        k = 0
        while k < count - 1 and along[0, k] <= quantiles[row] * total:
            k += 1
        out[row, LOG_LIKELIHOOD] = top + math.log(total / count)
        out[row, PHASE], out[row, SNR], out[row, NORM] = (
            math.pi * k / count,
            along[1, k],
            along[2, k],
        )


@double_kernel
def _matched(forms: FloatArray, cos: float, sin: float) -> tuple[float, float]:
    power = cos * (cos * forms[0, 0] + 2 * sin * forms[0, 1] + 2 * forms[0, 2])
    power += sin * (sin * forms[1, 1] + 2 * forms[1, 2]) + forms[2, 2]
    norm = math.sqrt(max(power, 1e-200))
    return (cos * forms[0, 3] + sin * forms[1, 3] + forms[2, 3]) / norm, norm


class MergerTarget(Target):
    walkers, steps = 32, (2000, 5000, 12000)
    draws_per_round, peaks_per_round = 2500, 25

    def __init__(
        self, model: SignalModel, data: PulsarArray, prior: Prior, threads: int, progress: Progress
    ) -> None:
        ranges = prior.ranges
        assert isinstance(ranges, MergerRanges)
        peaks = MergerSearch(model, data, ranges).sieve(data, threads=threads)
        self.candidates = peaks.every_top(progress, _CLIMBED)
        self.fit = fit = merger_fit(data, peaks.bank.point(self.candidates[0]))
        self.space, self.prior = workspace(peaks.samples), prior
        self.masses = ranges.total_mass_msun
        chirp = np.log(self.masses * chirp_factor(np.array(ranges.mass_ratio[::-1])))
        # The kernel's amplitudes lack a negative factor, so its psi is a quarter of a turn less.
        psi = fit.view.psi_rad + np.array([-np.pi, 0])
        edges = [chirp, np.log(ranges.mass_ratio), *peaks.bank.limits.T[RATIO + 1 :], (-1, 1), psi]
        super().__init__(fit.point, ranges, np.array(edges))
        grid = np.arange(-6, fit.snr + 3, max(0.1, fit.snr / 500))
        self.table = grid, prior.log_likelihood_of_match(grid) - np.maximum(grid, 0) ** 2 / 2
        self.scratch = np.zeros((3, 6)), np.zeros((3, 4)), np.zeros((3, _MOST_PHASES))
        self.low_rank = sparse.block_diag(low_rank_blocks(peaks.samples), "csr")

    def points(self, coordinates: FloatArray) -> FloatArray:
        """Rows of the fields of a `Merger`, cos iota and psi."""
        rows = coordinates.copy()
        rows[:, RATIO] = np.exp(rows[:, RATIO])
        rows[:, MASS] = np.exp(rows[:, MASS]) / chirp_factor(rows[:, RATIO])
        return rows

    def marginals(self, points: FloatArray, quantiles: FloatArray | None = None) -> FloatArray:
        out, chosen = np.empty((len(points), 4)), np.full(len(points), 0.5)
        chosen = chosen if quantiles is None else quantiles
        _write_marginals(
            self.space, np.ascontiguousarray(points), self.table, chosen, self.scratch, out
        )
        return out

    def log_likelihood(self, coordinates: FloatArray) -> FloatArray:
        points, values = self.points(coordinates), np.full(len(coordinates), -np.inf)
        allowed = (points[:, MASS] >= self.masses[0]) & (points[:, MASS] <= self.masses[1])
        values[allowed] = self.marginals(points[allowed])[:, LOG_LIKELIHOOD]
        return values

    def on_sky(self, coordinates: FloatArray, sky_deg: FloatArray) -> FloatArray:
        values = []
        for point in self.points(coordinates[:_CONDITIONALS]):
            moved = np.column_stack([sky_deg, np.tile(point[2:], (len(sky_deg), 1))])
            values.append(self.marginals(moved)[:, LOG_LIKELIHOOD])
        return np.transpose(values)

    def columns(self, coordinates: FloatArray, rng: np.random.Generator) -> dict[str, FloatArray]:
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
        """Each candidate twice: at its best orientation for either sense of rotation."""
        rows = np.repeat(np.pad(self.candidates[:, : TIME + 1], ((0, 0), (0, 2))), 2, axis=0)
        rows[:, MASS] = np.log(rows[:, MASS] * chirp_factor(rows[:, RATIO]))
        rows[:, RATIO] = np.log(rows[:, RATIO])
        cube = np.clip(self.cube(rows), 1e-6, 1 - 1e-6)
        cube[:, MASS] += 1e-5 * np.sign(0.5 - cube[:, MASS])  # a candidate may sit on an edge
        offsets = np.stack(np.meshgrid(*[np.linspace(-1, 1, 9)] * 2), axis=-1).reshape(-1, 2)
        for at, peak in enumerate(cube):
            peak[COS_IOTA:] = 0.25 + 0.5 * (at % 2), 0.5
            for reach in 0.25 ** np.arange(4):
                tried = np.tile(peak, (len(offsets), 1))
                tried[:, COS_IOTA:] += offsets * reach * [0.249, 0.499]
                peak[:] = tried[np.argmax(self(tried))]
        return cube

    def shapes(self, cube: FloatArray) -> FloatArray:
        """From Fisher matrices: of the whole ridge, of a short piece of it, and of the memory."""
        whole, memory = np.array(list(map(self._fisher, cube))).transpose(1, 0, 2, 3)
        covariances = []
        for fisher, tightness in ((whole / 1.3, 20), (whole, 200), (memory / 1.3, 20)):
            prior = np.diag([*[tightness] * cube.shape[1], 1, 1])
            covariances.append(np.linalg.inv(fisher + prior)[:, :-2, :-2])
        symmetric = np.array(covariances)
        return (symmetric + symmetric.swapaxes(2, 3)) / 2 + 1e-16 * np.eye(cube.shape[1])

    def local_moves(self, start: FloatArray) -> list[tuple[Any, float]]:
        # Differential evolution at the usual and at a short step, each varied by 10%.
        return [(emcee.moves.DEMove(sigma=0.1, gamma0=size), 0.2) for size in (None, 0.15)]

    def _fisher(self, place: FloatArray) -> list[FloatArray]:
        """Of the whole signal and of its memory, over the cube's axes, the phase and ln SNR."""
        space, samples = self.space, self.space.samples
        centre = np.clip(place, 2 * _DIFFERENCE, 1 - 2 * _DIFFERENCE)
        points = self.points(self.coordinates(centre + _DIFFERENCE * np.eye(10, 9, -1)))
        _, phase, snr, norm = self.marginals(points[:1])[0]
        patterns = antenna_pattern(points[:, 0], points[:, 1], samples.directions)
        counts, parts, signals = np.diff(samples.edges), np.zeros((3, 6)), []
        for at, angle in zip([*range(10), 0], [*[phase] * 10, phase + _DIFFERENCE], strict=True):
            write_waves(space, points[at, MASS : TIME + 1])
            _write_parts(points[at, COS_IOTA], points[at, PSI], parts)
            amplitudes = (np.array([math.cos(2 * angle), math.sin(2 * angle), 1]) @ parts).reshape(
                2, 3
            )
            weights = np.repeat(amplitudes.T @ patterns[:, at], counts, axis=1)
            signals.append(weights * space.waves.take(space.rank_in_time, axis=1))
        fishers = []
        for signal in (np.sum(signals, axis=1), np.array(signals)[:, 2]):
            slopes = (
                np.vstack([(signal[1:] - signal[0]) / _DIFFERENCE, signal[:1]]) * max(snr, 4) / norm
            )
            lost = self.low_rank @ slopes.T
            values, vectors = np.linalg.eigh((slopes * samples.weight) @ slopes.T - lost.T @ lost)
            fishers.append(vectors * np.maximum(values, 0) @ vectors.T)
        return fishers
