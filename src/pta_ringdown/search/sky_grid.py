"""Sets of sky positions, as rows of (ra_deg, dec_deg)."""

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.antenna import antenna_pattern, unit_vectors
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import FloatArray

_GOLDEN_FRACTION = (np.sqrt(5) - 1) / 2
_RING_DEG, _RING_POINTS, _MOST_RINGS = 0.3, 6, 150


def even_positions(ranges: Ranges, count: int) -> FloatArray:
    """A Fibonacci lattice of equal areas over the ranges."""
    low, high = np.sin(np.radians(ranges.dec_deg))
    dec = np.degrees(np.arcsin(low + (high - low) * (np.arange(count) + 0.5) / count))
    ra = ranges.ra_deg[0] + np.ptp(ranges.ra_deg) * (np.arange(count) * _GOLDEN_FRACTION % 1)
    return np.column_stack([ra, dec])


def covering_positions(
    choices: FloatArray, directions: FloatArray, weight: FloatArray, count: int
) -> FloatArray:
    """Each position is the one that those before it match worst, so any first few cover the sky.

    The match is the mean share of a signal's power that another position's templates recover. It
    falls fastest where pulsars crowd.
    """
    plus, cross = antenna_pattern(choices[:, 0], choices[:, 1], directions) * np.sqrt(
        weight / weight.max()
    )
    plus /= np.linalg.norm(plus, axis=1, keepdims=True) + 1e-30
    cross -= plus * np.sum(plus * cross, axis=1, keepdims=True)
    cross /= np.linalg.norm(cross, axis=1, keepdims=True) + 1e-9
    planes = np.array([plus, cross], np.float32)
    rows, match, chosen = planes.reshape(2 * len(choices), -1), np.zeros(len(choices)), [0]
    while len(chosen) < count:
        overlaps = np.array([rows @ template for template in planes[:, chosen[-1]]])
        match = np.maximum(match, np.sum(overlaps.reshape(4, -1) ** 2, axis=0))
        match[chosen[-1]] = np.inf
        chosen.append(int(np.argmin(match)))
    return choices[chosen]


def around_pulsars(data: PulsarArray, ranges: Ranges) -> FloatArray:
    """Half a ring close around each of the weightiest pulsars, where the ranges allow.

    There the position angle alone sets that pulsar's response, which repeats after half a turn.
    """
    weight = [np.sum(pulsar.sigma_s**-2.0) for pulsar in data.pulsars]
    pulsars = [data.pulsars[at] for at in np.argsort(weight, kind="stable")[-_MOST_RINGS:]]
    ra, dec = np.array([(pulsar.ra_deg, pulsar.dec_deg) for pulsar in pulsars]).T[:, :, None]
    angle = np.pi * np.arange(_RING_POINTS) / _RING_POINTS
    ra = ra + _RING_DEG * np.cos(angle) / np.maximum(np.cos(np.radians(dec)), 0.01)
    ra, dec = ranges.ra_deg[0] + (ra - ranges.ra_deg[0]) % 360, dec + _RING_DEG * np.sin(angle)
    inside = (ra <= ranges.ra_deg[1]) & (dec >= ranges.dec_deg[0]) & (dec <= ranges.dec_deg[1])
    return np.column_stack([ra[inside], dec[inside]])


def separation_rad(first: FloatArray, second: FloatArray) -> FloatArray:
    """The angle between each position of the first set and each of the second."""
    cosine = np.einsum("xi,xj->ij", unit_vectors(*first.T), unit_vectors(*second.T))
    return np.arccos(np.clip(cosine, -1, 1))
