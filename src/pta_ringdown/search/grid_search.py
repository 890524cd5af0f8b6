"""The search that any signal has by default: a grid of templates, then local maximisation.

The grid is a lattice on the sky times evenly spaced values of each other parameter, or of its
logarithm. N and M come from `SignalModel.point_sums`, once for all positions.
"""

import math
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.noise.least_squares import with_ridge
from pta_ringdown.physics.antenna import antenna_pattern, unit_vectors
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.peak_finder import CONTENDERS, CONTENDING, Peak, SurveyingFinder
from pta_ringdown.search.point_sums import PointSums
from pta_ringdown.search.quantities import POSITION
from pta_ringdown.search.search import Search, Searchable
from pta_ringdown.search.sky_grid import around_pulsars, even_positions
from pta_ringdown.units import FloatArray, Progress, no_progress

_POSITIONS = 800
# Along each axis, nine in ten signals keep this share of their power half a cell from a template.
_MINIMAL_MATCH, _WORST_SHARE = 0.95, 0.1
_MOST_TEMPLATES = 20_000  # F of each is held at every position
_MOST_PEAKS = 8  # of the grid, that are maximised
_APART_DEG = 15.0  # closer positions count as one peak, if their other parameters are close too
_SKY_STEP_DEG, _STEP_CELLS = 4.0, 1.5  # the first steps of a local maximisation
_SKY_STENCIL = np.linspace(-1, 1, 5)  # the multiples of its step that it tries in RA and Dec
_FINEST, _MOST_STEPS = 1e-3, 80  # it ends when its steps have shrunk to this share


