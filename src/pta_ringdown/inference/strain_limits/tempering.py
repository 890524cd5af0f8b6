"""The mean of a sharply peaked function over the unit cube, by sequential Monte Carlo.

Particles follow the function's power as that rises from 0 to 1 (Del Moral, Doucet & Jasra 2006).
Several populations share the powers and nothing else, so their scatter gives the error.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from pta_ringdown.inference.resampling import resampled
from pta_ringdown.units import FloatArray

_KEPT_SHARE = 0.5  # of the particles, which remain effective after a rise of the power
_MOVES = 16  # of each particle, after each rise
_STEP_RANGE = 0.05, 1.0  # of a move, over the distance between two other particles


def tempered_particles(
    log_function: Callable[[FloatArray], FloatArray],
    shape: tuple[int, int, int],
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Return points whose density follows the function, and each population's ln of its mean.

    The points have the `shape` (populations, particles, axes). The function takes them as rows.
    """
    (populations, count, axes), power = shape, 0.0
    own, points = np.arange(populations)[:, None], rng.random(shape)
    logs = log_function(points.reshape(-1, axes)).reshape(populations, count)
    log_means, (shortest, longest) = np.zeros(populations), np.log(_STEP_RANGE)
    while power < 1:
        rise = _next_rise(logs, 1 - power)
        power = 1.0 if rise == 1 - power else power + rise
        log_means += special.logsumexp(rise * logs, axis=1, b=1 / count)
        chosen = [resampled(weights, rng) for weights in special.softmax(rise * logs, axis=1)]
        points, logs = points[own, chosen], logs[own, chosen]
        for _ in range(_MOVES):
            one, other = points[own, rng.integers(count, size=(2, populations, count))]
            step = np.exp(rng.uniform(shortest, longest, (populations, count, 1)))
            tried = (points + step * (one - other)) % 1  # wrapping keeps the move symmetric
            new = log_function(tried.reshape(-1, axes)).reshape(logs.shape)
            taken = power * (new - logs) > -rng.exponential(size=logs.shape)
            points[taken], logs[taken] = tried[taken], new[taken]
    return points, log_means


def _next_rise(logs: FloatArray, most: float) -> float:
    """Return the rise of the power that leaves the wanted share of effective particles."""

    def excess(rise: float) -> float:
        squares = np.sum(special.softmax(rise * logs, axis=1) ** 2, axis=1)
        return float(np.mean(1 / squares)) / logs.shape[1] - _KEPT_SHARE

    return most if excess(most) >= 0 else optimize.brentq(excess, 0, most, xtol=1e-300, rtol=0.01)
