"""The gradient of a merger's F, which costs about as much as one further F.

F is the top of (r|h) - (h|h) / 2 over the amplitudes, so they may be held: dF = (r - h | dh). One
pass gives C^-1 (r - h) at every epoch. The chain rule then runs backwards through the cubics and
the Chebyshev series that made the waves.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pta_ringdown.kernels.compiled import double_kernel
from pta_ringdown.signals.merger.matched_filter.network import free_fstat, write_pattern
from pta_ringdown.signals.merger.matched_filter.sums import PAIRS, write_left
from pta_ringdown.signals.merger.matched_filter.workspace import (
    DEC,
    MASS,
    RA,
    RATIO,
    SPIN1,
    SPIN2,
    TIME,
    Workspace,
    earliest_cell,
)
from pta_ringdown.signals.merger.table import (
    AMPLITUDE,
    LARGEST_MASS_RATIO,
    LARGEST_SPIN,
    MEMORY,
    NODES,
    PHASE,
)
from pta_ringdown.units import FloatArray

_SKY_STEP_DEG = 1e-6  # of a central difference of the antenna pattern


class Derivatives(NamedTuple):
    """The arrays that one gradient writes. Those named `by_` hold derivatives of F."""

    amplitudes: FloatArray  # (2, 3), of the six templates
    sizes: FloatArray  # (3, pulsars), of the waves in each pulsar
    left: FloatArray  # U^T C^-1 (r - h)
    by_size: FloatArray  # (3, pulsars)
    by_wave: FloatArray  # (3, epochs), in order of time
    by_node: FloatArray  # (3, nodes)
    chebyshev: FloatArray  # the derivatives of the polynomials


def derivatives_for(space: Workspace) -> Derivatives:
    """Return new arrays for this workspace."""
    epochs, pulsars = space.rising_mjd.size, space.sums.shape[1]
    shapes: tuple[Any, ...] = (
        (2, 3),
        (3, pulsars),
        epochs,
        (3, pulsars),
        (3, epochs),
        space.at_nodes.shape,
    )
    return Derivatives(*map(np.zeros, (*shapes, space.chebyshev.shape)))


@double_kernel
def _write_sizes(space: Workspace, work: Derivatives, point: FloatArray) -> None:
    """Fit the amplitudes, and fill `work.sizes` and `work.by_size`."""
    free_fstat(space, point[RA], point[DEC])
    n, m, a = space.n, space.m, work.amplitudes
    for i in range(5, -1, -1):
        rest = n[i]
        for j in range(i + 1, 6):
            rest -= m[i, j] * a[j // 3, j % 3]
        a[i // 3, i % 3] = rest / m[i, i] if m[i, i] > 0 else 0.0
    for pulsar in range(space.sums.shape[1]):
        sums, sizes, by_size = space.sums[:, pulsar], work.sizes[:, pulsar], work.by_size[:, pulsar]
        for i in range(3):
            sizes[i] = space.pattern[0, pulsar] * a[0, i] + space.pattern[1, pulsar] * a[1, i]
            by_size[i] = sums[i]
        for k in range(len(PAIRS)):
            i, j = PAIRS[k]
            by_size[i] -= sums[3 + k] * sizes[j]
            by_size[j] -= sums[3 + k] * sizes[i] * (i != j)


@double_kernel
def _with_pattern_at(space: Workspace, work: Derivatives, ra_deg: float, dec_deg: float) -> float:
    """Return the part of F that is linear in the antenna pattern, with that at this position."""
    write_pattern(space, ra_deg, dec_deg)
    total = 0.0
    for polarisation in range(2):
        for wave in range(3):
            pattern, by_size, part = space.pattern[polarisation], work.by_size[wave], 0.0
            for pulsar in range(len(pattern)):
                part += pattern[pulsar] * by_size[pulsar]
            total += work.amplitudes[polarisation, wave] * part
    return total


@double_kernel
def _write_by_wave(space: Workspace, work: Derivatives) -> None:
    """Fill `work.by_wave` with the derivatives by H22's amplitude, its phase and the memory."""
    write_left(space, work.sizes, work.left)
    edges, by_wave = space.samples.edges, work.by_wave
    for pulsar in range(len(edges) - 1):
        a, b, c = work.sizes[0, pulsar], work.sizes[1, pulsar], work.sizes[2, pulsar]
        for at in range(edges[pulsar], edges[pulsar + 1]):
            place, left = np.uintp(space.rank_in_time[at]), work.left[at]
            by_wave[0, place], by_wave[1, place], by_wave[2, place] = a * left, b * left, c * left
    real, imaginary, amplitude = space.waves[0], space.waves[1], space.waves[3]
    for at in range(space.cell_stops[-2]):
        by_real, by_imaginary = by_wave[0, at], by_wave[1, at]
        by_wave[AMPLITUDE, at] = (by_real * real[at] + by_imaginary * imaginary[at]) / amplitude[at]
        by_wave[PHASE, at] = by_real * imaginary[at] - by_imaginary * real[at]


