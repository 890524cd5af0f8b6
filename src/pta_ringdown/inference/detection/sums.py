"""All that the ranking and the vetoes need of the data at one point.

The position enters only afterwards, and N is linear in the residuals. So one set of sums serves a
source at any position and distance.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.noise.least_squares import best_amplitudes, with_ridge
from pta_ringdown.noise.terms import chromatic_response, earliest_of_groups, group_in_time
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray, IntArray

SESSION_DAYS = 0.5
_SESSIONS_KEPT = 12  # those that add most to F
# Combinations of waves that keep less than this share of their white-noise power are rounding.
_ROUNDING = 1e-12
# A timing model with DMX leaves little of a dispersive wave but systematic errors within a band.
# This keeps the wave below the size at which a flat one would have SNR 100.
_DISPERSIVE_RIDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Layout:
    """How an array's samples were taken. A time slide keeps it."""

    data: PulsarArray

    @cached_property
    def dispersion(self) -> FloatArray:
        """Each sample's dispersive delay over that at 1400 MHz; zero if it is not known."""
        pieces = []
        for pulsar in self.data.pulsars:
            radio = pulsar.observed.radio_mhz
            known = radio is not None and radio.min() > 0
            pieces.append(chromatic_response(radio, 2) if known else 0 * pulsar.mjd)  # type: ignore[arg-type]
        return np.concatenate(pieces)

    @cached_property
    def owner(self) -> IntArray:
        return np.repeat(np.arange(len(self.data.pulsars)), self.data.counts)

    @cached_property
    def backends(self) -> np.ndarray:
        return np.concatenate([pulsar.observed.backends for pulsar in self.data.pulsars])

    @cached_property
    def _instruments(self) -> IntArray:
        """Where back ends are not named, no two pulsars are known to share one."""
        named = np.unique(self.backends, return_inverse=True)[1]
        return np.where(self.backends == "", -1 - self.owner, named)

    @cached_property
    def _visits(self) -> IntArray:
        """Number the runs of one back end on one pulsar. No session splits one."""
        pairs = self._instruments * len(self.data.pulsars) + self.owner
        return _runs(self.data.mjd, np.unique(pairs, return_inverse=True)[1])

    @cached_property
    def _first_of_visit(self) -> IntArray:
        return earliest_of_groups(self._visits, self.data.mjd)

    def sessions(self, mjd: FloatArray) -> IntArray:
        """Number the runs of one back end, which share a clock and a set-up, over all pulsars."""
        first = self._first_of_visit
        return _runs(mjd[first], self._instruments[first])[self._visits]

    @cached_property
    def _removals(self) -> list[Callable[[FloatArray], FloatArray]]:
        from pta_ringdown.noise.removal import GroupRemoval

        return [
            GroupRemoval(pulsar.noise, np.unique(visits, return_inverse=True)[1])
            if pulsar.noise and not pulsar.is_white
            else np.asarray
            for pulsar, visits in zip(self.data.pulsars, self.data.split(self._visits), strict=True)
        ]

    def by_session(self, whitened: FloatArray) -> FloatArray:
        """Return series whose products over a session's samples are what is lost without it."""
        if self.data.is_white:
            return whitened
        pieces = zip(self._removals, self.data.split(whitened), strict=True)
        return np.hstack([removal(piece.T).T for removal, piece in pieces])


def _runs(mjd: FloatArray, instrument: IntArray) -> IntArray:
    """Number the groups of one instrument's times that lie within `SESSION_DAYS` of their first."""
    return group_in_time(mjd + instrument * (np.ptp(mjd) + 2 * SESSION_DAYS), SESSION_DAYS)


