"""The pieces that the F-statistic's kernels share: elementary functions and the antenna pattern."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from pta_ringdown.kernels.compiled import inlined
from pta_ringdown.kernels.lanes import Lanes, add_to_exponent, fma, maximum, negative

# Later samples are left out. Their envelope is below 1.3e-4; 5 would spoil results at SNR 100.
DAMPING_TIMES = 9.0
LOG2_E = float(np.log2(np.e))
# Adding this to a float32 rounds it to an integer, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2**23
# Keeps the squares of envelopes away from denormal numbers, which are slow.
SMALLEST_EXPONENT = -40.0


def _fit(function: Callable[..., Any], degree: int, low: float, high: float) -> tuple[float, ...]:
    """Return the coefficients of a polynomial close to the function, the constant first."""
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
    """Return 2^x for x below 127, and no less than 2^SMALLEST_EXPONENT."""
    x = maximum(x, SMALLEST_EXPONENT)
    rounded = x + _ROUNDER
    return add_to_exponent(_horner(_EXP2, x - (rounded - _ROUNDER)), rounded)


@inlined
def phasor(envelope: Lanes, turns: Lanes) -> tuple[Lanes, Lanes]:
    """Return the envelope times the cosine and the sine of 2 pi turns."""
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
    """Return the cosine and sine of the right ascension, and then of the declination."""
    return (*_cos_sin(ra_deg), *_cos_sin(dec_deg))


@inlined
def antenna(frame: tuple[float, ...], x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """Return F+ and Fx as in `physics.antenna`. Padding with a null vector gives zero."""
    cos_ra, sin_ra, cos_dec, sin_dec = frame
    outward = fma(cos_ra, x, sin_ra * y)
    east, north = fma(cos_ra, y, -sin_ra * x), fma(cos_dec, z, -sin_dec * outward)
    east_squared = east * east
    scale = fma(cos_dec, outward, fma(sin_dec, z, 1)) / (fma(north, north, east_squared) + 1e-13)
    return fma(north, north, negative(east_squared)) * scale, (east + east) * north * scale
