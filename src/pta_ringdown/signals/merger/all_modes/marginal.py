"""A merger's likelihood with its orbital phase and its SNR integrated out.

With z(phase) the matched SNR, and p the prior on the true SNR rho,

    L = mean over phase of the integral of p(rho) exp(rho z - rho^2 / 2) d rho.

The signal has harmonics of the phase up to the fourth, so its power has them up to the eighth.
"""

import math
from typing import NamedTuple

import numpy as np

from pta_ringdown.kernels.compiled import double_kernel
from pta_ringdown.signals.merger.all_modes.products import (
    RESIDUALS,
    ModeProducts,
    write_parts,
    write_sums,
)
from pta_ringdown.signals.merger.all_modes.waves import HIGHEST_M, WAVES
from pta_ringdown.signals.merger.matched_filter.network import is_new
from pta_ringdown.signals.merger.matched_filter.workspace import MASS, TIME
from pta_ringdown.units import FloatArray

LOG_LIKELIHOOD, PHASE, SNR, NORM = range(4)  # the columns of the result
# The trapezoid rule is exact to 1e-3 with four points for each unit of the SNR times the signal's
# root-mean-square harmonic. A drawn phase gets more, so that the samples do not show the grid.
_FEWEST_PHASES, _PHASES_PER_SNR, _MOST_PHASES, _FINER_DRAW = 32, 4, 2**15, 8
_NEGLIGIBLE_LOG = 15  # a phase whose ln L is about this far below the best adds nothing


class PhaseGrid(NamedTuple):
    """The phases, in an order in which the first 2^n are evenly spaced, and what is kept of each.

    `table` holds the logarithm of the integral over the SNR, less z^2 / 2, at the `matched_snr`.
    """

    matched_snr: FloatArray
    table: FloatArray
    phases: FloatArray
    cos: FloatArray
    sin: FloatArray
    power: FloatArray  # (2, 9): the weights of cos and sin of each harmonic in (h|h)
    signed_square: FloatArray  # z |z| at each phase
    cumulative: FloatArray


def phase_grid(matched_snr: FloatArray, log_likelihood: FloatArray) -> PhaseGrid:
    """Return the grid, given ln L with the SNR integrated out at evenly spaced matched SNRs."""
    phases = np.zeros(1)
    while phases.size < _MOST_PHASES:
        phases = np.append(phases, phases + math.pi / phases.size)
    table = log_likelihood - np.maximum(matched_snr, 0) ** 2 / 2  # this interpolates well
    scratch = np.zeros((2, 2 * HIGHEST_M + 1)), np.zeros(phases.size), np.zeros(phases.size)
    return PhaseGrid(matched_snr, table, phases, np.cos(phases), np.sin(phases), *scratch)


@double_kernel
def _write_power(parts: FloatArray, power: FloatArray) -> None:
    """Write (h|h) as a Fourier series in the phase, by the product-to-sum identities."""
    for m in range(power.shape[1]):
        power[0, m] = power[1, m] = 0.0
    for i in range(WAVES):
        for j in range(i, WAVES):
            m, n, half = (i + 1) // 2, (j + 1) // 2, parts[i, j] * (0.5 if i == j else 1.0)
            first_is_sine, second_is_sine = i > 0 and i % 2 == 0, j > 0 and j % 2 == 0
            kind = int(first_is_sine != second_is_sine)
            power[kind, n + m] += -half if first_is_sine and second_is_sine else half
            power[kind, n - m] += -half if first_is_sine and not second_is_sine else half


@double_kernel
def _write_squares(parts: FloatArray, grid: PhaseGrid, count: int) -> None:
    """Write z |z| at the first phases, with Clenshaw's recurrence for both Fourier series."""
    r, c, s, out = parts[RESIDUALS], grid.power[0], grid.power[1], grid.signed_square
    match = r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8]  # tuples stay in registers
    cosines = c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8]
    sines = s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7], s[8]
    for at in range(count):
        cos, sin = grid.cos[at], grid.sin[at]
        a, b, x, y = match[7], 0.0, match[8], 0.0
        for k in (5, 3, 1):
            a, b, x, y = match[k] + 2 * cos * a - b, a, match[k + 1] + 2 * cos * x - y, x
        product = match[0] + cos * a - b + sin * x
        a, b, x, y = cosines[8], 0.0, sines[8], 0.0
        for k in (7, 6, 5, 4, 3, 2, 1):
            a, b, x, y = cosines[k] + 2 * cos * a - b, a, sines[k] + 2 * cos * x - y, x
        out[at] = product * abs(product) / max(cosines[0] + cos * a - b + sin * x, 1e-200)


