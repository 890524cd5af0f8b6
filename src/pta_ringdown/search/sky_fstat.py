"""F at many positions, for any signal model. The position enters after each pulsar's sums."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.noise.least_squares import RIDGE, fstat_of_sums, with_ridge
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray

_CELLS = 2**15  # positions times points at a time, to stay in the CPU's cache
_WAVE_CELLS = 2**21  # points times samples that are whitened at a time


def fstat_on_sky(data: PulsarArray, points: Sequence[Signal], sky_deg: FloatArray) -> FloatArray:
    """Return F of each point moved to each row of (ra_deg, dec_deg), shape (positions, points)."""
    data = data.for_signal(points[0])
    step = max(_WAVE_CELLS // data.mjd.size, 1)
    sums = [_pulsar_sums(data, points[at : at + step]) for at in range(0, len(points), step)]
    n, m = (np.concatenate(part, axis=-1) for part in zip(*sums, strict=True))
    pieces = np.array_split(sky_deg, -(-len(sky_deg) * len(data.pulsars) // _WAVE_CELLS))
    patterns = (antenna_pattern(sky[:, 0], sky[:, 1], data.directions) for sky in pieces)
    return np.vstack([fstat_of_patterns(pattern, n, m) for pattern in patterns])


def fstat_at_points(data: PulsarArray, points: Sequence[Signal]) -> FloatArray:
    """Return F of each point at its own position."""
    values, step = [np.empty(0)], max(_WAVE_CELLS // data.mjd.size, 1)
    for some in (points[at : at + step] for at in range(0, len(points), step)):
        ra_deg, dec_deg = np.transpose([(point.ra_deg, point.dec_deg) for point in some])
        pattern = antenna_pattern(ra_deg, dec_deg, data.directions)
        sums = _pulsar_sums(data.for_signal(some[0]), some)
        values.append(fstat_of_own_patterns(pattern, *sums))
    return np.concatenate(values)


def fstat_of_patterns(pattern: FloatArray, n: FloatArray, m: FloatArray) -> FloatArray:
    """Return F of each point's sums under each position's antenna pattern: (positions, points).

    N has the shape (waves, pulsars, points), and M has the first axis twice.
    """
    pieces = np.array_split(pattern, -(-pattern.shape[1] * n.shape[-1] // _CELLS), axis=1)
    return np.vstack([_network_fstat(piece, n, m) for piece in pieces])


def fstat_of_own_patterns(pattern: FloatArray, n: FloatArray, m: FloatArray) -> FloatArray:
    """Return F of each point's sums under its own antenna pattern."""
    size = 2 * len(n)
    n = np.einsum("axp,ipx->xai", pattern, n).reshape(1, -1, size)
    m = np.einsum("axp,bxp,ijpx->xaibj", pattern, pattern, m).reshape(-1, size, size)
    return fstat_of_sums(n, with_ridge(m, np.einsum("xii->x", m)[:, None, None]))[0]


def _pulsar_sums(data: PulsarArray, points: Sequence[Signal]) -> tuple[FloatArray, FloatArray]:
    """Return each pulsar's N, shape (waves, pulsars, points), and M, with the first axis twice."""
    waves = np.stack([p.as_seen_at(data.distinct_mjd).waves(data.mjd) for p in points], axis=1)
    whitened = data.whiten(waves.reshape(-1, data.mjd.size)).reshape(waves.shape)
    starts = np.cumsum(data.counts) - data.counts

    def by_pulsar(values: FloatArray) -> FloatArray:
        return np.add.reduceat(values, starts, axis=-1).swapaxes(-1, -2)

    power = by_pulsar(np.sum((waves / data.sigma_s) ** 2, axis=0))
    m = by_pulsar(whitened[:, None] * whitened)
    m += np.multiply.outer(np.eye(len(waves)), RIDGE * power)
    return by_pulsar(whitened * data.whiten(data.residual_s)), m


def _network_fstat(pattern: FloatArray, n: FloatArray, m: FloatArray) -> FloatArray:
    """Return N^T M^-1 N / 2 by Gaussian elimination, for all positions and points at once."""
    blocks = {
        (a, b, i, j): (pattern[a] * pattern[b]) @ m[i, j]
        for a, b in combinations_with_replacement(range(2), 2)
        for i, j in combinations_with_replacement(range(len(n)), 2)
    }
    templates = list(product(range(2), range(len(n))))
    vector = [pattern[a] @ n[i] for a, i in templates]
    upper = [
        [blocks[a, b, min(i, j), max(i, j)] for b, j in templates[row:]]
        for row, (a, i) in enumerate(templates)
    ]
    floor = RIDGE * sum(row[0] for row in upper) + np.finfo(float).tiny
    total = np.zeros_like(floor)
    for at, row in enumerate(upper):
        inverse = 1 / (np.maximum(row[0], 0) + floor)
        total += vector[at] ** 2 * inverse
        for step in range(1, len(row)):
            factor = row[step] * inverse
            vector[at + step] -= factor * vector[at]
            pairs = zip(upper[at + step], row[step:], strict=True)
            upper[at + step] = [entry - factor * above for entry, above in pairs]
    return total / 2
