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

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.kernels.compiled import double_kernel
from pta_ringdown.kernels.lane_math import sky_frame
from pta_ringdown.noise.least_squares import best_amplitudes, with_ridge
from pta_ringdown.physics.remnant import solar_mass_s
from pta_ringdown.search.epochs import reduce_pulsar
from pta_ringdown.signals.merger.table import (
    LARGEST_MASS_RATIO,
    LARGEST_SPIN,
    NODES,
    cubics,
    waveform_table,
)
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray, IntArray

RA, DEC, MASS, RATIO, SPIN1, SPIN2, TIME = range(7)  # the columns of a point
# After the three sums with the residuals come those of these pairs of waves.
PAIRS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))
_EPOCH_MASSES = 0.3  # samples this close, in units of the lightest mass, share an epoch
_POWER_FLOOR = 1e-11  # of the white-noise power; above rounding, so that F has no spike
_RIDGE = 1e-9  # of a wave's power in both polarisations, added to M's diagonal


def days_per_msun() -> float:
    """Return the Sun's mass as a time, in days."""
    return solar_mass_s() / SECONDS_PER_DAY


class Samples(NamedTuple):
    """The epochs, pulsar after pulsar, as in `search.epochs`."""

    mjd: FloatArray
    edges: IntArray  # of each pulsar's epochs
    residual: FloatArray  # U^T C^-1 r
    weight: FloatArray  # the diagonal part of U^T C^-1 U
    low_rank: FloatArray  # each pulsar's (rank, epochs), flat
    ranks: IntArray
    directions: FloatArray


def reduce_for_mergers(data: PulsarArray, lightest_msun: float) -> Samples:
    """Return the array's epochs, each short enough for the lightest binary searched for."""
    within_days = _EPOCH_MASSES * lightest_msun * days_per_msun()
    parts = (reduce_pulsar(pulsar, within_days) for pulsar in data.pulsars)
    times, residuals, weights, factors = zip(*parts, strict=True)
    return Samples(
        np.concatenate(times),
        np.cumsum([0, *map(len, times)]),
        np.concatenate(residuals),
        np.concatenate(weights),
        np.concatenate([factor.T.ravel() for factor in factors]),
        np.array([factor.shape[1] for factor in factors]),
        np.ascontiguousarray(data.directions),
    )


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
    waves: FloatArray  # (3, epochs) in order of time, in units of the total mass
    own_waves: FloatArray  # of one pulsar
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
        waves=np.zeros((3, mjd.size)),
        own_waves=np.zeros((3, counts.max())),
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
def write_waves(space: Workspace, point: FloatArray) -> None:
    """Fill `space.waves`. In order of time, each cell of the table is one run of epochs."""
    table, mjd, waves = space.waveforms, space.rising_mjd, space.waves
    mass_days, last = point[MASS] * table.days_per_msun, len(NODES) - 1
    earliest = 0
    while earliest < last and point[TIME] + mass_days * NODES[earliest + 1] <= mjd[0]:
        earliest += 1
    _write_nodes(space, point, table.first[earliest], len(NODES))
    start = ringing = 0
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
            out = waves[part, start:stop]
            for at in range(len(out)):
                since = (times[at] - origin) / mass_days
                out[at] = a + since * (b + since * (c + since * d))
        start, ringing = stop, stop if cell < last else ringing
    # Before the last node the two rows hold amplitude and phase; `sky_frame` is a fast cos and sin.
    real, imaginary = waves[0], waves[1]
    for at in range(ringing):
        cos, sin, _, _ = sky_frame(imaginary[at] * (180 / math.pi), 0.0)
        real[at], imaginary[at] = real[at] * cos, -real[at] * sin


