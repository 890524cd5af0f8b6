"""Synthetic millisecond pulsars, in place of the SKA catalog of Smits et al. (2009)."""

from dataclasses import dataclass

import numpy as np

from pta_ringdown.data.catalog import Catalog, galactic_catalog
from pta_ringdown.errors import InputError
from pta_ringdown.simulate.streams import keyed_rng

_DRAWS = 100_000
_MOST_ROUNDS = 200


@dataclass(frozen=True)
class Population:
    """An exponential disc, of which a survey finds 1 / (1 + (distance / half_depth)^2)."""

    seed: int
    size: int
    sun_radius_kpc: float
    scale_length_kpc: float
    scale_height_kpc: float
    half_depth_kpc: float


def draw_catalog(population: Population) -> Catalog:
    """Return the pulsars that the survey finds, in the order in which they were drawn."""
    rng = keyed_rng(population.seed, "catalog")
    found = np.empty((3, 0))
    for _ in range(_MOST_ROUNDS):
        radius = rng.gamma(2, population.scale_length_kpc, _DRAWS)
        azimuth = rng.uniform(0, 2 * np.pi, _DRAWS)
        height = rng.laplace(0, population.scale_height_kpc, _DRAWS)
        # Seen from the Sun, with x towards the galactic centre.
        x, y = population.sun_radius_kpc + radius * np.cos(azimuth), radius * np.sin(azimuth)
        distance = np.sqrt(x**2 + y**2 + height**2)
        seen = rng.random(_DRAWS) < 1 / (1 + (distance / population.half_depth_kpc) ** 2)
        l_deg, b_deg = np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(height / distance))
        found = np.hstack([found, np.array([l_deg, b_deg, distance])[:, seen]])
        if found.shape[1] >= population.size:
            l_deg, b_deg, distance = found[:, : population.size]
            return galactic_catalog(l_deg, b_deg, distance)
    raise InputError("The synthetic survey finds too few pulsars. Raise its half_depth_kpc.")
