"""The first stage: an estimate of F for every template, merger time and position.

One FFT for each pulsar gives a template's N at all merger times. M changes slowly, so it is taken
from one template of each stratum at a hundred times, with no cross terms between the waves. The
memory needs no finer steps than that.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from pta_ringdown.kernels.compiled import inlined, kernel
from pta_ringdown.kernels.lanes import (
    PART,
    Floats,
    Lanes,
    aligned_zeros,
    fill_part,
    fma,
    largest,
    load_part,
    maximum,
    repeat_part,
)
from pta_ringdown.signals.merger.matched_filter.bank import Stratum
from pta_ringdown.signals.merger.matched_filter.samples import Samples
from pta_ringdown.signals.merger.matched_filter.sums import rough_sums
from pta_ringdown.signals.merger.matched_filter.workspace import Workspace
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.units import FloatArray, IntArray, Interval

_COARSE_TIMES = 96  # merger times at which M and the memory's F are computed, not interpolated
_MARGIN = 0.08  # of the data's span, over which a template fades in and out
_NORM_FLOOR = 0.01  # of a pulsar's typical norm; it keeps interpolation from making a spike
_BINS_PER_STEP = 4  # of the grid onto which residuals are spread; a finer one smooths them less
# The wave turns one way, so only one in this many of the FFT's harmonics is given to the other.
_NEGATIVE_ONE_IN = 8
# Added to M's diagonal, as shares of its trace and of the largest trace at any time or position.
# They keep a polarisation or a time that the array barely sees from making a spike.
_RIDGE, _RIDGE_OF_LARGEST = 1e-4, 1e-9
_POSITIONS_AT_ONCE = 2 * PART  # their eight running sums fit the registers of any CPU


# Each correlator's M of the memory and of the oscillation, for one array's times and noise.
Norms = dict["Correlator", FloatArray]


class Timeline(NamedTuple):
    """The span of the data, and the range of merger times."""

    data_mjd: Interval
    merger_mjd: Interval

    @property
    def lookback_days(self) -> float:
        """The longest inspiral that the data can hold, and at least a day."""
        return max(self.data_mjd[1], self.merger_mjd[1], self.data_mjd[0] + 1) - self.data_mjd[0]


class Correlator:
    """The matched filter of one stratum. It keeps what does not depend on the residuals.

    It tries the merger times `mjd`, which are `step` days apart, with FFTs of length `size`.
    """

    def __init__(self, stratum: Stratum, timeline: Timeline) -> None:
        self.binaries, self.timeline = stratum.binaries, timeline
        (first, last), lookback = timeline.merger_mjd, timeline.lookback_days
        self.step = lookback / math.ceil(lookback / stratum.step_days)
        self.mjd = first + self.step * np.arange(max(int((last - first) / self.step), 1))
        self.margin = _MARGIN * lookback + 2 * self.step
        reach = lookback + timeline.data_mjd[1] - min(timeline.data_mjd[0], first) + 2 * self.margin
        self.size = fft.next_fast_len(math.ceil(reach / self.step), real=True)
        negative = self.size // _NEGATIVE_ONE_IN
        self.harmonics = (np.arange(self.size) + negative) % self.size - negative

    @cached_property
    def spectra(self) -> np.ndarray:
        """The Fourier transform of each template's H22, scaled to the power of the first."""
        period, earliest = self.size * self.step, -self.timeline.lookback_days - self.margin
        lags = earliest + np.arange(2 * self.size) * self.step / 2
        from_ends = np.minimum(lags - earliest, lags[-1] - lags)
        fade = np.sin(np.pi / 2 * np.clip(from_ends / self.margin, 0, 1)) ** 2
        shift = np.exp(2j * np.pi * self.harmonics * earliest / period)
        spectra = np.empty((len(self.binaries), self.size), np.complex64)
        for spectrum, binary in zip(spectra, self.binaries, strict=True):
            merger = Merger(*[0, 0, *binary, 0])
            real, imaginary, _ = merger.waves(lags) * fade / merger.mass_s
            spectrum[:] = fft.ifft(real + 1j * imaginary)[self.harmonics] * shift
        norms = np.linalg.norm(spectra, axis=1, keepdims=True)
        return spectra * (norms[0] / norms)

    def best_over_sky(
        self, space: Workspace, patterns: FloatArray, norms: Norms
    ) -> tuple[Floats, np.ndarray]:
        """Return at each of `mjd` the largest F of any position and template, and that template.

        `patterns` holds F+ and Fx, shape (2, positions, pulsars).
        """
        whitening, unit = self._whitening(space, patterns, norms)
        residuals = self._residual_spectra(space.samples, unit)
        if len(rows := patterns.reshape(-1, patterns.shape[2])) < len(residuals):
            # Summing over the pulsars first saves FFTs. Each row then stands for one pulsar.
            residuals = (rows.astype(np.float32) @ residuals.view(np.float32)).view(np.complex64)
            patterns = np.eye(len(rows)).reshape(2, -1, len(rows))
        mixing, n = _in_lanes(patterns.transpose(2, 0, 1)), np.empty_like(residuals)
        best, which = np.full(self.mjd.size, -1, np.float32), np.zeros(self.mjd.size, np.int64)
        for at, spectrum in enumerate(self.spectra):
            n = fft.ifft(np.multiply(residuals, spectrum, out=n), norm="forward", overwrite_x=True)
            _keep_best(n.view(np.float32), mixing, whitening, at, best, which)
        return best, which

    def _residual_spectra(self, samples: Samples, unit: float) -> np.ndarray:
        """Return the Fourier transform of each pulsar's U^T C^-1 r, from the first merger time."""
        bins, counts = _BINS_PER_STEP * self.size, np.diff(samples.edges)
        days = samples.mjd - self.mjd[0]
        below, share = np.divmod(days * _BINS_PER_STEP / self.step, 1)
        row = bins * np.repeat(np.arange(counts.size), counts)
        binned = np.zeros((counts.size, bins), np.float32)
        for side, weight in enumerate((1 - share, share)):
            cells = row + (below.astype(int) + side) % bins
            np.add.at(binned.ravel(), cells, (weight * samples.residual * unit).astype(np.float32))
        spectra = fft.rfft(binned).take(abs(self.harmonics), axis=1)
        return np.where(self.harmonics < 0, spectra.conj(), spectra)

    def _whitening(
        self, space: Workspace, patterns: FloatArray, norms: Norms
    ) -> tuple[Floats, float]:
        """Return what turns N into F, shape (times, 4, positions), and the factor that N needs.

        The first three rows are the `_inverse_cholesky` of the oscillating waves' M, and the last
        is the memory's F. The factor keeps N within the range of single precision.
        """
        # Denser at the ends, where the norms change fastest.
        spacing = (1 - np.cos(np.linspace(0, np.pi, _COARSE_TIMES))) / 2
        coarse = self.mjd[0] + np.ptp(self.mjd) * spacing
        if is_known := self in norms:  # N alone needs none of the costly low-rank terms
            space = space._replace(samples=space.samples.without_low_rank())
        points = np.column_stack([np.tile([0, 0, *self.binaries[0]], (coarse.size, 1)), coarse])
        every = rough_sums(space, points).swapaxes(0, 1)
        # The memory's N and M, and the mean M of the two oscillating waves.
        sums = np.array([every[2], every[8], (every[3] + every[6]) / 2])
        if not is_known:
            sums[2] += _NORM_FLOOR * np.median(sums[2], axis=0)
            norms[self] = sums[1:]
        n, (memory_norm, norm) = sums[0], norms[self]
        plus, cross = patterns
        a, b, c = _inverse_cholesky(plus, cross, memory_norm)
        memory = ((a * (n @ plus.T)) ** 2 + (b * (n @ plus.T) + c * (n @ cross.T)) ** 2) / 2
        unit = (norm.sum(axis=1).max() + 1e-100) ** -0.5
        rows = np.array([*_inverse_cholesky(plus, cross, 2 * norm * unit**2), memory], np.float32)
        place, rows = np.interp(self.mjd, coarse, np.arange(_COARSE_TIMES)), rows.swapaxes(0, 1)
        below = np.minimum(place.astype(int), _COARSE_TIMES - 2)
        fine = np.diff(rows, axis=0)[below] * (place - below).astype(np.float32)[:, None, None]
        return _in_lanes(fine + rows[below]), unit


