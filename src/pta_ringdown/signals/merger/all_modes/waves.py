"""A merger's nine waves, and the weights with which they make its signal.

Wave 0 is the memory. Waves 2m - 1 and 2m are the real and the imaginary part of the mode whose
azimuthal number is m: (2, 1), (2, 2), (3, 3) and (4, 4). All are in units of the total mass.
A point is a row of the fields of a `Merger`, cos iota and psi.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from pta_ringdown.kernels.compiled import double_kernel
from pta_ringdown.kernels.double_lanes import DOUBLES, load_doubles, swap_pairs
from pta_ringdown.kernels.lane_math import sky_frame
from pta_ringdown.kernels.lanes import aligned_zeros, fma, store
from pta_ringdown.signals.merger.matched_filter.workspace import MASS, RATIO, SPIN1, SPIN2, TIME
from pta_ringdown.signals.merger.table import (
    HIGHER_MODES,
    LARGEST_MASS_RATIO,
    LARGEST_SPIN,
    MEMORY,
    NODES,
    cubics,
    days_per_msun,
    waveform_table,
)
from pta_ringdown.signals.merger.waveform import HARMONICS, from_table_convention
from pta_ringdown.units import FloatArray, IntArray

COS_IOTA, PSI = TIME + 1, TIME + 2  # the columns that follow those of a `Merger`
WAVES, HIGHEST_M = 9, 4
# The series of the table are the three of `Table.main`, and then those of the higher modes.
_MAIN, _HIGHER = 3, 6
# The cubics' columns are the eight waves before they are turned, and then the phase and the memory.
_PHASE_COLUMN, _MEMORY_COLUMN, _COLUMNS = range(DOUBLES, DOUBLES + 3)
_COLUMN_OF_SERIES = (2, _PHASE_COLUMN, _MEMORY_COLUMN, 0, 1, 4, 5, 6, 7)
_HARMONICS = np.array([HARMONICS[mode] for mode in sorted(HARMONICS, key=lambda mode: mode[1])])


class Binary(NamedTuple):
    """The table in a form that kernels can read, and the arrays that describe one binary."""

    degrees: IntArray
    main: FloatArray  # (terms, nodes times series)
    higher: FloatArray
    first: IntArray  # this and the next are `cubics`
    matrices: FloatArray
    days_per_msun: float
    chebyshev: FloatArray
    main_at_nodes: FloatArray
    higher_at_nodes: FloatArray
    node_mjd: FloatArray
    cubics: FloatArray  # (cells, 4, `_COLUMNS`), in days since the cell's start
    turning: FloatArray  # see `_turning_polynomials`


class Waves(NamedTuple):
    """Some epochs, and the waves there. Each pulsar's epochs follow each other."""

    rising_mjd: FloatArray
    places: IntArray  # of those times among the epochs
    memory: FloatArray
    ringing: FloatArray  # (epochs, 8): the other waves, which are written until the ringdown ends
    in_time: FloatArray  # (3, epochs), in order of time: cos and sin of half the phase, and memory


def new_waves(mjd: FloatArray) -> Waves:
    """Return the arrays that `write_waves` fills, for these times."""
    order, ringing = np.argsort(mjd, kind="stable"), aligned_zeros((mjd.size, DOUBLES), np.float64)
    return Waves(mjd[order], order, np.zeros(mjd.size), ringing, np.zeros((3, mjd.size)))


@functools.cache
def _turning_polynomials() -> FloatArray:
    """Return the coefficients of cos(m x) and +-sin(m x) / sin x in cos x: (2, powers, waves)."""
    coefficients = np.zeros((2, HIGHEST_M + 1, DOUBLES))
    for lane in range(DOUBLES):
        m = lane // 2 + 1
        cosine = np.polynomial.Chebyshev.basis(m).convert(kind=np.polynomial.Polynomial)
        coefficients[0, : m + 1, lane] = cosine.coef
        coefficients[1, :m, lane] = (cosine.deriv() / m * (-1) ** lane).coef
    return coefficients


@functools.cache
def _series_by_node() -> tuple[FloatArray, FloatArray]:
    """Return the table's main and higher series with the nodes first, and in our convention."""
    table = waveform_table()
    factors = np.array([from_table_convention(mode) for mode in HIGHER_MODES])
    modes = (table.higher[:, :, 0] + 1j * table.higher[:, :, 1]) * factors[:, None]
    higher = np.ascontiguousarray(modes.swapaxes(1, 2)).view(float)
    return table.main.swapaxes(1, 2).reshape(len(table.main), -1), higher.reshape(len(higher), -1)


def new_binary(higher_modes: bool = True) -> Binary:
    """Return the arrays that `write_waves` fills. Without `higher_modes`, those waves are zero."""
    degrees, (main, higher) = waveform_table().degrees, _series_by_node()
    return Binary(
        degrees,
        main,
        higher if higher_modes else np.zeros_like(higher),
        *cubics(),
        days_per_msun(),
        chebyshev=np.ones((3, degrees.max() + 1)),
        main_at_nodes=np.zeros(NODES.size * _MAIN),
        higher_at_nodes=np.zeros(NODES.size * _HIGHER),
        node_mjd=np.zeros(NODES.size),
        cubics=np.zeros((NODES.size, 4, _COLUMNS)),
        turning=_turning_polynomials(),
    )


