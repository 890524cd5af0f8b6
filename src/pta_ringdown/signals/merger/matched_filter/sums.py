"""Each pulsar's nine sums for one binary, from which F follows at any position.

A merger has three waves: the real and the imaginary part of H22, and the memory. The sums are the
noise's inner products of the residuals with each, and of the six `PAIRS` of them. They are in
double precision, since the timing model and red noise take all but a small part of a template's
power.

A point is a row of the fields of a `Merger`.
"""

import math
from typing import NamedTuple

import numpy as np

from pta_ringdown.kernels.compiled import double_kernel, inlined
from pta_ringdown.kernels.double_lanes import DOUBLES, fill_doubles, load_doubles, total
from pta_ringdown.kernels.lane_math import sky_frame
from pta_ringdown.kernels.lanes import Floats, aligned_zeros, fma, prefetch, store
from pta_ringdown.noise.least_squares import best_amplitudes, with_ridge
from pta_ringdown.signals.merger.matched_filter.samples import Samples
from pta_ringdown.signals.merger.table import (
    LARGEST_MASS_RATIO,
    LARGEST_SPIN,
    NODES,
    cubics,
    days_per_msun,
    waveform_table,
)
from pta_ringdown.units import FloatArray, IntArray

RA, DEC, MASS, RATIO, SPIN1, SPIN2, TIME = range(7)  # the columns of a point
# After the three sums with the residuals come those of these pairs of waves.
PAIRS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))
_POWER_FLOOR = 1e-11  # of the white-noise power; above rounding, so that F has no spike
_POWERS = [3 + PAIRS.index((wave, wave)) for wave in range(3)]
_POINTS_AT_ONCE = 32  # in one matrix product
_FETCH_LEAD = 1024  # numbers of L, by which reading from memory runs ahead
_RIDGE = 1e-9  # of a wave's power in both polarisations, added to M's diagonal


class Waveforms(NamedTuple):
    """The table's (2, 2) mode and memory with its `cubics`, in a form that kernels can read."""

    degrees: IntArray
    main: FloatArray
    first: IntArray
    matrices: FloatArray
    days_per_msun: float


class Workspace(NamedTuple):
    """The arrays that one evaluation of F reads and writes. Each thread needs its own."""

    samples: Samples
    waveforms: Waveforms
    rising_mjd: FloatArray  # all epochs, in order of time
    rank_in_time: IntArray  # each epoch's index in that order
    chebyshev: FloatArray
    at_nodes: FloatArray
    cell_stops: IntArray  # for each cell of the table, where its run of `rising_mjd` ends
    cubics: FloatArray  # (cells, 3, 4), in total masses since the cell's start
    waves: FloatArray  # in order of time and units of the total mass: the three, and H22's size
    own_waves: FloatArray  # one pulsar's three, padded with zeros, and a row to work in
    lost: FloatArray  # (rows, 3): the waves' products with each pulsar's strong and weak rows
    sums: FloatArray  # (9, pulsars)
    pattern: FloatArray  # (2, pulsars): F+ and Fx
    n: FloatArray  # the network's, for the six templates
    m: FloatArray


