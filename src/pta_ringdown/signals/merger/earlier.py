"""Mergers from before the data began, whose inspirals still show in pulsar terms.

A pulsar at the distance L and the angle theta from the source shows the binary as it was the time
L (1 - cos theta) / c earlier. The terms of different pulsars have unrelated phases, so their SNR^2
add. With P(u) a pulsar's SNR^2 for a face-on binary that merges the time u after the data begin,

    SNR^2 = sum_p P_p(u_p) [F+^2 (1 + cos^2 iota)^2 / 4 + Fx^2 cos^2 iota].

This is the SNR of a matched filter that knows every phase. No search here reaches it.
"""

import numpy as np

from pta_ringdown.inference.forecast.sensitivity import Sensitivity
from pta_ringdown.physics.antenna import antenna_pattern, unit_vectors
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.units import DAYS_PER_YEAR, SECONDS_PER_DAY, SECONDS_PER_MPC, FloatArray

_NODES = 40  # values of u, from a tenth of the span to the longest delay
_SOURCES = 2000


def earlier_sources(
    sensitivity: Sensitivity, mass_msun: float, mass_ratio: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Return isotropic sources' SNRs at 1 Mpc, and the years of merger times that each covers."""
    data, seed = sensitivity.data, int(rng.integers(2**63))

    def face_on(days: float) -> MergerInjection:
        merger = Merger(0, 0, mass_msun, mass_ratio, 0, 0, data.mjd.min() + days)
        return MergerInjection(merger, MergerView(1.0, 0, 0, 0), False, distance_seed=seed)

    light_days = face_on(0).pulsar_distances_kpc(data) / 1e3 * SECONDS_PER_MPC / SECONDS_PER_DAY
    longest_days = 2 * light_days.max()
    nodes = np.geomspace(np.ptp(data.mjd) / 10, longest_days, _NODES)
    each = sensitivity.products(list(map(face_on, nodes)))
    powers = np.array([np.einsum("pii->p", products.own) / 2 for products in each])

    # The times crowd towards the recent past, which the most pulsars still show.
    share = (np.arange(_SOURCES) + 0.5) / _SOURCES
    ra_deg, angle = rng.uniform(0, 360, _SOURCES), rng.uniform(0, 2 * np.pi, (_SOURCES, 1))
    dec_deg, cosine = np.degrees(np.arcsin(rng.uniform(-1, 1, _SOURCES))), rng.random(angle.shape)
    delays = light_days * (1 - unit_vectors(ra_deg, dec_deg).T @ data.directions)
    ahead = (delays - longest_days * share[:, None] ** 2).T
    seen = [np.interp(x, nodes, own, left=0) for x, own in zip(ahead, powers.T, strict=True)]
    plus, cross = antenna_pattern(ra_deg, dec_deg, data.directions)
    turned = (plus + 1j * cross) * np.exp(1j * angle)
    factors = (turned.real * (1 + cosine**2) / 2) ** 2 + (turned.imag * cosine) ** 2
    power = np.sum(factors * np.transpose(seen), axis=1)
    return np.sqrt(np.maximum(power, 0)), 2 * share * longest_days / DAYS_PER_YEAR / _SOURCES