@double_kernel
def _through_cubics(
    space: Workspace, work: Derivatives, point: FloatArray, out: FloatArray
) -> None:
    """Fill `work.by_node`, and write the derivatives by ln(total mass) and by the merger time."""
    table, last, start = space.waveforms, len(NODES) - 1, 0
    mass_days, by_log_mass, by_shift = point[MASS] * table.days_per_msun, 0.0, 0.0
    for part in range(3):
        for node in range(len(NODES)):
            work.by_node[part, node] = 0.0
    for cell in range(earliest_cell(space, point), last + 1):
        stop, origin = space.cell_stops[cell], point[TIME] + mass_days * NODES[cell]
        for part in range(0 if cell < last else MEMORY, 3):
            times, by_value = space.rising_mjd[start:stop], work.by_wave[part, start:stop]
            m0 = m1 = m2 = m3 = 0.0  # the derivatives by the cubic's coefficients
            for at in range(len(times)):
                since, x = (times[at] - origin) / mass_days, by_value[at]
                m0, m1, m2, m3 = m0 + x, m1 + x * since, m2 + x * since**2, m3 + x * since**3
            for k in range(4):
                column = table.matrices[cell, :, k]
                by_node = m0 * column[0] + m1 * column[1] + m2 * column[2] + m3 * column[3]
                work.by_node[part, table.first[cell] + k] += by_node
            c = space.cubics[cell, part]
            shift = c[1] * m0 + 2 * c[2] * m1 + 3 * c[3] * m2
            by_log_mass -= c[1] * m1 + 2 * c[2] * m2 + 3 * c[3] * m3 + NODES[cell] * shift
            by_shift -= shift
        start = stop
    out[MASS], out[TIME] = by_log_mass, by_shift / mass_days


@double_kernel
def _through_series(
    space: Workspace, work: Derivatives, point: FloatArray, out: FloatArray
) -> None:
    """Write the derivatives by the mass ratio and the spins."""
    table, t, slopes = space.waveforms, space.chebyshev, work.chebyshev
    for axis in range(3):
        slopes[axis, 1] = 1.0
        for k in range(2, t.shape[1]):
            own = slopes[axis]
            own[k] = 2 * t[axis, k - 1] + 2 * t[axis, 1] * own[k - 1] - own[k - 2]
    first, a, b, c = table.first[earliest_cell(space, point)], 0.0, 0.0, 0.0
    for term in range(len(table.degrees)):
        by_term = 0.0
        for part in range(3):
            series, by_node = table.main[term, part, first:], work.by_node[part, first:]
            for node in range(len(series)):
                by_term += series[node] * by_node[node]
        i, j, k = table.degrees[term]
        a += by_term * slopes[0, i] * t[1, j] * t[2, k]
        b += by_term * t[0, i] * slopes[1, j] * t[2, k]
        c += by_term * t[0, i] * t[1, j] * slopes[2, k]
    out[RATIO] = 2 * a / (point[RATIO] * math.log(LARGEST_MASS_RATIO))
    out[SPIN1], out[SPIN2] = b / LARGEST_SPIN, c / LARGEST_SPIN


@double_kernel
def write_gradient(space: Workspace, work: Derivatives, point: FloatArray, out: FloatArray) -> None:
    """Write F's derivative by each column of the point, but by the logarithm of its total mass.

    The sums in `space` must be this point's.
    """
    _write_sizes(space, work, point)
    for axis in (RA, DEC):
        out[axis] = 0.0
        for step in (-_SKY_STEP_DEG, _SKY_STEP_DEG):
            ra, dec = point[RA] + step * (axis == RA), point[DEC] + step * (axis == DEC)
            out[axis] += _with_pattern_at(space, work, ra, dec) / (2 * step)
    _write_by_wave(space, work)
    _through_cubics(space, work, point, out)
    _through_series(space, work, point, out)