def workspace(samples: Samples) -> Workspace:
    """Return a new workspace for these epochs."""
    mjd, counts, table = samples.mjd, np.diff(samples.edges), waveform_table()
    order = np.argsort(mjd, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(order.size)
    return Workspace(
        samples,
        Waveforms(table.degrees, table.main, *cubics(), days_per_msun()),
        mjd[order],
        rank,
        chebyshev=np.ones((3, table.degrees.max() + 1)),
        at_nodes=np.zeros((3, NODES.size)),
        cell_stops=np.zeros(NODES.size, np.int64),
        cubics=np.zeros((NODES.size, 3, 4)),
        waves=np.zeros((4, mjd.size)),
        lost=np.zeros((samples.strong.ranks.sum() + samples.weak.ranks.sum(), 3)),
        own_waves=aligned_zeros((4, (counts.max() // DOUBLES + 2) * DOUBLES), np.float64),
        sums=np.zeros((9, counts.size)),
        pattern=np.zeros((2, counts.size)),
        n=np.zeros(6),
        m=np.zeros((6, 6)),
    )


@double_kernel
def _write_nodes(space: Workspace, point: FloatArray, first: int, stop: int) -> None:
    """Sum the table's Chebyshev series for this binary at these nodes, into `space.at_nodes`."""
    chebyshev, table = space.chebyshev, space.waveforms
    chebyshev[0, 1] = 2 * math.log(point[RATIO]) / math.log(LARGEST_MASS_RATIO) - 1
    chebyshev[1, 1], chebyshev[2, 1] = point[SPIN1] / LARGEST_SPIN, point[SPIN2] / LARGEST_SPIN
    for axis in range(3):
        for k in range(2, chebyshev.shape[1]):
            chebyshev[axis, k] = (
                2 * chebyshev[axis, 1] * chebyshev[axis, k - 1] - chebyshev[axis, k - 2]
            )
    for part in range(3):
        out = space.at_nodes[part, first:stop]
        for node in range(len(out)):
            out[node] = 0
        for term in range(len(table.degrees)):
            i, j, k = table.degrees[term]
            factor = chebyshev[0, i] * chebyshev[1, j] * chebyshev[2, k]
            series = table.main[term, part, first:stop]
            for node in range(len(out)):
                out[node] += factor * series[node]


@double_kernel
def earliest_cell(space: Workspace, point: FloatArray) -> int:
    """Return the cell of the table in which the first epoch lies."""
    mass_days, cell = point[MASS] * space.waveforms.days_per_msun, 0
    while (
        cell < len(NODES) - 1 and point[TIME] + mass_days * NODES[cell + 1] <= space.rising_mjd[0]
    ):
        cell += 1
    return cell


@double_kernel
def write_waves(space: Workspace, point: FloatArray) -> None:
    """Fill `space.waves`. In order of time, each cell of the table is one run of epochs."""
    table, mjd, waves = space.waveforms, space.rising_mjd, space.waves
    mass_days, last = point[MASS] * table.days_per_msun, len(NODES) - 1
    earliest = earliest_cell(space, point)
    _write_nodes(space, point, table.first[earliest], len(NODES))
    start = ringing = space.cell_stops[last - 1] = 0
    for cell in range(earliest, last + 1):
        stop, above = start, len(mjd)
        end_mjd = point[TIME] + mass_days * NODES[cell + 1] if cell < last else np.inf
        while stop < above:
            middle = (stop + above) >> 1
            stop, above = (middle + 1, above) if mjd[middle] < end_mjd else (stop, middle)
        times, origin = mjd[start:stop], point[TIME] + mass_days * NODES[cell]
        for part in range(3):
            a = b = c = d = 0.0
            for k in range(4 if cell < last or part == 2 else 0):
                value = space.at_nodes[part, table.first[cell] + k]
                column = table.matrices[cell, :, k]
                a, b = a + value * column[0], b + value * column[1]
                c, d = c + value * column[2], d + value * column[3]
            out, kept = waves[part, start:stop], space.cubics[cell, part]
            kept[0], kept[1], kept[2], kept[3] = a, b, c, d
            for at in range(len(out)):
                since = (times[at] - origin) / mass_days
                out[at] = a + since * (b + since * (c + since * d))
        space.cell_stops[cell] = stop
        start, ringing = stop, stop if cell < last else ringing
    # Before the last node the two rows hold amplitude and phase; `sky_frame` is a fast cos and sin.
    real, imaginary, amplitude = waves[0], waves[1], waves[3]
    for at in range(ringing):
        cos, sin, _, _ = sky_frame(imaginary[at] * (180 / math.pi), 0.0)
        amplitude[at] = real[at]
        real[at], imaginary[at] = real[at] * cos, -real[at] * sin


@double_kernel
def write_own_waves(space: Workspace, pulsar: int) -> None:
    """Fill `space.own_waves` with the waves at this pulsar's epochs."""
    places = space.rank_in_time[space.samples.edges[pulsar] : space.samples.edges[pulsar + 1]]
    for wave in range(3):
        own, every = space.own_waves[wave], space.waves[wave]
        for at in range(len(places)):
            own[at] = every[np.uintp(places[at])]
        store(own, len(places), fill_doubles(0))


@inlined
def _fetch_ahead(block: np.ndarray, row: int, count: int, at: int) -> None:
    """Ask for the rows after the present pair. The CPU does not foresee two short streams."""
    ahead = (row + 2) * count + 2 * at + _FETCH_LEAD
    prefetch(block, ahead)
    prefetch(block, ahead + DOUBLES)


@double_kernel
def _write_lost(block: np.ndarray, count: int, waves: FloatArray, out: FloatArray) -> None:
    """Write the products of the waves with each row of a flat block, which is `count` long."""
    stride = waves.shape[1]
    for row in range(0, len(out), 2):  # two rows share the loads of the waves
        other = min(row + 1, len(out) - 1)
        a = b = c = d = e = f = fill_doubles(0)
        for at in range(0, count, DOUBLES):
            _fetch_ahead(block, row, count, at)
            u, v = load_doubles(block, row * count + at), load_doubles(block, other * count + at)
            x, y = load_doubles(waves, at), load_doubles(waves, stride + at)
            z = load_doubles(waves, 2 * stride + at)
            a, b, c = fma(u, x, a), fma(u, y, b), fma(u, z, c)
            d, e, f = fma(v, x, d), fma(v, y, e), fma(v, z, f)
        out[row, 0], out[row, 1], out[row, 2] = total(a), total(b), total(c)
        out[other, 0], out[other, 1], out[other, 2] = total(d), total(e), total(f)


@double_kernel
def write_sums(space: Workspace, point: FloatArray) -> None:
    """Fill `space.sums` for the point's binary. Its position does not enter."""
    write_waves(space, point)
    samples, sums, row, in_strong, in_weak = space.samples, space.sums, 0, 0, 0
    x, y, z = space.own_waves[0], space.own_waves[1], space.own_waves[2]
    for pulsar in range(sums.shape[1]):
        first, stop = samples.edges[pulsar], samples.edges[pulsar + 1]
        residual, weight = samples.residual[first:stop], samples.weight[first:stop]
        write_own_waves(space, pulsar)
        rx = ry = rz = xx = xy = xz = yy = yz = zz = 0.0
        for at in range(stop - first):
            a, b, c, r, w = x[at], y[at], z[at], residual[at], weight[at]
            rx, ry, rz = rx + r * a, ry + r * b, rz + r * c
            xx, xy, xz = xx + w * a * a, xy + w * a * b, xz + w * a * c
            yy, yz, zz = yy + w * b * b, yz + w * b * c, zz + w * c * c
        floor = _POWER_FLOOR * (xx + yy + zz)
        strong, weak, count = samples.strong.ranks[pulsar], samples.weak.ranks[pulsar], stop - first
        lost = space.lost[row : row + strong + weak]
        _write_lost(samples.strong.flat[in_strong:], count, space.own_waves, lost[:strong])
        _write_lost(samples.weak.flat[in_weak:], count, space.own_waves, lost[strong:])
        row, in_strong, in_weak = (
            row + len(lost),
            in_strong + strong * count,
            in_weak + weak * count,
        )
        for k in range(len(lost)):
            a, b, c = lost[k, 0], lost[k, 1], lost[k, 2]
            xx, xy, xz = xx - a * a, xy - a * b, xz - a * c
            yy, yz, zz = yy - b * b, yz - b * c, zz - c * c
        for k, value in enumerate((rx, ry, rz, xx + floor, xy, xz, yy + floor, yz, zz + floor)):
            sums[k, pulsar] = value


@double_kernel
def write_pattern(space: Workspace, ra_deg: float, dec_deg: float) -> None:
    """Fill `space.pattern` with the antenna pattern of `physics.antenna`."""
    ra, dec = math.radians(ra_deg), math.radians(dec_deg)
    cos_ra, sin_ra, cos_dec, sin_dec = math.cos(ra), math.sin(ra), math.cos(dec), math.sin(dec)
    directions, plus, cross = space.samples.directions, space.pattern[0], space.pattern[1]
    for at in range(len(plus)):
        x, y, z = directions[0, at], directions[1, at], directions[2, at]
        outward, east = cos_ra * x + sin_ra * y, cos_ra * y - sin_ra * x
        north = cos_dec * z - sin_dec * outward
        scale = (1 + cos_dec * outward + sin_dec * z) / (east * east + north * north + 1e-24)
        plus[at], cross[at] = (north * north - east * east) * scale, 2 * east * north * scale


@double_kernel
def write_network(space: Workspace, ra_deg: float, dec_deg: float) -> None:
    """Fill `space.n` and `space.m` from the sums, for a source at this position."""
    write_pattern(space, ra_deg, dec_deg)
    plus, cross, sums, pulsars = space.pattern[0], space.pattern[1], space.sums, space.sums.shape[1]
    for i in range(3):
        a = b = 0.0
        for at in range(pulsars):
            a, b = a + plus[at] * sums[i, at], b + cross[at] * sums[i, at]
        space.n[i], space.n[3 + i] = a, b
    for k in range(len(PAIRS)):
        (i, j), own, m = PAIRS[k], sums[3 + k], space.m
        a = b = c = 0.0
        for at in range(pulsars):
            a += plus[at] * plus[at] * own[at]
            b += plus[at] * cross[at] * own[at]
            c += cross[at] * cross[at] * own[at]
        m[i, j] = m[j, i] = a
        m[i, 3 + j] = m[3 + j, i] = m[j, 3 + i] = m[3 + i, j] = b
        m[3 + i, 3 + j] = m[3 + j, 3 + i] = c


@double_kernel
def free_fstat(space: Workspace, ra_deg: float, dec_deg: float) -> float:
    """Return F = N^T M^-1 N / 2 of the six free amplitudes. It leaves M triangular."""
    write_network(space, ra_deg, dec_deg)
    n, m, twice = space.n, space.m, 0.0
    for i in range(3):  # so that a lone pulsar's second polarisation gives no spike
        ridge = _RIDGE * (m[i, i] + m[3 + i, 3 + i]) + 1e-200
        m[i, i], m[3 + i, 3 + i] = m[i, i] + ridge, m[3 + i, 3 + i] + ridge
    for i in range(6):
        if m[i, i] > 0:
            twice += n[i] * n[i] / m[i, i]
            for j in range(i + 1, 6):
                factor = m[i, j] / m[i, i]
                n[j] -= factor * n[i]
                for k in range(j, 6):
                    m[j, k] -= factor * m[i, k]
    return twice / 2


@double_kernel
def is_new(rows: FloatArray, row: int, first: int, stop: int) -> bool:
    """Tell whether these columns differ from those of the row before."""
    new = row == 0
    for k in range(first, stop):
        new = new or rows[row, k] != rows[row - 1, k]
    return new


@double_kernel
def write_fstats(space: Workspace, points: FloatArray, out: FloatArray) -> None:
    """Write F at each point to `out`. A point reuses the sums if its binary is the last one's."""
    for row in range(len(points)):
        if is_new(points, row, MASS, points.shape[1]):
            write_sums(space, points[row])
        out[row] = free_fstat(space, points[row, RA], points[row, DEC])


def fstats(space: Workspace, points: FloatArray) -> FloatArray:
    """Return F at each point."""
    out = np.empty(len(points))
    write_fstats(space, np.ascontiguousarray(points), out)
    return out


@double_kernel
def _write_many(space: Workspace, points: FloatArray, sums: FloatArray, waves: Floats) -> None:
    """Write each point's sums, and its waves at all epochs if `waves` has room for any."""
    for row in range(len(points)):
        write_sums(space, points[row])
        for k in range(9):
            for pulsar in range(sums.shape[2]):
                sums[row, k, pulsar] = space.sums[k, pulsar]
        for wave in range(3):
            own, every = waves[row, wave], space.waves[wave]
            for at in range(len(own)):
                own[at] = every[np.uintp(space.rank_in_time[at])]


def rough_sums(space: Workspace, points: FloatArray) -> FloatArray:
    """Return the sums of many binaries, shape (points, 9, pulsars), good enough to rank them.

    The weak rows of L are applied to many waves at once, and wholly in single precision.
    """
    samples, sums = space.samples, np.empty((len(points), *space.sums.shape))
    blocks = samples.weak.blocks(samples.edges)
    space = space._replace(samples=samples._replace(weak=samples.without_low_rank().weak))
    waves = np.empty((_POINTS_AT_ONCE, 3, samples.mjd.size * samples.weak.ranks.any()), np.float32)
    for first in range(0, len(points), _POINTS_AT_ONCE):
        some = sums[first : first + _POINTS_AT_ONCE]
        _write_many(space, points[first : first + _POINTS_AT_ONCE], some, waves)
        products = np.zeros((len(blocks), len(some), 3, 3))
        for at in np.flatnonzero(samples.weak.ranks):
            own = waves[: len(some), :, samples.edges[at] : samples.edges[at + 1]]
            lost = (own.reshape(3 * len(some), -1) @ blocks[at].T).reshape(len(some), 3, -1)
            products[at] = (lost := lost.astype(float)) @ lost.swapaxes(1, 2)
        some[:, 3:] -= products[(..., *np.transpose(PAIRS))].transpose(1, 2, 0)
    sums[:, _POWERS] = np.maximum(sums[:, _POWERS], 0)
    return sums


@double_kernel
def _add_rows(block: np.ndarray, lost: FloatArray, sizes: FloatArray, out: FloatArray) -> None:
    """Add each row of a flat block, times its product with the waves of these sizes.

    The rows are as long as `out`, which must have a spare vector after its end.
    """
    count = len(out)
    for row in range(0, len(lost), 2):
        other, u, v = min(row + 1, len(lost) - 1), 0.0, 0.0
        for wave in range(3):
            u += lost[row, wave] * sizes[wave]
            v += lost[other, wave] * sizes[wave] * (other > row)
        for at in range(0, count, DOUBLES):
            _fetch_ahead(block, row, count, at)
            value = fma(load_doubles(block, row * count + at), u, load_doubles(out, at))
            store(out, at, fma(load_doubles(block, other * count + at), v, value))


@double_kernel
def write_left(space: Workspace, sizes: FloatArray, out: FloatArray) -> None:
    """Write U^T C^-1 (r - h), where h is the waves of the present sums with these `sizes`.

    `sizes` has the shape (3, pulsars).
    """
    samples, waves, row, in_strong, in_weak = space.samples, space.own_waves, 0, 0, 0
    for pulsar in range(sizes.shape[1]):
        first, stop, own = samples.edges[pulsar], samples.edges[pulsar + 1], sizes[:, pulsar]
        residual, weight = samples.residual[first:stop], samples.weight[first:stop]
        left, (a, b, c) = waves[3, : stop - first], (own[0], own[1], own[2])
        write_own_waves(space, pulsar)
        for at in range(len(left)):
            signal = a * waves[0, at] + b * waves[1, at] + c * waves[2, at]
            left[at] = residual[at] - weight[at] * signal
        strong, weak, count = samples.strong.ranks[pulsar], samples.weak.ranks[pulsar], stop - first
        lost = space.lost[row : row + strong + weak]
        _add_rows(samples.strong.flat[in_strong:], lost[:strong], own, left)
        _add_rows(samples.weak.flat[in_weak:], lost[strong:], own, left)
        for at in range(count):
            out[first + at] = left[at]
        row, in_strong, in_weak = (
            row + len(lost),
            in_strong + strong * count,
            in_weak + weak * count,
        )


def without_memory(space: Workspace, point: FloatArray) -> tuple[Samples, float]:
    """Return the samples less the memory of the fit at this point, and that memory's SNR^2 / 2."""
    write_sums(space, point)
    write_network(space, point[RA], point[DEC])
    amplitudes = best_amplitudes(space.n[None], with_ridge(space.m, np.diag(space.m)))[0]
    samples, scale = space.samples, amplitudes[2::3] @ space.pattern  # each pulsar's memory
    sizes, residual = np.outer([0, 0, 1], scale), np.empty(samples.mjd.size)
    write_left(space, sizes, residual)
    return samples._replace(residual=residual), float(scale**2 @ space.sums[8]) / 2