class GridSearch(Search):
    """The search. Its axes are the point's fields after the position, or their logarithms."""

    stencil = np.linspace(-1, 1, 3)  # the multiples of a step that are tried along each axis
    apart_cells = 1  # grid points that are no farther apart on every axis count as one peak

    def __init__(self, model: Searchable, data: PulsarArray, ranges: Any) -> None:
        super().__init__(model, data, ranges)
        own = model.parameters[len(POSITION) :]
        self._logarithmic = np.array([one.logarithmic for one in own])
        self._ends = np.transpose([getattr(self.ranges, one.range_key) for one in own])
        self.low, self.high = self._on_axes(self._ends)
        self._nodes, self._directions = self.nodes(data), data.directions
        self._sky = np.vstack([even_positions(ranges, _POSITIONS), around_pulsars(data, ranges)])

    def nodes(self, data: PulsarArray) -> list[FloatArray]:
        """Return the grid's values along each axis, as many as the `_MINIMAL_MATCH` needs."""
        probes = self._on_axes(
            [astuple(x)[len(POSITION) :] for x in self.model.probes(self.ranges)]
        )
        waves, counts = self._whitened_waves(data, probes), np.ones(len(self.low), int)
        for axis, width in enumerate(np.diag(self.high - self.low)):
            inwards = np.where(probes < (self.low + self.high) / 2, width, -width)
            while not _matches(waves, self._whitened_waves(data, probes + inwards / 2 / counts)):
                counts[axis] = math.ceil(counts[axis] * math.sqrt(2))
                if counts.prod() > _MOST_TEMPLATES:
                    raise InputError(
                        f"These ranges need more than {_MOST_TEMPLATES:,} templates. Narrow them."
                    )
        ends = zip(self.low, self.high, counts, strict=True)
        return [np.linspace(low, high, 2 * count + 1)[1::2] for low, high, count in ends]

    def peaks(self, data: PulsarArray, threads: int = 1) -> SurveyingFinder:
        """Return a peak finder that runs the whole search for each peak."""
        return _RepeatedSearch(self, data)

    def tops(self, data: PulsarArray) -> list[tuple[float, Signal]]:
        """Return F and the point of the grid's highest peaks, in independent pulsars.

        The peaks that could have the largest F are maximised. The highest peak comes first.
        """
        sums = self.model.point_sums(data, self.ranges)
        values = self._fstats(sums, self._pattern, self._nodes)
        least, vectors = CONTENDING * values.max(), unit_vectors(*self._sky.T)
        tops: list[tuple[float, Signal]] = []
        while len(tops) < CONTENDERS and (height := values.max()) >= 0:
            place, *cell = np.unravel_index(values.argmax(), values.shape)
            start = np.array([nodes[at] for nodes, at in zip(self._nodes, cell, strict=True)])
            if len(tops) < _MOST_PEAKS and height >= least:
                tops.append(self._top(sums, self._sky[place], start))
            else:
                fields = *self._sky[place], *self._fields(start)
                tops.append((height, self.model.point_type(*fields)))
            near = vectors[:, place] @ vectors > np.cos(np.radians(_APART_DEG))
            beside = (
                slice(max(at - self.apart_cells, 0), at + self.apart_cells + 1) for at in cell
            )
            values[near, *beside] = -1
        return sorted(tops, key=lambda top: -top[0])

    def maximised(self, data: PulsarArray, point: Signal) -> Signal:
        """Return the local maximum of F nearest to this point."""
        position, own = np.split(np.array(astuple(point)), [len(POSITION)])
        return self._top(self.model.point_sums(data, self.ranges), position, self._on_axes(own))[1]

    def _top(self, sums: PointSums, position: FloatArray, own: FloatArray) -> tuple[float, Signal]:
        """Move to the best of a small grid, and shrink that grid unless the best is on its edge.

        F has a cusp at each pulsar, and may have a kink at each epoch. Either would stop a method
        that follows the gradient.
        """
        (ra, dec), (west, east), size, best = position, self.ranges.ra_deg, 1.0, -np.inf
        own_steps = _STEP_CELLS * (self.high - self.low) / list(map(len, self._nodes))
        for _ in range(_MOST_STEPS):
            steps = size * _SKY_STEP_DEG * _SKY_STENCIL
            ras = ra + steps / max(np.cos(np.radians(dec)), np.radians(_SKY_STEP_DEG * size))
            ras = west + (ras - west) % 360 if east - west >= 360 else np.clip(ras, west, east)
            decs = np.clip(dec + steps, *self.ranges.dec_deg)
            nodes = np.clip(own + size * np.outer(self.stencil, own_steps), self.low, self.high).T
            sky = np.repeat(ras, decs.size), np.tile(decs, ras.size)
            values = self._fstats(sums, antenna_pattern(*sky, self._directions), list(nodes))
            i, j, *cell = np.unravel_index(
                values.argmax(), (ras.size, decs.size, *values.shape[1:])
            )
            if (
                values.max() <= best
                or max(abs(np.r_[_SKY_STENCIL[[i, j]], self.stencil[cell]])) < 1
            ):
                size /= 2
            ra, dec, own, best = ras[i], decs[j], nodes[np.arange(own.size), cell], values.max()
            if size < _FINEST:
                break
        return best, self.model.point_type(ra, dec, *self._fields(own))

    @cached_property
    def _pattern(self) -> FloatArray:
        return antenna_pattern(self._sky[:, 0], self._sky[:, 1], self._directions)

    def _fstats(self, sums: PointSums, pattern: FloatArray, nodes: list[FloatArray]) -> FloatArray:
        """Return F on a grid, shape (positions, nodes of the first axis, of the second, ...)."""
        rows = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)
        values = sums(self._fields(rows.reshape(-1, len(nodes)))).fstat_on_sky(pattern)
        return values.reshape(-1, *rows.shape[:-1])

    def _whitened_waves(self, data: PulsarArray, rows: FloatArray) -> FloatArray:
        """Return the waves at these places on the axes, shape (rows, waves, samples)."""
        points = (self.model.point_type(0, 0, *row) for row in self._fields(rows))
        return np.array([data.whiten_each(point.waves(data.mjd)) for point in points])

    def _on_axes(self, fields: Any) -> FloatArray:
        rows = np.array(fields, float)
        return np.log(rows, where=self._logarithmic, out=rows)

    def _fields(self, rows: FloatArray) -> FloatArray:
        return np.clip(np.exp(rows, where=self._logarithmic, out=rows.copy()), *self._ends)


def _matches(signals: FloatArray, templates: FloatArray) -> bool:
    """Tell whether nearly all signals that the data see have the `_MINIMAL_MATCH`.

    Both are whitened waves, shape (points, waves, samples). The match is the share of a signal's
    power that a least-squares fit of its template's waves recovers.
    """
    overlaps, m = templates @ signals.swapaxes(1, 2), templates @ templates.swapaxes(1, 2)
    amplitudes = np.linalg.solve(with_ridge(m, np.einsum("xii->x", m)[:, None, None]), overlaps)
    recovered, power = np.sum(overlaps * amplitudes, axis=(1, 2)), np.sum(signals**2, axis=(1, 2))
    return bool(np.sum(recovered < _MINIMAL_MATCH * power) <= _WORST_SHARE * np.sum(power > 0))


@dataclass
class _RepeatedSearch:
    """A peak finder that runs the whole search for each peak."""

    search: GridSearch
    data: PulsarArray

    def top(self, progress: Progress = no_progress) -> Peak:
        return self.loudest(self.data.residual_s)

    def loudest(self, residual_s: FloatArray) -> Peak:
        data = self.data.with_residuals(residual_s)
        self._tops = self.search.tops(data)
        return Peak(self._tops[0][1], data)

    def contenders(self) -> list[tuple[float, Signal]]:
        return self._tops
