"""How the bias of t0 depends on the schedule."""

from dataclasses import dataclass, replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.simulate.schedule import scheduled_array
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import ArrayDesign, Row, Source
from pta_ringdown.units import FloatArray


@dataclass(frozen=True)
class StartTimeBias:
    """The bias of the estimated t0, on many draws of the schedule.

    Trial 0 is the study's own schedule. The others draw the jitter again, and with `shuffled`
    also the order in which the pulsars take their turns, which the paper does not give.
    Only t0 is searched, over every gap near the true start, so that many schedules are cheap.
    """

    design: ArrayDesign
    source: Source
    snr: float
    shuffled: bool
    noise_sets: int
    count: int

    def rows(self, index: int) -> list[Row]:
        """Return the mean and the spread of the error in t0, over one schedule's noise sets."""
        rng = keyed_rng(self.design.master_seed, "start time", self.source.name, index)
        design = self.design
        array = redrawn_schedule(design, rng, self.shuffled) if index else design.base_array
        source = self.source.at_snr(array, self.snr)
        signal = source.residuals(array) / array.sigma_s
        earliest, latest = 24 * self._best_gaps(array, signal, rng)
        middle = (earliest + latest) / 2
        return [
            {
                "source": self.source.name,
                "index": index,
                "bias_hours": float(middle.mean()),
                "spread_hours": float(middle.std()),
                "earliest_bias_hours": float(earliest.mean()),
                "latest_bias_hours": float(latest.mean()),
                "zeta": source.extrinsic.zeta,
            }
        ]

    def _best_gaps(
        self, array: PulsarArray, signal: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Return both ends of each noise set's best gap, in days from the true start."""
        point = self.source.point
        # From one damping time before the start to nine after it, when nothing is left.
        from_middle = abs(array.mjd - point.t0_mjd - 4 * point.tau_days)
        near = np.flatnonzero(from_middle < 5 * point.tau_days)
        near = near[np.argsort(array.mjd[near])]
        mjd, pattern = array.mjd[near], array.pattern(point.ra_deg, point.dec_deg)[:, near]
        basis = (replace(point, t0_mjd=mjd[0]).templates(mjd, pattern) / array.sigma_s[near]).T
        data = signal[near] + rng.standard_normal((self.noise_sets, near.size))
        starts = np.arange(1, max(int(np.searchsorted(mjd, point.t0_mjd + point.tau_days / 2)), 2))
        # This is 2F for a start at each sample: the squared projection on the templates from there.
        power = [np.sum((data[:, at:] @ np.linalg.qr(basis[at:])[0]) ** 2, axis=1) for at in starts]
        best = starts[np.argmax(power, axis=0)]
        return np.array([mjd[best - 1], mjd[best]]) - point.t0_mjd


def redrawn_schedule(design: ArrayDesign, rng: np.random.Generator, shuffled: bool) -> PulsarArray:
    """Return the design's array with new jitter, and if `shuffled` in a new order of turns."""
    pulsars = design.chosen_pulsars
    order = rng.permutation(design.pulsars) if shuffled else np.arange(design.pulsars)
    turns = Catalog(
        pulsars.names, pulsars.ra_deg[order], pulsars.dec_deg[order], pulsars.distance_kpc[order]
    )
    return scheduled_array(turns, design.schedule, design.sigma_s, rng)
