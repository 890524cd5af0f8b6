"""The mean of the likelihood over the sky, the polarisation angle and some times.

A limit is carried by narrow regions in which the best pulsars are blind. So the cube of right
ascension, sin(declination) and psi is cut into boxes, which are halved again and again: first where
the array is blindest, and then where they add most to the error. The result comes from fresh draws
in the final boxes, which leaves it unbiased. The scatter of its repeats gives its error.

That scatter tells nothing of a region that every repeat misses. Two pulsars are both blind along a
thin ridge, which a few draws in a large box seldom hit. So the halving follows each ridge from the
small boxes that have found it into the large boxes beside them.

A loud signal's peak is too narrow for the boxes, and tempered particles sample it instead.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pta_ringdown.inference.detection.background import CONFIDENCE
from pta_ringdown.inference.strain_limits.likelihood import Likelihood
from pta_ringdown.inference.strain_limits.strain_grid import BINS_PER_CELL
from pta_ringdown.inference.strain_limits.tempering import tempered_particles
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import FloatArray, IntArray

_REPEATS = 8
_FIRST_BOXES = np.array([12, 6, 6])  # along the three axes
_BLIND_ROUNDS, _ERROR_ROUNDS = 6, 8
_SPLITS, _PROBES = 28, 4  # the boxes that a round halves, and the draws that judge a box
# While a limit's probes predict a larger error, further rounds halve a share of all the boxes.
_WANTED_ERROR, _FURTHER_ROUNDS, _FURTHER_SHARE = 0.006, 7, 1 / 24
_OCTANTS = np.array(list(product((0, 0.5), repeat=3)))
_LEADS = 200  # the boxes that lend their scatter to larger neighbours, in each round
_LENT_SHARE = 0.5  # of that scatter, since a ridge enters only some of the boxes that it nears
_UNSEEN_SCATTER = 0.2  # of a box's mean, added to the scatter that its few probes show
_TEMPER = 0.7  # the power of L that judges a box; below 1, a faint trace of a narrow peak counts
_LOWEST_LOG = np.float32(-80)  # single precision becomes slow below its exponential
_PARTICLES = 128  # of each repeat
_STENCIL = np.arange(4)  # the times that a cubic goes through
# Of ln L, above the highest of those. A true peak needs 2%, and a cubic can swing far more.
_MOST_OVERSHOOT = 0.1
_POSITION_DRAWS = 2048
_LATTICE = np.array([0.7548776662466927, 0.5698402909980532])  # powers of the plastic ratio


class _Draws(NamedTuple):
    """The likelihood of some draws, as exp(top) times `scaled`, which has the grid's cells."""

    top: FloatArray
    scaled: np.ndarray
    bin_in_cell: IntArray


