"""The noise's inner products of a merger's nine parts with each other and with the residuals.

Each pulsar's products of the nine waves depend on the binary alone. The position and the
orientation enter afterwards, so that a scan of those needs the waves once.
"""

from typing import NamedTuple

import numpy as np

from pta_ringdown.kernels.compiled import double_kernel
from pta_ringdown.kernels.double_lanes import DOUBLES, fill_doubles, load_doubles
from pta_ringdown.kernels.lanes import fma, store
from pta_ringdown.noise.least_squares import RIDGE
from pta_ringdown.signals.merger.all_modes.waves import (
    COS_IOTA,
    WAVES,
    Binary,
    Waves,
    new_binary,
    new_waves,
    partner,
    write_pattern,
    write_waves,
    write_weights,
)
from pta_ringdown.signals.merger.matched_filter.samples import Samples
from pta_ringdown.units import FloatArray

RESIDUALS = WAVES  # the row of the products with the residuals, after those with the waves
_SIZE = (WAVES + 1) * WAVES


class ModeProducts(NamedTuple):
    """The arrays that one likelihood reads and writes."""

    samples: Samples
    binary: Binary
    waves: Waves
    projected: FloatArray  # (2, 9): two rows of L^T of the waves, for the Woodbury correction
    sums: FloatArray  # (pulsars, 10 x 9)
    pattern: FloatArray
    weights: FloatArray
    network: FloatArray  # the sums times G+ G+, G+ Gx and Gx Gx; for the residuals, G+ and Gx
    parts: FloatArray  # (10, 9): the result, in the upper triangle and the last row


def new_products(samples: Samples, higher_modes: bool) -> ModeProducts:
    """Return new arrays for these epochs, whose low-rank part must all be `strong`."""
    pulsars = samples.edges.size - 1
    return ModeProducts(
        samples,
        new_binary(higher_modes),
        new_waves(samples.mjd),
        projected=np.zeros((2, WAVES)),
        sums=np.zeros((pulsars, _SIZE)),
        pattern=np.zeros((2, pulsars)),
        weights=np.zeros((2, WAVES)),
        network=np.zeros((3, _SIZE)),
        parts=np.zeros((WAVES + 1, WAVES)),
    )


@double_kernel
def _write_white(space: ModeProducts, first: int, quiet: int, stop: int, sums: FloatArray) -> None:
    """Write one pulsar's sums in white noise alone. From `quiet` on there is only memory."""
    samples, ringing = space.samples, space.waves.ringing[first:quiet]
    residual, weight = samples.residual[first:stop], samples.weight[first:stop]
    memory = space.waves.memory[first:stop]
    a = b = c = d = e = f = g = h = with_memory = with_residuals = fill_doubles(0)
    for at in range(len(ringing)):
        x, waves = ringing[at], load_doubles(ringing, DOUBLES * at)
        weighted = waves * weight[at]
        a, b = fma(weighted, x[0], a), fma(weighted, x[1], b)
        c, d = fma(weighted, x[2], c), fma(weighted, x[3], d)
        e, f = fma(weighted, x[4], e), fma(weighted, x[5], f)
        g, h = fma(weighted, x[6], g), fma(weighted, x[7], h)
        with_memory = fma(weighted, memory[at], with_memory)
        with_residuals = fma(waves, residual[at], with_residuals)
    for i, row in enumerate((with_memory, a, b, c, d, e, f, g, h, with_residuals)):
        store(sums, i * WAVES + 1, row)
    power = match = 0.0
    for at in range(len(memory)):
        power, match = power + weight[at] * memory[at] ** 2, match + residual[at] * memory[at]
    sums[0], sums[RESIDUALS * WAVES] = power, match
    for i in range(WAVES):
        sums[i * WAVES + i] *= 1 + RIDGE


@double_kernel
def _subtract_rows(
    space: ModeProducts, block: FloatArray, first: int, quiet: int, stop: int, sums: FloatArray
) -> None:
    """Subtract the Woodbury correction from one pulsar's sums, given its flat block of L^T."""
    ringing, memory = space.waves.ringing[first:quiet], space.waves.memory[first:stop]
    projected, count = space.projected, stop - first
    for start in range(0, len(block), 2 * count):  # two rows share the loads of the waves
        has_second = start + count < len(block)
        upper, lower = block[start:], block[start + count * has_second :]
        a = b = c = d = fill_doubles(0)  # two sums for each row, so that neither waits
        for pair in range(len(ringing) // 2):
            at = np.uintp(2 * pair)
            even, odd = (
                load_doubles(ringing, DOUBLES * at),
                load_doubles(ringing, DOUBLES * (at + 1)),
            )
            a, b = fma(even, upper[at], a), fma(odd, upper[at + np.uintp(1)], b)
            c, d = fma(even, lower[at], c), fma(odd, lower[at + np.uintp(1)], d)
        if len(ringing) % 2:
            final = len(ringing) - 1
            even = load_doubles(ringing, DOUBLES * final)
            a, c = fma(even, upper[final], a), fma(even, lower[final], c)
        u = v = 0.0
        for epoch in range(count):
            u, v = u + upper[epoch] * memory[epoch], v + lower[epoch] * memory[epoch]
        a, c = a + b, (c + d) * np.float64(has_second)
        projected[0, 0], projected[1, 0] = u, v * has_second
        store(projected, 1, a)
        store(projected, WAVES + 1, c)
        sums[0] -= projected[0, 0] ** 2 + projected[1, 0] ** 2
        for i in range(WAVES):
            row = fma(
                a, -projected[0, i], fma(c, -projected[1, i], load_doubles(sums, i * WAVES + 1))
            )
            store(sums, i * WAVES + 1, row)


@double_kernel
def write_sums(space: ModeProducts, point: FloatArray) -> None:
    """Fill `space.sums` for the point's binary."""
    samples, row = space.samples, 0
    end_mjd = write_waves(space.binary, point, space.waves)
    for pulsar in range(len(space.sums)):
        first, stop, sums = samples.edges[pulsar], samples.edges[pulsar + 1], space.sums[pulsar]
        quiet, mjd = first, samples.mjd[first:stop]
        for at in range(len(mjd)):
            quiet += mjd[at] < end_mjd
        block = samples.strong.flat[row : row + samples.strong.ranks[pulsar] * len(mjd)]
        _write_white(space, first, quiet, stop, sums)
        _subtract_rows(space, block, first, quiet, stop, sums)
        row += len(block)
        for i in range(1, WAVES):
            sums[i * WAVES] = sums[i]


@double_kernel
def write_parts(space: ModeProducts, point: FloatArray) -> None:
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
