"""The search for mergers, on noise with a merger drawn from the prior.

A variant's `snr` is that of the Earth term's (2, +-2) modes and their memory, and 0 is noise alone.
Variants with the same `stream` share their mergers and their noise, index by index. A variant may
also narrow the `population`, set `snr_without_memory`, and add `higher_modes` and `pulsar_terms`.
"""

from dataclasses import asdict, replace

from pta_ringdown.search.fstat import fstat
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.prior import draw_merger
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import Row
from workflow.trials.merger_parts import oscillation_and_memory, snr_of
from workflow.trials.setup import TrialSetup


def drawn_merger(setup: TrialSetup, index: int, family: type = Merger) -> tuple[Merger, MergerView]:
    """Return one trial's merger, at the distance that gives it the SNR."""
    array, rng = (
        setup.searched_array,
        keyed_rng(setup.seed, "merger", setup["stream"], index),
    )
    population = replace(setup.signal_ranges, **setup.config.get("population", {}))
    merger, view = draw_merger(array, population, rng)
    merger = family(**asdict(merger))
    parts = oscillation_and_memory(array, merger, view)
    counted = parts[0] if setup.config.get("snr_without_memory") else parts.sum(axis=0)
    return merger, replace(view, distance_mpc=float(snr_of(array, counted)) / setup["snr"])


def merger_rows(setup: TrialSetup, index: int, family: type = Merger) -> list[Row]:
    """Search one trial, and return its estimates beside the true values."""
    rng = keyed_rng(setup.seed, "merger noise", setup["stream"], index)
    data, truth = add_noise(setup.searched_array, rng), {}
    if setup["snr"]:
        merger, view = drawn_merger(setup, index, family)
        added = (setup.config.get(key, False) for key in ("higher_modes", "pulsar_terms"))
        source = MergerInjection(merger, view, *added)
        signal = source.residuals(data)
        data = data.with_residuals(data.residual_s + signal)
        truth = {
            "fstat_injection": fstat(data, merger),
            "injected_snr": float(snr_of(data, signal)),
            **{f"true_{key}": x for key, x in (asdict(merger) | asdict(view)).items()},
        }
    fit = setup.search(data)
    found = fit.estimates() if setup["snr"] else {"fstat": fit.fstat, **asdict(fit.point)}
    return [{"index": index, **found, "snr": setup["snr"], **truth}]