@double_kernel
def _root(signed_square: float) -> float:
    return math.copysign(math.sqrt(abs(signed_square)), signed_square)


@double_kernel
def _log_likelihood(grid: PhaseGrid, z: float) -> float:
    """Return ln L at this matched SNR, with the true SNR integrated out."""
    nodes, table = grid.matched_snr, grid.table
    place = min((z - nodes[0]) / (nodes[1] - nodes[0]), len(nodes) - 1.001)
    below = int(max(place, 0))  # below the table, ln L falls on a straight line
    return table[below] + (place - below) * (table[below + 1] - table[below]) + max(z, 0) ** 2 / 2


@double_kernel
def _phase_count(parts: FloatArray, loudest_snr: float) -> int:
    """Return how many phases the integral needs: a power of two."""
    power, turning = 1e-300, 0.0
    for k in range(WAVES):
        share = max(parts[k, k], 0) * (0.5 if k else 1.0)
        power, turning = power + share, turning + share * ((k + 1) // 2) ** 2
    count, needed = _FEWEST_PHASES, _PHASES_PER_SNR * loudest_snr * math.sqrt(turning / power)
    while count < min(needed, _MOST_PHASES):
        count *= 2
    return count


@double_kernel
def _integral(grid: PhaseGrid, count: int, keep: bool) -> tuple[float, int]:
    """Return ln L and the index of the best phase. With `keep`, fill `grid.cumulative` too."""
    squares, best, highest = grid.signed_square, 0, -1e300
    for at in range(count):
        if squares[at] > highest:
            best, highest = at, squares[at]
    z = _root(highest)
    top, total = _log_likelihood(grid, z), 0.0
    least = z - _NEGLIGIBLE_LOG / max(top - _log_likelihood(grid, z - 1), 1e-9)
    for at in range(count):
        if squares[at] > least * abs(least):
            total += math.exp(_log_likelihood(grid, _root(squares[at])) - top)
        if keep:
            grid.cumulative[at] = total
    return top + math.log(total / count), best


@double_kernel
def write_marginals(
    space: ModeProducts, grid: PhaseGrid, points: FloatArray, quantiles: FloatArray, out: FloatArray
) -> None:
    """Write for each point ln L, a phase, and at that phase the matched SNR and the signal's norm.

    With no `quantiles` it is the best phase. Uniform ones draw it from its posterior.
    """
    drawing = len(quantiles) > 0
    for row in range(len(points)):
        if is_new(points, row, MASS, TIME + 1):
            write_sums(space, points[row])
        write_parts(space, points[row])
        _write_power(space.parts, grid.power)
        count = _phase_count(space.parts, grid.matched_snr[-1] * (_FINER_DRAW if drawing else 1))
        _write_squares(space.parts, grid, count)
        out[row, LOG_LIKELIHOOD], at = _integral(grid, count, drawing)
        if drawing:
            at, reached = 0, quantiles[row] * grid.cumulative[count - 1]
            while at < count - 1 and grid.cumulative[at] <= reached:
                at += 1
        power, cos, sin = 0.0, 1.0, 0.0
        for m in range(grid.power.shape[1]):
            power += grid.power[0, m] * cos + grid.power[1, m] * sin
            cos, sin = (
                cos * grid.cos[at] - sin * grid.sin[at],
                sin * grid.cos[at] + cos * grid.sin[at],
            )
        out[row, PHASE], out[row, SNR] = grid.phases[at], _root(grid.signed_square[at])
        out[row, NORM] = math.sqrt(max(power, 1e-200))
