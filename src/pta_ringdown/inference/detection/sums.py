"""The sums N and M at one point, split by pulsar and by session, for the ranking and the vetoes.

N holds the noise-weighted products of the signal's waves with the residuals, and M those of the
waves with each other. The position enters only afterwards, and N is linear in the residuals. So
one set of sums serves a source at any position and distance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.noise.least_squares import best_amplitudes, with_ridge
from pta_ringdown.noise.terms import chromatic_response, earliest_of_groups, group_in_time
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray, IntArray

SESSION_DAYS = 0.5  # the longest run of one back end that counts as one observing session
_SESSIONS_KEPT = 12  # those that add most to F; each costs a fit without it
# Combinations of waves that keep less than this share of their white-noise power are rounding.
_ROUNDING = 1e-12
_LEAST_POWER = 1e-6  # keeps M invertible in a pulsar that sees nothing of the waves
# A timing model with DMX leaves little of a dispersive wave but systematic errors within a band.
# This keeps the wave below the size at which a flat one would have SNR 100.
_DISPERSIVE_RIDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Layout:
    """The pulsar, back end and radio frequency of each sample, which a time slide leaves alone."""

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
        """The index of each sample's pulsar."""
        return np.repeat(np.arange(len(self.data.pulsars)), self.data.counts)

    @cached_property
    def backends(self) -> np.ndarray:
        """The name of each sample's back end, which is empty if it is not known."""
        return np.concatenate([pulsar.observed.backends for pulsar in self.data.pulsars])

    @cached_property
    def _instruments(self) -> IntArray:
        """A number for each sample's back end. Unnamed ones count as one for each pulsar."""
        named = np.unique(self.backends, return_inverse=True)[1]
        return np.where(self.backends == "", -1 - self.owner, named)

    @cached_property
    def _visits(self) -> IntArray:
        """A number for each sample's visit: a run of one back end on one pulsar."""
        pairs = self._instruments * len(self.data.pulsars) + self.owner
        return _runs(self.data.mjd, np.unique(pairs, return_inverse=True)[1])

    @cached_property
    def _first_of_visit(self) -> IntArray:
        return earliest_of_groups(self._visits, self.data.mjd)

    def sessions(self, mjd: FloatArray) -> IntArray:
        """Return each sample's session: a run of one back end over all pulsars, in whole visits."""
        first = self._first_of_visit
        return _runs(mjd[first], self._instruments[first])[self._visits]

    @cached_property
    def _removals(self) -> list[Callable[[FloatArray], FloatArray]]:
        """For each pulsar, the map that `by_session` applies. White noise needs none."""
        from pta_ringdown.noise.removal import GroupRemoval

        return [
            GroupRemoval(pulsar.noise, np.unique(visits, return_inverse=True)[1])
            if pulsar.noise and not pulsar.is_white
            else np.asarray
            for pulsar, visits in zip(self.data.pulsars, self.data.split(self._visits), strict=True)
        ]

    def by_session(self, whitened: FloatArray) -> FloatArray:
        """Transform whitened series, so that a session's products are what N and M lose without it.

        In white noise that is so already. Correlated noise spreads each sample over the others.
        """
        if self.data.is_white:
            return whitened
        pieces = zip(self._removals, self.data.split(whitened), strict=True)
        return np.hstack([removal(piece.T).T for removal, piece in pieces])


def _runs(mjd: FloatArray, instrument: IntArray) -> IntArray:
    """Number the groups of one instrument's times that lie within `SESSION_DAYS` of their first."""
    return group_in_time(mjd + instrument * (np.ptp(mjd) + 2 * SESSION_DAYS), SESSION_DAYS)