@double_kernel
def _sum_series(binary: Binary, series: FloatArray, first: int, stop: int, out: FloatArray) -> None:
    """Sum these columns of a Chebyshev series, into the same columns of `out`."""
    chebyshev, total = binary.chebyshev, out[first:stop]
    for at in range(len(total)):
        total[at] = 0
    for term in range(len(series)):
        i, j, k = binary.degrees[term]
        factor, values = (
            chebyshev[0, i] * chebyshev[1, j] * chebyshev[2, k],
            series[term, first:stop],
        )
        for at in range(len(total)):
            total[at] += factor * values[at]


@double_kernel
def _write_cubics(
    binary: Binary, point: FloatArray, first_mjd: float, last_mjd: float
) -> tuple[int, int]:
    """Fill `binary.cubics` for this point between these times, and return their two cells."""
    chebyshev, mass_days = binary.chebyshev, point[MASS] * binary.days_per_msun
    chebyshev[0, 1] = 2 * math.log(point[RATIO]) / math.log(LARGEST_MASS_RATIO) - 1
    chebyshev[1, 1], chebyshev[2, 1] = point[SPIN1] / LARGEST_SPIN, point[SPIN2] / LARGEST_SPIN
    for axis in range(3):
        own = chebyshev[axis]
        for k in range(2, len(own)):
            own[k] = 2 * own[1] * own[k - 1] - own[k - 2]
    earliest = latest = 0
    for node in range(len(NODES)):
        binary.node_mjd[node] = mjd = point[TIME] + mass_days * NODES[node]
        earliest, latest = (
            node if mjd <= first_mjd else earliest,
            node if mjd <= last_mjd else latest,
        )
    first, stop = binary.first[earliest], binary.first[latest] + 4
    _sum_series(binary, binary.main, first * _MAIN, stop * _MAIN, binary.main_at_nodes)
    _sum_series(binary, binary.higher, first * _HIGHER, stop * _HIGHER, binary.higher_at_nodes)
    rate = 1 / mass_days
    for cell in range(earliest, latest + 1):
        for series in range(_MAIN + _HIGHER):
            a = b = c = d = 0.0
            for k in range(4 if cell < len(NODES) - 1 or series == MEMORY else 0):
                node, column = binary.first[cell] + k, binary.matrices[cell, :, k]
                if series < _MAIN:
                    value = binary.main_at_nodes[node * _MAIN + series]
                else:
                    value = binary.higher_at_nodes[node * _HIGHER + series - _MAIN]
                a, b = a + value * column[0], b + value * column[1]
                c, d = c + value * column[2], d + value * column[3]
            out = binary.cubics[cell, :, _COLUMN_OF_SERIES[series]]
            out[0], out[1], out[2], out[3] = a, b * rate, c * rate**2, d * rate**3
    return earliest, latest


@double_kernel
def _write_ringing(binary: Binary, cell: int, waves: Waves, start: int, stop: int) -> None:
    """Write the eight waves in this cell's run of times. Mode m turns by m / 2 times the phase."""
    cubic, turning, sines = binary.cubics[cell], binary.turning, (HIGHEST_M + 1) * DOUBLES
    a, b = load_doubles(cubic, 0), load_doubles(cubic, _COLUMNS)
    c, d = load_doubles(cubic, 2 * _COLUMNS), load_doubles(cubic, 3 * _COLUMNS)
    times, places, origin = (
        waves.rising_mjd[start:stop],
        waves.places[start:stop],
        binary.node_mjd[cell],
    )
    half_cos, half_sin = waves.in_time[0, start:stop], waves.in_time[1, start:stop]
    for at in range(len(times)):
        since, x = times[at] - origin, half_cos[at]
        value = fma(fma(fma(d, since, c), since, b), since, a)
        cos = fma(load_doubles(turning, 4 * DOUBLES), x, load_doubles(turning, 3 * DOUBLES))
        sin = load_doubles(turning, sines + 3 * DOUBLES)
        for power in (2, 1, 0):
            cos = fma(cos, x, load_doubles(turning, power * DOUBLES))
            sin = fma(sin, x, load_doubles(turning, sines + power * DOUBLES))
        turned = fma(value, cos, swap_pairs(value) * (sin * half_sin[at]))
        store(waves.ringing, DOUBLES * places[at], turned)