@dataclass(frozen=True, eq=False)
class SkyIntegral:
    """The integrals of one likelihood. `effort` multiplies the number of their draws."""

    likelihood: Likelihood
    directions: FloatArray  # of the pulsars
    ranges: Ranges
    widths: FloatArray  # of the stretch of time that each wave stands for
    effort: int = 1

    def over_sky(self, times: IntArray, for_limit: bool, rng: np.random.Generator) -> FloatArray:
        """Return ln of the mean L in each bin of the strain, shape (repeats, bins).

        The boxes suit the 95% limit, or else the Bayes factor.
        """
        corners = np.array(list(np.ndindex(*_FIRST_BOXES))) / _FIRST_BOXES
        sides = np.ones(len(corners))  # over those of the first boxes
        top, scaled = self._probed(corners, sides, times, rng)
        for turn in range(-_BLIND_ROUNDS * for_limit, _ERROR_ROUNDS + _FURTHER_ROUNDS * for_limit):
            if turn < 0:
                need = self._blindness(scaled)
            else:
                need, error = self._scatter(corners, sides, top, scaled, for_limit)
            if (is_further := turn >= _ERROR_ROUNDS) and error < _WANTED_ERROR:
                break
            splits = round(_FURTHER_SHARE * sides.size) if is_further else _SPLITS * self.effort
            order = np.argsort(-(sides**3) * need, kind="stable")
            worst, kept = np.split(order, [splits])
            inner = corners[worst, None] + sides[worst, None, None] * _OCTANTS / _FIRST_BOXES
            halves = inner.reshape(-1, 3), np.repeat(sides[worst] / 2, len(_OCTANTS))
            new = (*halves, *self._probed(*halves, times, rng))
            pairs = zip((corners, sides, top, scaled), new, strict=True)
            corners, sides, top, scaled = (np.concatenate([old[kept], x]) for old, x in pairs)
        volumes = sides**3 / _FIRST_BOXES.prod() / self.widths[times].mean()
        drawn_times = rng.choice(times, (_REPEATS, sides.size))
        repeats = (self._in_boxes(corners, sides, time, rng) for time in drawn_times)
        return np.array([_binned(draws, volumes) for draws in repeats])

    def over_peak(self, times: IntArray, for_limit: bool, rng: np.random.Generator) -> FloatArray:
        """Return what `over_sky` does, for a loud signal's peak and evenly spaced times."""
        prior = self._strains**for_limit  # per cell: uniform in h, or else in ln h

        def log_mass(points: FloatArray) -> FloatArray:
            draws = self._between_times(points, times)
            return draws.top + np.log(draws.scaled @ prior)

        count = _PARTICLES * self.effort
        populations, log_means = tempered_particles(log_mass, (_REPEATS, count, 5), rng)
        repeats = []
        for points, log_mean in zip(populations, log_means, strict=True):
            draws = self._between_times(points, times)
            # A particle stands for the same share of the whole, however high its own L.
            top = log_mean - np.log(draws.scaled @ prior).astype(float)
            repeats.append(_binned(draws._replace(top=top), np.full(count, 1 / count)))
        return np.array(repeats)

    def at_position(self, ra_deg: float, dec_deg: float, times: IntArray) -> FloatArray:
        """Return ln of the mean L over psi and the times, in each bin of the strain."""
        count = max(_POSITION_DRAWS * self.effort // times.size, 1) * times.size
        psi, offset = np.outer(_LATTICE, np.arange(count) + 0.5) % 1
        pattern = antenna_pattern(ra_deg, dec_deg, self.directions)[:, None]
        draws = self._at(np.repeat(times, count // times.size), pattern, psi, offset)
        return _binned(draws, np.full(count, 1 / count / self.widths[times].mean()))

    def _blindness(self, scaled: np.ndarray) -> FloatArray:
        """Return for each box the cube of the strain that its probes allow, in the grid's units.

        A narrow peak of L gives no sign of itself nearby, but this rises steadily towards it.
        """
        strain = self._strains
        return np.mean(((scaled @ strain**2) / (scaled @ strain)).astype(float) ** 3, axis=1)

    def _scatter(
        self,
        corners: FloatArray,
        sides: FloatArray,
        top: FloatArray,
        scaled: np.ndarray,
        for_limit: bool,
    ) -> tuple[FloatArray, float]:
        """Return how much each box's draws should differ in their effect on the result.

        The second value is the relative error that these scatters would leave in the summed effect.
        """
        heights, influence = np.exp(top - top.max()), np.ones(scaled.shape[-1], np.float32)
        if for_limit:
            weights = (sides[:, None] ** 3 * heights).astype(np.float32)
            below = np.cumsum(self._strains * np.tensordot(weights, scaled, 2))
            beyond = below >= CONFIDENCE * below[-1]
            influence *= self._strains * np.where(beyond, CONFIDENCE, 1 - CONFIDENCE)
        effects = heights * (scaled @ influence)
        tempered = effects**_TEMPER
        scatter = tempered.std(axis=1) + _UNSEEN_SCATTER * tempered.mean(axis=1)
        if for_limit:  # the ridges allow high strains, which weigh little in the Bayes factor
            scatter = _with_neighbours(scatter, corners, sides, _LEADS * self.effort)
        error = np.linalg.norm(sides**3 * scatter ** (1 / _TEMPER)) / math.sqrt(_REPEATS)
        return scatter, float(error / (sides**3 @ effects.mean(axis=1)))

    @cached_property
    def _strains(self) -> np.ndarray:
        """The cells' strains over that of the middle one, which single precision can square."""
        grid = self.likelihood.grid
        return np.exp(grid.step * (np.arange(grid.cells) - grid.cells / 2)).astype(np.float32)

    def _probed(
        self, corners: FloatArray, sides: FloatArray, times: IntArray, rng: np.random.Generator
    ) -> tuple[FloatArray, np.ndarray]:
        """Return `top` and `scaled` of a few draws in each box, at times that are spread out."""
        shares = (np.arange(_PROBES) + rng.random((sides.size, _PROBES))) / _PROBES
        boxes = np.repeat(corners, _PROBES, axis=0), np.repeat(sides, _PROBES)
        top, scaled, _ = self._in_boxes(
            *boxes, times[(times.size * shares.ravel()).astype(int)], rng
        )
        return top.reshape(-1, _PROBES), scaled.reshape(len(sides), _PROBES, -1)

    def _in_boxes(
        self, corners: FloatArray, sides: FloatArray, time: IntArray, rng: np.random.Generator
    ) -> _Draws:
        """Return one draw in each box, at that box's time."""
        points = corners + sides[:, None] * rng.random(corners.shape) / _FIRST_BOXES
        return self._at(time, self._pattern(points), points[:, 2], rng.random(sides.size))

    def _pattern(self, points: FloatArray) -> FloatArray:
        """Return the antenna patterns at points of the cube, whose first two axes are the sky."""
        lowest, highest = np.sin(np.radians(self.ranges.dec_deg))
        ra_deg = self.ranges.ra_deg[0] + min(np.ptp(self.ranges.ra_deg), 360) * points[:, 0]
        dec_deg = np.degrees(np.arcsin(lowest + (highest - lowest) * points[:, 1]))
        return antenna_pattern(ra_deg, dec_deg, self.directions)

    def _at(
        self, time: IntArray, pattern: FloatArray, psi: FloatArray, offset: FloatArray
    ) -> _Draws:
        """Return the draws with these antenna patterns, each weighted by its time's width."""
        draws = _as_draws(self.likelihood(time, response_at(pattern, psi), offset), offset)
        return draws._replace(top=draws.top + np.log(self.widths[time]))

    def _between_times(self, points: FloatArray, times: IntArray) -> _Draws:
        """Return the draws at points that also have an axis of time, and one of the offset.

        A loud signal's time is known better than the times are spaced, so ln L is interpolated.
        """
        response, offset = response_at(self._pattern(points), points[:, 2]), points[:, 4]
        place = times.size * points[:, 3] - 0.5
        first = np.clip(np.floor(place).astype(int) - 1, 0, times.size - _STENCIL.size)
        weights = np.vander(place - first, _STENCIL.size) @ np.linalg.inv(np.vander(_STENCIL))
        nodes = np.array([self.likelihood(times[first + at], response, offset) for at in _STENCIL])
        logs, highest = np.einsum("ds,sdc->dc", weights.astype(np.float32), nodes), nodes.max(0)
        np.minimum(logs, highest + _MOST_OVERSHOOT * np.maximum(highest, 0), out=logs)
        return _as_draws(logs, offset)


def response_at(pattern: FloatArray, psi: FloatArray) -> FloatArray:
    """Return each pulsar's factor on the wave. `psi` is in units of pi."""
    angle = 2 * math.pi * psi[:, None]
    return pattern[0] * np.cos(angle) + pattern[1] * np.sin(angle)


def _with_neighbours(
    scatter: FloatArray, corners: FloatArray, sides: FloatArray, leads: int
) -> FloatArray:
    """Return each box's scatter, raised to what a ridge from a smaller neighbour would give it.

    A ridge of the width s fills the share (s / S)^2 of a box of the side S. So the large box has
    s / S times the scatter of a small box that the ridge fills. Only the `leads` highest count.
    """
    centres, lent = corners * _FIRST_BOXES + sides[:, None] / 2, _LENT_SHARE * scatter * sides
    raised, order = scatter.copy(), np.argsort(-lent, kind="stable")
    for side in np.unique(sides)[1:]:
        large, small = np.flatnonzero(sides == side), order[sides[order] < side][:leads]
        one, other = (
            KDTree(centres[x], balanced_tree=False, boxsize=_FIRST_BOXES) for x in (large, small)
        )
        # The centre of a smaller box that touches lies within 3/4 of the side, along each axis.
        pairs = one.sparse_distance_matrix(other, 0.76 * side, np.inf, output_type="ndarray")
        np.maximum.at(raised, large[pairs["i"]], lent[small[pairs["j"]]] / side)
    return raised


def _as_draws(logs: np.ndarray, offset: FloatArray) -> _Draws:
    """Return the draws that have these rows of ln L, which are overwritten."""
    top = logs.max(axis=1, keepdims=True)
    logs -= top
    scaled = np.exp(np.maximum(logs, _LOWEST_LOG, out=logs), out=logs)
    return _Draws(top[:, 0].astype(float), scaled, (offset * BINS_PER_CELL).astype(int))


def _binned(draws: _Draws, weights: FloatArray) -> FloatArray:
    """Return ln of the weighted sum of the draws' L, in each bin of the strain."""
    top = draws.top.max()
    in_bin = draws.bin_in_cell == np.arange(BINS_PER_CELL)[:, None]
    sums = (BINS_PER_CELL * in_bin * weights * np.exp(draws.top - top)) @ draws.scaled
    return top + np.log(sums.T.ravel() + 1e-300)
