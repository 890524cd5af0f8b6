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

from pta_ringdown.kernels.compiled import double_kernel
from pta_ringdown.kernels.lanes import Floats
from pta_ringdown.signals.merger.matched_filter.bank import Stratum
from pta_ringdown.signals.merger.matched_filter.sums import Samples, Workspace, write_sums
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.units import FloatArray, Interval

_COARSE_TIMES = 96
_MARGIN = 0.08  # of the data's span, over which a template fades in and out
_NORM_FLOOR = 0.01  # of a pulsar's typical norm; it keeps interpolation from making a spike
_BINS_PER_STEP = 4


class Timeline(NamedTuple):
    """A slide moves each pulsar's merger times around the circle, which holds the other two."""

    data_mjd: Interval
    merger_mjd: Interval

    @property
    def start(self) -> float:
        return min(self.data_mjd[0], self.merger_mjd[0])

    @property
    def length(self) -> float:
        return max(self.data_mjd[1], self.merger_mjd[1], self.start + 1) - self.start

    @property
    def lookback_days(self) -> float:
        return max(self.start + self.length - self.data_mjd[0], 1)

    def seen_at(self, merger_mjd: FloatArray, slides_days: FloatArray) -> FloatArray:
        """When each pulsar sees mergers at these times, shape (times, pulsars)."""
        moved = np.add.outer(merger_mjd - self.start, slides_days)
        return self.start + moved - self.length * (moved > self.length)


