"""The pieces that the F-statistic's kernels share: elementary functions, antenna pattern, solver."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from pta_ringdown.search.compiled import inlined
from pta_ringdown.search.lanes import Lanes, add_to_exponent, fma, maximum, negative

# Later samples are left out. Their envelope is below 1.3e-4; 5 would spoil results at SNR 100.
DAMPING_TIMES = 9.0
# Adding this to a float32 rounds it to an integer, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2**23
# Keeps the squares of envelopes away from denormal numbers, which are slow.
SMALLEST_EXPONENT = -40.0


def _fit(function: Callable[..., Any], degree: int, low: float, high: float) -> tuple[float, ...]:
    fit = Chebyshev.interpolate(function, degree, domain=[low, high]).convert(kind=Polynomial)
    # Rounded, so that the last bits of a platform's cosine do not reach the kernels.
    return tuple(float(f"{coefficient:.9g}") for coefficient in fit.coef)


def _sin_over_turns(squared_turns: Any) -> Any:
    return 2 * np.pi * np.sinc(2 * np.sqrt(squared_turns))


def _cos(squared_turns: Any) -> Any:
    return np.cos(2 * np.pi * np.sqrt(squared_turns))


# The quartics are good to 5e-5, and the others to 3e-8.
_EXP2 = _fit(np.exp2, 4, -0.5, 0.5)
_SIN_OVER_TURNS, _COS = _fit(_sin_over_turns, 4, 0, 0.25), _fit(_cos, 4, 0, 0.25)
_FINE_SIN_OVER_TURNS, _FINE_COS = _fit(_sin_over_turns, 6, 0, 0.25), _fit(_cos, 6, 0, 0.25)


@inlined
def _horner(c: tuple[float, ...], x: Lanes) -> Lanes:
    return fma(fma(fma(fma(c[4], x, c[3]), x, c[2]), x, c[1]), x, c[0])


@inlined
def exp2(x: Lanes) -> Lanes:
    """2^x for x below 127, and no less than 2^SMALLEST_EXPONENT."""
    x = maximum(x, SMALLEST_EXPONENT)
    rounded = x + _ROUNDER
    return add_to_exponent(_horner(_EXP2, x - (rounded - _ROUNDER)), rounded)


@inlined
def phasor(envelope: Lanes, turns: Lanes) -> tuple[Lanes, Lanes]:
    """The envelope times the cosine and the sine of 2 pi turns."""
    fraction = turns - ((turns + _ROUNDER) - _ROUNDER)
    square = fraction * fraction
    return envelope * _horner(_COS, square), envelope * fraction * _horner(_SIN_OVER_TURNS, square)


@inlined
def _sextic(c: tuple[float, ...], x: float) -> float:
    square = x * x
    high = c[4] + c[5] * x + c[6] * square
    return c[0] + c[1] * x + square * (c[2] + c[3] * x + square * high)


@inlined
def _cos_sin(degrees: float) -> tuple[float, float]:
    turns = degrees * (1 / 360)
    turns -= np.rint(turns)
    return _sextic(_FINE_COS, turns * turns), turns * _sextic(_FINE_SIN_OVER_TURNS, turns * turns)


@inlined
def sky_frame(ra_deg: float, dec_deg: float) -> tuple[float, float, float, float]:
    """Cosine and sine of the right ascension, then of the declination."""
    return (*_cos_sin(ra_deg), *_cos_sin(dec_deg))


@inlined
def antenna(frame: tuple[float, ...], x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """F+ and Fx as in `physics.antenna`. Padding with a null vector gives zero."""
    cos_ra, sin_ra, cos_dec, sin_dec = frame
    outward = fma(cos_ra, x, sin_ra * y)
    east, north = fma(cos_ra, y, -sin_ra * x), fma(cos_dec, z, -sin_dec * outward)
    east_squared = east * east
    scale = fma(cos_dec, outward, fma(sin_dec, z, 1)) / (fma(north, north, east_squared) + 1e-13)
    return fma(north, north, negative(east_squared)) * scale, (east + east) * north * scale


@inlined
def half_quadratic_form(n: Any, plus: Any, mixed: Any, cross: Any) -> Any:
    """N^T M^-1 N / 2 by LDL^T, from the (cc, cs, ss) sums of M's ++, +x and xx blocks.

    A ridge just above single-precision rounding keeps M positive, so a singular M gives no spike.
    It lowers a well-conditioned F by about 1e-5 of itself. The second result is the conditioning:
    the smallest pivot over the mean of M's diagonal.
    """
    trace = plus[0] + plus[2] + cross[0] + cross[2]
    ridge, floor = 1 + 1e-5, 1e-7 * trace + 1e-30
    inverse0 = 1 / (plus[0] * ridge + floor)
    l10, l20, l30 = plus[1] * inverse0, mixed[0] * inverse0, mixed[1] * inverse0
    inverse1 = 1 / (plus[2] * ridge + floor - l10 * plus[1])
    m21, m31 = mixed[1] - l20 * plus[1], mixed[2] - l30 * plus[1]
    l21, l31 = m21 * inverse1, m31 * inverse1
    inverse2 = 1 / (cross[0] * ridge + floor - l20 * mixed[0] - l21 * m21)
    m32 = cross[1] - l30 * mixed[0] - l31 * m21
    l32 = m32 * inverse2
    inverse3 = 1 / (cross[2] * ridge + floor - l30 * mixed[1] - l31 * m31 - l32 * m32)
    y1 = n[1] - l10 * n[0]
    y2 = n[2] - l20 * n[0] - l21 * y1
    y3 = n[3] - l30 * n[0] - l31 * y1 - l32 * y2
    form = n[0] * n[0] * inverse0 + y1 * y1 * inverse1 + y2 * y2 * inverse2 + y3 * y3 * inverse3
    largest = max(max(abs(inverse0), abs(inverse1)), max(abs(inverse2), abs(inverse3)))
    return form / 2, 4 / (largest * trace)