def _in_lanes(values: np.ndarray) -> Floats:
    """Return the values with their last axis, the positions, padded with zeros to whole steps."""
    count = values.shape[-1]
    padded = aligned_zeros((*values.shape[:-1], count + -count % _POSITIONS_AT_ONCE))
    padded[..., :count] = values
    return padded


def _inverse_cholesky(plus: FloatArray, cross: FloatArray, norms: FloatArray) -> list[FloatArray]:
    """Return a, b and c, each (times, positions), with N^T M^-1 N = (a N+)^2 + (b N+ + c Nx)^2.

    M is the network's 2 x 2 matrix over the polarisations, for pulsars with these `norms`.
    """
    pp, pc, cc = (norms @ product.T for product in (plus**2, plus * cross, cross**2))
    ridge = _RIDGE * (pp + cc) + _RIDGE_OF_LARGEST * (pp + cc).max() + 1e-60
    shear = pc / (pp + ridge)
    second = (cc + ridge - shear * pc) ** -0.5
    return [(pp + ridge) ** -0.5, -shear * second, second]


@inlined
def _fstat(whitening: Floats, at: int, positions: int, n: tuple[Lanes, ...]) -> Lanes:
    """Return F of one vector of positions, given Re N+, Im N+, Re Nx and Im Nx."""
    a, b = load_part(whitening, at), load_part(whitening, at + positions)
    c, value = load_part(whitening, at + 2 * positions), load_part(whitening, at + 3 * positions)
    for plus, cross in ((n[0], n[2]), (n[1], n[3])):
        first, second = a * plus, fma(b, plus, c * cross)
        value = fma(first, first, fma(second, second, value))
    return value