@double_kernel
def write_sums(space: Workspace, point: FloatArray) -> None:
    """Fill `space.sums` for the point's binary. Its position does not enter."""
    write_waves(space, point)
    samples, sums, row = space.samples, space.sums, 0
    x, y, z = space.own_waves[0], space.own_waves[1], space.own_waves[2]
    for pulsar in range(len(samples.ranks)):
        first, stop = samples.edges[pulsar], samples.edges[pulsar + 1]
        places = space.rank_in_time[first:stop]
        residual, weight = samples.residual[first:stop], samples.weight[first:stop]
        for at in range(len(places)):
            place = np.uintp(places[at])
            x[at], y[at], z[at] = (
                space.waves[0, place],
                space.waves[1, place],
                space.waves[2, place],
            )
        rx = ry = rz = xx = xy = xz = yy = yz = zz = 0.0
        for at in range(len(places)):
            a, b, c, r, w = x[at], y[at], z[at], residual[at], weight[at]
            rx, ry, rz = rx + r * a, ry + r * b, rz + r * c
            xx, xy, xz = xx + w * a * a, xy + w * a * b, xz + w * a * c
            yy, yz, zz = yy + w * b * b, yz + w * b * c, zz + w * c * c
        floor = _POWER_FLOOR * (xx + yy + zz)
        for _ in range(samples.ranks[pulsar]):
            factor, a, b, c = samples.low_rank[row : row + len(places)], 0.0, 0.0, 0.0
            for at in range(len(factor)):
                a, b, c = a + factor[at] * x[at], b + factor[at] * y[at], c + factor[at] * z[at]
            xx, xy, xz = xx - a * a, xy - a * b, xz - a * c
            yy, yz, zz = yy - b * b, yz - b * c, zz - c * c
            row += len(places)
        for k, value in enumerate((rx, ry, rz, xx + floor, xy, xz, yy + floor, yz, zz + floor)):
            sums[k, pulsar] = value


@double_kernel
def write_network(space: Workspace, ra_deg: float, dec_deg: float) -> None:
    """Fill `space.n` and `space.m` from the sums, with the antenna pattern of `physics.antenna`."""
    ra, dec = math.radians(ra_deg), math.radians(dec_deg)
    cos_ra, sin_ra, cos_dec, sin_dec = math.cos(ra), math.sin(ra), math.cos(dec), math.sin(dec)
    directions, pattern, sums = space.samples.directions, space.pattern, space.sums
    plus, cross, pulsars = pattern[0], pattern[1], sums.shape[1]
    for at in range(pulsars):
        x, y, z = directions[0, at], directions[1, at], directions[2, at]
        outward, east = cos_ra * x + sin_ra * y, cos_ra * y - sin_ra * x
        north = cos_dec * z - sin_dec * outward
        scale = (1 + cos_dec * outward + sin_dec * z) / (east * east + north * north + 1e-24)
        plus[at], cross[at] = (north * north - east * east) * scale, 2 * east * north * scale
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
    """Return F = N^T M^-1 N / 2 of the six free amplitudes. It overwrites N and M."""
    write_network(space, ra_deg, dec_deg)
    n, m, total = space.n, space.m, 0.0
    for i in range(3):  # so that a lone pulsar's second polarisation gives no spike
        ridge = _RIDGE * (m[i, i] + m[3 + i, 3 + i]) + 1e-200
        m[i, i], m[3 + i, 3 + i] = m[i, i] + ridge, m[3 + i, 3 + i] + ridge
    for i in range(6):
        if m[i, i] > 0:
            total += n[i] * n[i] / m[i, i]
            for j in range(i + 1, 6):
                factor = m[i, j] / m[i, i]
                n[j] -= factor * n[i]
                for k in range(j, 6):
                    m[j, k] -= factor * m[i, k]
    return total / 2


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


def without_memory(space: Workspace, point: FloatArray) -> tuple[Samples, float]:
    """Return the samples less the memory of the fit at this point, and that memory's SNR^2 / 2."""
    write_sums(space, point)
    write_network(space, point[RA], point[DEC])
    amplitudes = best_amplitudes(space.n[None], with_ridge(space.m, np.diag(space.m)))[0]
    samples, scale = space.samples, amplitudes[2::3] @ space.pattern  # each pulsar's memory
    memory = space.waves[2, space.rank_in_time] * np.repeat(scale, np.diff(samples.edges))
    pieces = zip(low_rank_blocks(samples), np.split(memory, samples.edges[1:-1]), strict=True)
    lost = np.concatenate([block @ piece @ block for block, piece in pieces])
    residual = samples.residual - samples.weight * memory + lost
    return samples._replace(residual=residual), float(scale**2 @ space.sums[8]) / 2


def low_rank_blocks(samples: Samples) -> list[FloatArray]:
    """Return each pulsar's L^T, shape (rank, epochs)."""
    counts = np.diff(samples.edges)
    flat = np.split(samples.low_rank, np.cumsum(samples.ranks * counts)[:-1])
    return [block.reshape(-1, count) for block, count in zip(flat, counts, strict=True)]
