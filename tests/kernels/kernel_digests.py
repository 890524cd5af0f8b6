"""Prints the lanes in a part, and then digests of what the kernels that work in parts compute."""

import hashlib

import numpy as np
from helpers import white_array

from pta_ringdown import SearchRanges
from pta_ringdown.kernels.lanes import PART
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.search.sky_grid import even_positions
from pta_ringdown.signals.ringdown.epochs import reduce_to_epochs
from pta_ringdown.signals.ringdown.scan.bank import bank_fstat, sky_products
from pta_ringdown.signals.ringdown.scan.mixed_bank import mixed_fstat, mixed_level, sky_modes
from pta_ringdown.signals.ringdown.swarms.fitness import choose_kernel

data, ranges = white_array(1, 37, 100, ragged=True), SearchRanges()
white = choose_kernel(data, ranges)
low, high = (0, -90, 1e-8, 5, 60000), (360, 90, 4e-6, 400, 61400)
points = np.random.default_rng(1).uniform(low, high, (100, 5))
results = [
    [white.fstat(white.new_problem(), point, to_beat) for point in points] for to_beat in (0.0, 1e9)
]
epochs = reduce_to_epochs(data, ranges)
patterns = antenna_pattern(*even_positions(ranges, 32).T, data.directions)
starts, per_day = np.arange(0, epochs.pulsar.size, 20), np.linspace(0.1, 0.2, 15)
level = mixed_level(epochs, sky_modes(patterns, np.ones(37)), starts, 30.0)
results.append(bank_fstat(epochs, sky_products(patterns), starts, per_day, 30.0))
results.append(mixed_fstat(level, per_day))
print(PART, *(hashlib.sha256(np.array(values).tobytes()).hexdigest() for values in results))