@double_kernel
def write_waves(binary: Binary, point: FloatArray, waves: Waves) -> float:
    """Write the nine waves of this point, and return the MJD from which only memory is left."""
    mjd, last, start = waves.rising_mjd, len(NODES) - 1, 0
    earliest, latest = _write_cubics(binary, point, mjd[0], mjd[-1])
    for cell in range(earliest, latest + 1):
        stop, above = start, len(mjd)
        end_mjd = binary.node_mjd[cell + 1] if cell < last else np.inf
        while stop < above:
            middle = (stop + above) >> 1
            stop, above = (middle + 1, above) if mjd[middle] < end_mjd else (stop, middle)
        times, origin = mjd[start:stop], binary.node_mjd[cell]
        for row, column in ((0, _PHASE_COLUMN), (2, _MEMORY_COLUMN)):
            cubic, out = binary.cubics[cell, :, column], waves.in_time[row, start:stop]
            a, b, c, d = cubic[0], cubic[1], cubic[2], cubic[3]
            for at in range(len(times)):
                since = times[at] - origin
                out[at] = a + since * (b + since * (c + since * d))
        if cell < last:
            cos, sin = waves.in_time[0, start:stop], waves.in_time[1, start:stop]
            for at in range(len(times)):  # `sky_frame` is a fast cos and sin
                cos[at], sin[at], _, _ = sky_frame(cos[at] * (90 / math.pi), 0.0)
            _write_ringing(binary, cell, waves, start, stop)
        start = stop
    for at in range(len(mjd)):
        waves.memory[np.uintp(waves.places[at])] = waves.in_time[2, at]
    return binary.node_mjd[last]


@double_kernel
def partner(wave: int) -> int:
    """Return the other wave of the same mode. The memory is its own partner."""
    return ((wave - 1) ^ 1) + 1 if wave else 0


@double_kernel
def write_weights(cos_iota: float, weights: FloatArray) -> None:
    """Write the weights with which the waves make up the nine parts of the signal.

    The parts multiply 1, cos phase, sin phase, cos 2 phase, and so on. With G+ + i Gx the antenna
    pattern times exp(2 i psi), part k is weights[0, k] G+ wave[k] + weights[1, k] Gx
    wave[partner(k)]. The sum times the size of `Merger.strain_at_1_mpc` is `Merger.response`.
    """
    cos, sin = math.sqrt((1 + cos_iota) / 2), math.sqrt((1 - cos_iota) / 2)
    weights[0, 0], weights[1, 0] = -(1 - cos_iota**2) * (17 + cos_iota**2) / 24, 0.0
    for m in range(1, HIGHEST_M + 1):
        factor, own, mirror = _HARMONICS[m - 1, 0], 1.0, 1.0
        for _ in range(int(_HARMONICS[m - 1, 1])):
            own, mirror = own * cos, mirror * sin
        for _ in range(int(_HARMONICS[m - 1, 2])):
            own, mirror = own * sin, mirror * cos
        weights[0, 2 * m - 1], weights[0, 2 * m] = -factor * (own + mirror), factor * (own + mirror)
        weights[1, 2 * m - 1] = weights[1, 2 * m] = factor * (own - mirror)


@double_kernel
def write_pattern(point: FloatArray, directions: FloatArray, pattern: FloatArray) -> None:
    """Write each pulsar's G+ and Gx: the pattern of `physics.antenna`, turned by twice psi."""
    ra, dec = math.radians(point[0]), math.radians(point[1])
    cos_ra, sin_ra, cos_dec, sin_dec = math.cos(ra), math.sin(ra), math.cos(dec), math.sin(dec)
    cos, sin = math.cos(2 * point[PSI]), math.sin(2 * point[PSI])
    for at in range(directions.shape[1]):
        x, y, z = directions[0, at], directions[1, at], directions[2, at]
        outward, east = cos_ra * x + sin_ra * y, cos_ra * y - sin_ra * x
        north = cos_dec * z - sin_dec * outward
        scale = (1 + cos_dec * outward + sin_dec * z) / (east * east + north * north + 1e-24)
        plus, cross = (north * north - east * east) * scale, 2 * east * north * scale
        pattern[0, at], pattern[1, at] = plus * cos - cross * sin, plus * sin + cross * cos


@double_kernel
def write_signals(
    binary: Binary,
    points: FloatArray,
    harmonics: FloatArray,
    times: tuple[FloatArray, IntArray, FloatArray],
    scratch: tuple[Waves, FloatArray, FloatArray, FloatArray],
    out: FloatArray,
) -> None:
    """Write to each row of `out` a point's signal, with its parts times that row of `harmonics`.

    `times` holds the MJDs, the edges of each pulsar's share of them, and the pulsars' directions.
    """
    (mjd, edges, directions), (waves, weights, pattern, factors) = times, scratch
    for row in range(len(points)):
        end_mjd = write_waves(binary, points[row], waves)
        write_weights(points[row, COS_IOTA], weights)
        write_pattern(points[row], directions, pattern)
        for pulsar in range(len(edges) - 1):
            for k in range(WAVES):
                factors[k] = harmonics[row, k] * weights[0, k] * pattern[0, pulsar]
                factors[k] += harmonics[row, partner(k)] * weights[1, k] * pattern[1, pulsar]
            for at in range(edges[pulsar], edges[pulsar + 1]):
                signal = factors[0] * waves.memory[at]
                if mjd[at] < end_mjd:
                    for k in range(DOUBLES):
                        signal += factors[1 + k] * waves.ringing[at, k]
                out[row, at] = signal
