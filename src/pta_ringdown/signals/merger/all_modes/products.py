"""The noise's inner products of a merger's nine parts with each other and with the residuals.

Each pulsar's products of the nine waves depend on the binary alone. The position and the
orientation enter afterwards, so that a sky map needs the waves once.
"""

from typing import NamedTuple

import numpy as np

from pta_ringdown.kernels.compiled import double_kernel
from pta_ringdown.signals.merger.all_modes.waves import (
    COS_IOTA,
    WAVES,
    Binary,
    new_binary,
    partner,
    write_cubics,
    write_pattern,
    write_waves,
    write_weights,
)
from pta_ringdown.signals.merger.matched_filter.sums import Samples
from pta_ringdown.units import FloatArray

RESIDUALS = WAVES  # the row of the products with the residuals, after those with the waves
_POWER_FLOOR = 1e-11  # of a wave's power in white noise; above rounding, so that none is negative
_SIZE = (WAVES + 1) * WAVES


class Products(NamedTuple):
    """The arrays that one likelihood reads and writes."""

    samples: Samples
    span_mjd: tuple[float, float]
    binary: Binary
    waves: FloatArray  # of one pulsar
    weighted: FloatArray  # one of them, times the samples' weights
    lost: FloatArray  # their products with one row of the noise's low-rank part
    sums: FloatArray  # (pulsars, 10 x 9)
    pattern: FloatArray
    weights: FloatArray
    network: FloatArray  # the sums times G+ G+, G+ Gx and Gx Gx; for the residuals, G+ and Gx
    parts: FloatArray  # (10, 9): the result, in the upper triangle and the last row


def new_products(samples: Samples, higher_modes: bool) -> Products:
    """Return new arrays for these epochs."""
    longest, pulsars = np.diff(samples.edges).max(), samples.ranks.size
    return Products(
        samples,
        (float(samples.mjd.min()), float(samples.mjd.max())),
        new_binary(higher_modes),
        waves=np.zeros((WAVES + 1, longest)),
        weighted=np.zeros(longest),
        lost=np.zeros(WAVES),
        sums=np.zeros((pulsars, _SIZE)),
        pattern=np.zeros((2, pulsars)),
        weights=np.zeros((2, WAVES)),
        network=np.zeros((3, _SIZE)),
        parts=np.zeros((WAVES + 1, WAVES)),
    )


@double_kernel
def _write_dots(series: FloatArray, waves: FloatArray, ringing: int, out: FloatArray) -> None:
    """Write the series' dot product with each wave. Only the memory lasts beyond `ringing`."""
    a = b = c = d = e = f = g = h = memory = 0.0
    for at in range(ringing):
        x = series[at]
        a, b = a + x * waves[1, at], b + x * waves[2, at]
        c, d = c + x * waves[3, at], d + x * waves[4, at]
        e, f = e + x * waves[5, at], f + x * waves[6, at]
        g, h = g + x * waves[7, at], h + x * waves[8, at]
    for at in range(len(series)):
        memory += series[at] * waves[0, at]
    out[0], out[1], out[2], out[3], out[4] = memory, a, b, c, d
    out[5], out[6], out[7], out[8] = e, f, g, h


@double_kernel
def write_sums(space: Products, point: FloatArray) -> None:
    """Fill `space.sums` for the point's binary."""
    samples, waves, lost, row = space.samples, space.waves, space.lost, 0
    write_cubics(space.binary, point, space.span_mjd[0], space.span_mjd[1])
    for pulsar in range(len(samples.ranks)):
        first, stop, sums = samples.edges[pulsar], samples.edges[pulsar + 1], space.sums[pulsar]
        ringing = write_waves(space.binary, samples.mjd[first:stop], waves)
        _write_dots(samples.residual[first:stop], waves, ringing, sums[RESIDUALS * WAVES :])
        weight = samples.weight[first:stop]
        for i in range(WAVES):
            weighted = space.weighted[: ringing if i else stop - first]
            for at in range(len(weighted)):
                weighted[at] = weight[at] * waves[i, at]
            _write_dots(weighted, waves, ringing, sums[i * WAVES :])
            sums[i * WAVES + i] *= 1 + _POWER_FLOOR
        for _ in range(samples.ranks[pulsar]):
            _write_dots(samples.low_rank[row : row + stop - first], waves, ringing, lost)
            row += stop - first
            for i in range(WAVES):
                value = lost[i]
                for j in range(WAVES):
                    sums[i * WAVES + j] -= value * lost[j]


@double_kernel
def write_parts(space: Products, point: FloatArray) -> None:
    """Fill `space.parts` from the sums, for the point's position and orientation."""
    write_pattern(point, space.samples.directions, space.pattern)
    write_weights(point[COS_IOTA], space.weights)
    plus, mixed, cross = space.network[0], space.network[1], space.network[2]
    for at in range(_SIZE):
        plus[at] = mixed[at] = cross[at] = 0.0
    for pulsar in range(len(space.sums)):
        sums, x, y = space.sums[pulsar], space.pattern[0, pulsar], space.pattern[1, pulsar]
        for at in range(RESIDUALS * WAVES):
            value = sums[at]
            plus[at] += x * x * value
            mixed[at] += x * y * value
            cross[at] += y * y * value
        for at in range(RESIDUALS * WAVES, _SIZE):
            plus[at], cross[at] = plus[at] + x * sums[at], cross[at] + y * sums[at]
    a, b = space.weights[0], space.weights[1]
    for i in range(WAVES):
        own, other, last = i * WAVES, partner(i) * WAVES, RESIDUALS * WAVES
        space.parts[RESIDUALS, i] = a[i] * plus[last + i] + b[i] * cross[last + partner(i)]
        for j in range(i, WAVES):
            value = a[i] * (a[j] * plus[own + j] + b[j] * mixed[own + partner(j)])
            value += b[i] * (a[j] * mixed[other + j] + b[j] * cross[other + partner(j)])
            space.parts[i, j] = value