class Correlator:
    """For one stratum. It keeps what does not depend on the residuals."""

    def __init__(self, stratum: Stratum, timeline: Timeline) -> None:
        self.binaries, self.timeline = stratum.binaries, timeline
        self.on_circle = math.ceil(timeline.length / stratum.step_days)
        self.step = timeline.length / self.on_circle
        first, last = timeline.merger_mjd
        self.mjd = first + self.step * np.arange(max(int((last - first) / self.step), 1))
        self.margin = _MARGIN * timeline.lookback_days + 2 * self.step
        reach = timeline.lookback_days + timeline.data_mjd[1] - timeline.start + 2 * self.margin
        self.size = fft.next_fast_len(math.ceil(reach / self.step), real=True)
        self._norms: FloatArray | None = None
        # The wave turns one way, so nearly all harmonics lie on one side of zero.
        self.harmonics = (np.arange(self.size) + self.size // 8) % self.size - self.size // 8

    @cached_property
    def spectra(self) -> np.ndarray:
        """Of H22, scaled to the power of the first template."""
        period, earliest = self.size * self.step, -self.timeline.lookback_days - self.margin
        lags = earliest + np.arange(2 * self.size) * self.step / 2
        fade = (
            np.sin(
                np.pi
                / 2
                * np.clip(np.minimum(lags - earliest, lags[-1] - lags) / self.margin, 0, 1)
            )
            ** 2
        )
        shift = np.exp(2j * np.pi * self.harmonics * earliest / period)
        spectra = np.empty((len(self.binaries), self.size), np.complex64)
        for spectrum, binary in zip(spectra, self.binaries, strict=True):
            merger = Merger(*[0, 0, *binary, 0])
            real, imaginary, _ = merger.waves(lags) * fade / merger.mass_s
            spectrum[:] = fft.ifft(real + 1j * imaginary)[self.harmonics] * shift
        norms = np.linalg.norm(spectra, axis=1, keepdims=True)
        return spectra * (norms[0] / norms)

    def best_over_sky(
        self, space: Workspace, patterns: FloatArray, slides_days: FloatArray
    ) -> tuple[Floats, np.ndarray]:
        """At each of `mjd`, the largest F and its template. The patterns are F+ and Fx."""
        whitening, unit = self._whitening(space, patterns, slides_days)
        whole, part = np.divmod(self.mjd[0] - self.timeline.start + slides_days, self.step)
        residuals = self._residual_spectra(space.samples, part, unit)
        rolled = (whole.astype(int)[:, None] + np.arange(self.mjd.size)) % self.on_circle
        rolled += self.size * np.arange(len(rolled))[:, None]
        mixing = patterns.reshape(-1, patterns.shape[2]).astype(np.float32)
        if mixed_first := len(mixing) < len(residuals) and not whole.any():  # it saves FFTs
            residuals = (mixing @ residuals.view(np.float32)).view(np.complex64)
        best, which = np.full(self.mjd.size, -1, np.float32), np.zeros(self.mjd.size, int)
        values = np.empty_like(best)
        for at, spectrum in enumerate(self.spectra):
            n = fft.ifft(residuals * spectrum, norm="forward", overwrite_x=True)
            n = n.take(rolled) if whole.any() else n[:, : self.mjd.size]
            network = (
                np.ascontiguousarray(n).view(np.float32)
                if mixed_first
                else mixing @ n.view(np.float32)
            )
            _largest(network.reshape(2, -1, 2 * self.mjd.size), whitening, values)
            which[values > best] = at
            np.maximum(best, values, out=best)
        return best, which

    def _residual_spectra(self, samples: Samples, shifts: FloatArray, unit: float) -> np.ndarray:
        bins, counts = _BINS_PER_STEP * self.size, np.diff(samples.edges)
        days = samples.mjd - self.timeline.start - np.repeat(shifts, counts)
        below, share = np.divmod(days * _BINS_PER_STEP / self.step, 1)
        row = bins * np.repeat(np.arange(counts.size), counts)
        binned = np.zeros((counts.size, bins), np.float32)
        for side, weight in enumerate((1 - share, share)):
            cells = row + (below.astype(int) + side) % bins
            np.add.at(binned.ravel(), cells, (weight * samples.residual * unit).astype(np.float32))
        spectra = fft.rfft(binned).take(abs(self.harmonics), axis=1)
        return np.where(self.harmonics < 0, spectra.conj(), spectra)

    def _whitening(
        self, space: Workspace, patterns: FloatArray, slides_days: FloatArray
    ) -> tuple[Floats, float]:
        """Shape (4, positions, times): M's inverse Cholesky factor in some unit, and memory's F."""
        line = self.timeline
        # Denser at the ends, where the norms change fastest.
        spacing = (1 - np.cos(np.linspace(0, np.pi, _COARSE_TIMES))) / 2
        circle, coarse = (
            line.start + line.length * spacing,
            self.mjd[0] + np.ptp(self.mjd) * spacing,
        )
        sums, samples = np.empty((_COARSE_TIMES, 3, len(slides_days))), space.samples
        if self._norms is not None:  # N alone needs none of the costly low-rank terms
            space = space._replace(samples=samples._replace(ranks=0 * samples.ranks))
        for row, mjd in zip(sums, circle, strict=True):
            write_sums(space, np.append(self.binaries[0], mjd))
            row[:] = space.sums[2], space.sums[8], (space.sums[3] + space.sums[6]) / 2
        if space.samples is samples:
            sums[:, 2] += _NORM_FLOOR * np.median(sums[:, 2], axis=0)
            self._norms = sums[:, 1:].copy()
        sums[:, 1:] = self._norms
        place = np.interp(line.seen_at(coarse, slides_days), circle, np.arange(_COARSE_TIMES))
        n, memory_norm, norm = _between(sums, place[:, None]).transpose(1, 0, 2)
        plus, cross = patterns
        a, b, c = _inverse_cholesky(plus, cross, memory_norm)
        memory = ((a * (n @ plus.T)) ** 2 + (b * (n @ plus.T) + c * (n @ cross.T)) ** 2) / 2
        unit = (norm.sum(axis=1).max() + 1e-100) ** -0.5
        rows = np.array([*_inverse_cholesky(plus, cross, 2 * norm * unit**2), memory], np.float32)
        place = np.interp(self.mjd, coarse, np.arange(_COARSE_TIMES)).astype(np.float32)
        fine = _between(rows.transpose(1, 0, 2), place[:, None, None])
        return np.ascontiguousarray(fine.transpose(1, 2, 0), np.float32), unit


def _between(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Linear interpolation along the first axis, at these fractional indices."""
    below = np.minimum(place.astype(int), len(values) - 2)
    low, high = (np.take_along_axis(values, below + side, axis=0) for side in (0, 1))
    return low + (high - low) * (place - below).astype(values.dtype)


def _inverse_cholesky(plus: FloatArray, cross: FloatArray, norms: FloatArray) -> list[FloatArray]:
    """Of the network's matrix over the two polarisations, each entry (times, positions)."""
    pp, pc, cc = (norms @ product.T for product in (plus**2, plus * cross, cross**2))
    ridge = 1e-4 * (pp + cc) + 1e-9 * (pp + cc).max() + 1e-60
    shear = pc / (pp + ridge)
    second = (cc + ridge - shear * pc) ** -0.5
    return [(pp + ridge) ** -0.5, -shear * second, second]


@double_kernel
def _largest(network: Floats, whitening: Floats, out: Floats) -> None:
    for time in range(len(out)):
        out[time] = 0
    for place in range(network.shape[1]):
        plus, cross = network[0, place], network[1, place]
        a, b, c, memory = (
            whitening[0, place],
            whitening[1, place],
            whitening[2, place],
            whitening[3, place],
        )
        for time in range(len(out)):
            value = memory[time]
            for part in range(2):
                first = a[time] * plus[2 * time + part]
                second = b[time] * plus[2 * time + part] + c[time] * cross[2 * time + part]
                value += first * first + second * second
            out[time] = value if value > out[time] else out[time]