@dataclass(frozen=True, eq=False)
class Sums:
    """The waves are the signal's, and then the same times the dispersive delay.

    Each `n` has a first axis of series of residuals. A session's sums have the flat waves alone.
    """

    n: FloatArray  # (series, pulsars, waves)
    m: FloatArray  # (pulsars, waves, waves)
    session_n: FloatArray  # (series, sessions, pulsars, waves / 2)
    session_m: FloatArray
    session_samples: IntArray  # one of each
    waves: FloatArray  # (waves, samples), scaled as the sums are

    @property
    def flat(self) -> int:
        return len(self.waves) // 2

    def mixed(self, weights: FloatArray) -> "Sums":
        """For sums of these series. `weights` has the shape (new series, series, pulsars)."""
        n = np.einsum("nxp,xpw->npw", weights, self.n)
        session_n = np.einsum("nxp,xspw->nspw", weights, self.session_n)
        return Sums(n, self.m, session_n, self.session_m, self.session_samples, self.waves)

    def own_fits(self, owner: IntArray) -> FloatArray:
        """In seconds: what the waves fit of the first series, with each pulsar on its own."""
        weights = best_amplitudes(self.n[:1], self.m)[0]
        return np.einsum("sw,ws->s", weights[owner], self.waves)


def power_of_waves(network_m: FloatArray) -> FloatArray:
    """Return for each template the power of its wave, summed over both polarisations."""
    return np.tile(np.diag(network_m).reshape(2, -1).sum(axis=0), 2)


def sums_at(layout: Layout, data: PulsarArray, point: Signal, series: FloatArray) -> Sums:
    """`data` may be a time slide of the layout's. The last series chooses the sessions."""
    flat = point.as_seen_at(data.distinct_mjd).waves(data.mjd)
    # Waves may differ in size by orders of magnitude. One that no sample sees stays zero.
    flat /= np.linalg.norm(flat / data.sigma_s, axis=1, keepdims=True) + 1e-100
    waves, count = np.vstack([flat, flat * layout.dispersion]), len(flat)
    whitened, residuals = np.split(data.whiten(np.vstack([waves, series])), [len(waves)])
    pieces = list(zip(data.split(whitened), data.split(residuals), strict=True))
    n = np.stack([rest @ own.T for own, rest in pieces], axis=1)
    m = np.array([own @ own.T for own, _ in pieces])
    white = np.bincount(layout.owner, np.sum((flat / data.sigma_s) ** 2, axis=0))
    floor = _ROUNDING * (white + 1e-6)
    dispersive = floor + _DISPERSIVE_RIDGE * np.einsum("pii->p", m[:, :count, :count])
    m += np.repeat([floor, dispersive], count, axis=0).T[:, :, None] * np.eye(len(waves))

    pattern = data.pattern(point.ra_deg, point.dec_deg)
    templates = (pattern[:, None] * whitened[:count]).reshape(-1, data.mjd.size)
    network_m = templates @ templates.T
    network_m = with_ridge(network_m, power_of_waves(network_m))
    amplitudes = best_amplitudes(residuals[-1:] @ templates.T, network_m)[0]
    whitened, residuals = np.split(
        layout.by_session(np.vstack([whitened[:count], residuals])), [count]
    )
    fitted = amplitudes @ (pattern[:, None] * whitened).reshape(-1, data.mjd.size)
    session = layout.sessions(data.mjd)
    # With the amplitudes held, this is the most that F can lose without each session.
    gains = np.bincount(session, fitted * (residuals[-1] - fitted / 2))
    kept = np.argsort(-gains, kind="stable")[:_SESSIONS_KEPT]
    session_n = np.zeros((len(series), kept.size, len(pieces), count))
    session_m, samples = np.zeros((kept.size, len(pieces), count, count)), []
    for at, number in enumerate(kept):
        rows = np.flatnonzero(session == number)
        own, member = whitened[:, rows], layout.owner[rows, None] == np.arange(len(pieces))
        session_n[:, at] = np.einsum("xs,ws,sp->xpw", residuals[:, rows], own, member)
        session_m[at] = np.einsum("vs,ws,sp->pvw", own, own, member)
        samples.append(rows[0])
    return Sums(n, m, session_n, session_m, np.array(samples), waves)
