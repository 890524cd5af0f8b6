import numpy as np
import pytest
from scipy import stats

from pta_ringdown import (
    SwarmSettings,
)
from pta_ringdown.kernels.compiled import kernel
from pta_ringdown.search.swarm import Box, _initial_swarm, run_swarm


@kernel
def standard_function(which, x, to_beat):
    """Minus the sphere, Rosenbrock's and Rastrigin's functions, and a slope; each peaks at 1."""
    total = 0.0
    for k in range(len(x)):
        d = x[k] - 1
        if which == 0:
            total += d * d
        elif which == 1:
            total += d * d + (100 * (x[k] - x[k - 1] ** 2) ** 2 if k else 0)
        elif which == 2:
            total += d * d + 10 - 10 * np.cos(2 * np.pi * d)
        else:
            total -= d
    return -total


def box(low, high, dimensions, log_start=False, log_scale=False):
    return Box(
        *(np.full(dimensions, value) for value in (float(low), float(high), log_start, log_scale))
    )


@pytest.mark.parametrize(
    ("which", "space"),
    [
        (0, box(-5, 5, 5)),
        (1, box(-5, 5, 2)),
        (2, box(-5, 5, 3)),
        (3, box(-5, 1, 2)),
        (0, box(1e-3, 1e3, 3, True, True)),
    ],
)
def test_the_swarm_solves_standard_functions(which, space):
    point, value = run_swarm(
        standard_function, which, space, SwarmSettings(), np.random.default_rng(1)
    )
    assert point == pytest.approx(1, abs=0.01)
    assert -1e-3 < value <= 0


def test_particles_start_log_uniform():
    swarm = _initial_swarm(
        box(1, 1000, 1, True), SwarmSettings(particles=2000), np.random.default_rng(1)
    )
    assert stats.kstest(1 + 999 * swarm.position[0], stats.loguniform(1, 1000).cdf).pvalue > 0.001
    assert swarm.ring[0].tolist() == [0, 1999, 1]
