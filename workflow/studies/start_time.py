"""How the bias of the estimated t0 depends on the schedule.

Trial 0 is the study's own schedule. The others draw the jitter again, and if `shuffled` also the
order in which the pulsars take their turns, which the paper does not give. Only t0 is searched,
over every gap near the true start, so that many schedules are cheap.
"""

from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.simulate.schedule import scheduled_array
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import ArrayDesign, Row
from pta_ringdown.study.config import Config, estimation_snr, merged
from pta_ringdown.units import FloatArray
from workflow.planning.schema import COUNT, block
from workflow.planning.variants import Variant, ringdown_search
from workflow.trials.setup import TrialSetup

SETTINGS = block(schedules=COUNT, noise_sets=COUNT)


def variants(config: Config) -> list[Variant]:
    """Return a variant for each catalog and each order of turns."""
    own = config["extras"]["start_time"]
    catalogs = {
        "ours": ringdown_search(config, snr=estimation_snr(config), noise_sets=own["noise_sets"])
    }
    del catalogs["ours"]["search"]
    if path := config["extras"]["authors_catalog"]["file"]:
        catalogs["authors"] = merged(catalogs["ours"], {"catalog": {"file": path}})
    return [
        Variant(
            f"{name} {order}", own["schedules"], x | {"shuffled": order == "shuffled"}, searches=()
        )
        for name, x in catalogs.items()
        for order in ("ordered", "shuffled")
    ]


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Return the mean and the spread of the error in t0, over one schedule's noise sets."""
    design, featured = setup.design, setup.source_of(setup["source"])
    rng = keyed_rng(setup.seed, "start time", featured.name, index)
    array = redrawn_schedule(design, rng, setup["shuffled"]) if index else design.base_array
    source = featured.at_snr(array, setup["snr"])
    signal = source.residuals(array) / array.sigma_s
    earliest, latest = 24 * _best_gaps(setup, array, signal, rng)
    middle = (earliest + latest) / 2
    return [
        {
            "source": featured.name,
            "index": index,
            "bias_hours": float(middle.mean()),
            "spread_hours": float(middle.std()),
            "earliest_bias_hours": float(earliest.mean()),
            "latest_bias_hours": float(latest.mean()),
            "zeta": source.extrinsic.zeta,
        }
    ]


def _best_gaps(
    setup: TrialSetup, array: PulsarArray, signal: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Return both ends of each noise set's best gap, in days from the true start."""
    point = setup.source_of(setup["source"]).point
    # From one damping time before the start to nine after it, when nothing is left.
    from_middle = abs(array.mjd - point.t0_mjd - 4 * point.tau_days)
    near = np.flatnonzero(from_middle < 5 * point.tau_days)
    near = near[np.argsort(array.mjd[near])]
    mjd, pattern = array.mjd[near], array.pattern(point.ra_deg, point.dec_deg)[:, near]
    basis = (replace(point, t0_mjd=mjd[0]).templates(mjd, pattern) / array.sigma_s[near]).T
    data = signal[near] + rng.standard_normal((setup["noise_sets"], near.size))
    starts = np.arange(1, max(int(np.searchsorted(mjd, point.t0_mjd + point.tau_days / 2)), 2))
    # This is 2F for a start at each sample: the squared projection on the templates from there.
    power = [np.sum((data[:, at:] @ np.linalg.qr(basis[at:])[0]) ** 2, axis=1) for at in starts]
    best = starts[np.argmax(power, axis=0)]
    return np.array([mjd[best - 1], mjd[best]]) - point.t0_mjd


def redrawn_schedule(design: ArrayDesign, rng: np.random.Generator, shuffled: bool) -> PulsarArray:
    """Return the design's array with new jitter, and if `shuffled` in a new order of turns."""
    pulsars = design.chosen_pulsars
    order = rng.permutation(design.pulsars) if shuffled else np.arange(design.pulsars)
    turns = replace(pulsars.subset(order), names=pulsars.names)
    return scheduled_array(turns, design.schedule, design.sigma_s, rng)