@dataclass(frozen=True, eq=False)
class Sums:
    """The sums N and M of each pulsar and of the main sessions, for several series of residuals.

    The waves are the signal's achromatic ones, and then the same times the dispersive delay. A
    session's sums have the achromatic waves alone.
    """

    n: FloatArray  # (series, pulsars, waves)
    m: FloatArray  # (pulsars, waves, waves)
    session_n: FloatArray  # (series, sessions, pulsars, waves / 2)
    session_m: FloatArray  # (sessions, pulsars, waves / 2, waves / 2)
    session_samples: IntArray  # the index of one sample of each session
    waves: FloatArray  # (waves, samples), scaled as the sums are

    @property
    def achromatic_count(self) -> int:
        """The number of the signal's own waves."""
        return len(self.waves) // 2

    def combined(self, weights: FloatArray) -> "Sums":
        """Return the sums for linear combinations of the residual series.

        `weights` has the shape (new series, series, pulsars).
        """
        n = np.einsum("nxp,xpw->npw", weights, self.n)
        session_n = np.einsum("nxp,xspw->nspw", weights, self.session_n)
        return replace(self, n=n, session_n=session_n)

    def single_pulsar_fits(self, owner: IntArray) -> FloatArray:
        """Return in seconds the fit of the waves to the first series, in each pulsar on its own."""
        weights = best_amplitudes(self.n[:1], self.m)[0]
        return np.einsum("sw,ws->s", weights[owner], self.waves)


def power_of_waves(network_m: FloatArray) -> FloatArray:
    """Return for each template the power of its wave, summed over both polarisations."""
    return np.tile(np.diag(network_m).reshape(2, -1).sum(axis=0), 2)


def sums_at(layout: Layout, data: PulsarArray, point: Signal, series: FloatArray) -> Sums:
    """Return the sums of the point's waves with each row of `series`, which are in seconds.

    `data` may be a time slide of the layout's. The last series chooses the main sessions.
    """
    achromatic = point.as_seen_at(data.distinct_mjd).waves(data.mjd)
    # Waves may differ in size by orders of magnitude. One that no sample sees stays zero.
    achromatic /= np.linalg.norm(achromatic / data.sigma_s, axis=1, keepdims=True) + 1e-100
    waves, count = np.vstack([achromatic, achromatic * layout.dispersion]), len(achromatic)
    whitened, residuals = np.split(data.whiten(np.vstack([waves, series])), [len(waves)])
    by_pulsar = list(zip(data.split(whitened), data.split(residuals), strict=True))
    n = np.stack([its_residuals @ its_waves.T for its_waves, its_residuals in by_pulsar], axis=1)
    m = np.array([its_waves @ its_waves.T for its_waves, _ in by_pulsar])

    white_power = np.bincount(layout.owner, np.sum((achromatic / data.sigma_s) ** 2, axis=0))
    ridge = _ROUNDING * (white_power + _LEAST_POWER)
    dispersive_ridge = ridge + _DISPERSIVE_RIDGE * np.einsum("pii->p", m[:, :count, :count])
    m += np.repeat([ridge, dispersive_ridge], count, axis=0).T[:, :, None] * np.eye(len(waves))
    return Sums(n, m, *_session_sums(layout, data, point, whitened[:count], residuals), waves)


def _session_sums(
    layout: Layout, data: PulsarArray, point: Signal, waves: FloatArray, residuals: FloatArray
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Return N, M and one sample of each main session, given whitened waves and residuals."""
    count, pulsars = len(waves), len(data.pulsars)
    pattern = data.pattern(point.ra_deg, point.dec_deg)
    templates = (pattern[:, None] * waves).reshape(-1, data.mjd.size)
    network_m = templates @ templates.T
    network_m = with_ridge(network_m, power_of_waves(network_m))
    amplitudes = best_amplitudes(residuals[-1:] @ templates.T, network_m)[0]

    waves, residuals = np.split(layout.by_session(np.vstack([waves, residuals])), [count])
    fitted = amplitudes @ (pattern[:, None] * waves).reshape(-1, data.mjd.size)
    session = layout.sessions(data.mjd)
    # With the amplitudes held, this is the most that F can lose without each session.
    gains = np.bincount(session, fitted * (residuals[-1] - fitted / 2))
    kept = np.argsort(-gains, kind="stable")[:_SESSIONS_KEPT]

    n = np.zeros((len(residuals), kept.size, pulsars, count))
    m, samples = np.zeros((kept.size, pulsars, count, count)), []
    for at, number in enumerate(kept):
        rows = np.flatnonzero(session == number)
        its_waves, in_pulsar = waves[:, rows], layout.owner[rows, None] == np.arange(pulsars)
        n[:, at] = np.einsum("xs,ws,sp->xpw", residuals[:, rows], its_waves, in_pulsar)
        m[at] = np.einsum("vs,ws,sp->pvw", its_waves, its_waves, in_pulsar)
        samples.append(rows[0])
    return n, m, np.array(samples)