@inlined
def _added(
    n: tuple[Lanes, ...], mixing: Floats, at: int, real: Lanes, imaginary: Lanes
) -> tuple[Lanes, ...]:
    """Return the four sums of `_fstat` with one pulsar's N added."""
    plus, cross = load_part(mixing, at), load_part(mixing, at + mixing.shape[2])
    return (
        fma(plus, real, n[0]),
        fma(plus, imaginary, n[1]),
        fma(cross, real, n[2]),
        fma(cross, imaginary, n[3]),
    )


@kernel
def _keep_best(
    n: Floats, mixing: Floats, whitening: Floats, template: int, best: Floats, which: IntArray
) -> None:
    """Note the template at each time where its largest F over the positions is the best so far.

    `n` has a row of Re N and Im N in turn for each pulsar, and `mixing` their F+ and Fx.
    """
    positions, zero = mixing.shape[2], fill_part(0)
    for time in range(len(best)):
        top = zero
        for place in range(0, positions, _POSITIONS_AT_ONCE):
            left = right = (zero, zero, zero, zero)
            for pulsar in range(len(n)):
                at, row = pulsar * n.shape[1] + 2 * time, pulsar * 2 * positions + place
                real, imaginary = repeat_part(n, at), repeat_part(n, at + 1)
                left = _added(left, mixing, row, real, imaginary)
                right = _added(right, mixing, row + PART, real, imaginary)
            at = time * 4 * positions + place
            top = maximum(top, _fstat(whitening, at, positions, left))
            top = maximum(top, _fstat(whitening, at + PART, positions, right))
        value = largest(top)
        if value > best[time]:
            best[time], which[time] = value, template
