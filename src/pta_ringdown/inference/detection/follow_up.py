"""Whether other data confirm a candidate, rule it out, or cannot tell.

The candidate's fitted signal h predicts the SNR sqrt(<h|h>) in the other data. Nothing is fitted to
confirm it, so its matched filter <r|h> / sqrt(<h|h>) is a unit normal variate in noise. A real
signal differs from h by the errors of the fit, which are large where the first array is blind. So
an event is ruled out only if its waves are absent from every position and polarisation, and far
fainter than predicted.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.independent import as_independent
from pta_ringdown.errors import InputError
from pta_ringdown.inference.detection.parts import Parts, parts_of
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.sky_grid import even_positions
from pta_ringdown.storage.result import Result, table_of

if TYPE_CHECKING:
    from pandas import DataFrame

VERDICTS = {
    "confirmed": "These data confirm the event.",
    "ruled_out": "These data rule the event out, as it was fitted.",
    "undecided": "These data cannot tell whether the event is real.",
    "same_data": "The event was found in some of these TOAs, so they cannot confirm it.",
}
_CONFIRMING_CHANCE = 3e-5  # that Gaussian noise gives such a matched filter, or such an F
_NOISE_SNR = 5.0  # which noise seldom reaches anywhere on the sky
_POSITIONS = 400
_LEAST_SHARE = 1 / 3  # of the predicted SNR, which a real signal keeps despite the fit's errors
_FROM_NOISE = 2.0  # the most that noise is likely to take from a real signal's SNR
_KEYS = ("predicted_fstat", "matched_snr", "verdict", "parts")


@dataclass(frozen=True, eq=False)
class FollowUp(Result):
    """A candidate's point and fitted signal, in other data or in a cut of its own.

    Attributes
    ----------
    fit : Fit, MergerFit or BurstFit
        The fit to these data at the candidate's point.
    predicted_fstat : float
        The F that the candidate's fitted signal would have in these data, without noise.
    matched_snr : float
        The SNR of a filter for that very signal. In noise it is 0, with a standard deviation of 1.
    verdict : str
        "confirmed", "ruled_out" or "undecided". It is "same_data" in place of "confirmed" if the
        result shows that it was made from some of these TOAs.
    parts : mapping
        For each release, back end, radio band and pulsar, its `fstat` and its `predicted_fstat`.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> point = pta.Intrinsic(110, 35, frequency_hz=4e-7, tau_days=30, t0_mjd=60200)
    >>> loud = pta.inject(pta.example_array(), point, pta.Extrinsic(1, 0.5, 0.4, 0.8), snr=30)
    >>> result = pta.follow_up(pta.example_array(), pta.fit_at(loud, point))
    >>> result.verdict, result.predicted_fstat > 300 > 10 > result.fit.fstat
    ('ruled_out', True)
    """

    fit: SignalFit
    predicted_fstat: float
    matched_snr: float
    verdict: str
    parts: Parts = field(repr=False)

    def content(self) -> dict[str, Any]:
        """Return the fit, the prediction, the verdict and the parts as JSON values."""
        return self.fit.content() | {key: getattr(self, key) for key in _KEYS}

    def to_dataframe(self) -> "DataFrame":
        """Return the parts as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each part, with its `kind`, `name`, `toas`, `fstat` and `predicted_fstat`.
        """
        return table_of({"kind": kind} | x for kind, own in self.parts.items() for x in own)

    @classmethod
    def from_dict(cls, fit: SignalFit, values: Mapping[str, Any]) -> Self:
        """Rebuild the result from the keys of `as_dict`."""
        return cls(fit, *(values[key] for key in _KEYS))


def followed_up(
    model: SignalModel, data: PulsarArray, found: SignalFit, used_mjd: ArrayLike
) -> FollowUp:
    """Judge a fit in these `prepared` data. `used_mjd` has times of TOAs that it was made from."""
    from scipy import special

    signal_s = model.injection_of_fit(found).residuals(data)
    if not np.isfinite(signal_s).all():
        raise InputError("The candidate's fit has no amplitude, so it predicts nothing.")
    fit, signal = model.fit(data, found.point), data.whiten(signal_s)
    predicted_snr = math.sqrt(signal @ signal)
    matched_snr = float(signal @ data.whitened_residuals / (predicted_snr or 1))
    chances = (
        special.ndtr(-matched_snr),
        special.chdtrc(len(data.templates(fit.point)), 2 * fit.fstat),
    )
    anywhere_snr = max(fit.snr, _highest_snr_on_sky(model, data, fit.point))
    verdict = "undecided"
    if anywhere_snr < min(_NOISE_SNR, _LEAST_SHARE * predicted_snr - _FROM_NOISE):
        verdict = "ruled_out"
    elif min(chances) < _CONFIRMING_CHANCE:
        verdict = "same_data" if np.isin(used_mjd, data.mjd).any() else "confirmed"
    (parts,) = parts_of(data, [(found.point, data.residual_s, signal_s)])
    return FollowUp(fit, predicted_snr**2 / 2, matched_snr, verdict, parts)


def _highest_snr_on_sky(model: SignalModel, data: PulsarArray, point: Signal) -> float:
    """Return the highest sqrt(2F) of the point's waves at any position, in independent pulsars."""
    apart = as_independent(data)
    epochs, sky = apart.inner_product.epochs(0.0), even_positions(model.ranges_type(), _POSITIONS)
    waves = point.as_seen_at(data.distinct_mjd).waves(data.mjd[epochs.first_sample])
    sums = epochs.sums(waves[None], epochs.weighted_residuals(apart.residual_s))
    pattern = antenna_pattern(sky[:, 0], sky[:, 1], data.directions)
    return math.sqrt(2 * max(sums.fstat_on_sky(pattern).max(), 0))
