"""How fast and how good the noise fit is, and how much of a signal it takes for noise."""

import time
import warnings
from argparse import Namespace
from dataclasses import replace

import numpy as np

from pta_ringdown import (
    Intrinsic,
    MergerRanges,
    PulsarArray,
    SearchRanges,
    add_noise,
    best_pulsars,
    fit_noise,
    fstat,
    read_data,
)
from pta_ringdown.formats.noise.recipe import NoiseRecipe
from pta_ringdown.formats.sources import usable_cores
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.prior import draw_merger
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.study.study import load_study

SNRS = (10, 30)


def _release(options: Namespace) -> PulsarArray:
    with warnings.catch_warnings(action="ignore"):
        return read_data(options.data, common_noise=False)


def from_no_values(options: Namespace) -> None:
    """wall-clock time to fit a release from no values, and ln L over that of its own values"""
    if not options.data:
        print("skipped: give --data")
        return
    stated = _release(options).pulsars
    bare = PulsarArray(NoiseRecipe(p, {}).attached(p.noise.design) for p in stated)
    started = time.perf_counter()
    fit = fit_noise(bare, threads=usable_cores())
    print(f"{time.perf_counter() - started:.0f} s on {usable_cores()} cores")
    pairs = zip(fit.pulsars, stated, strict=True)
    gains = {p.name: round(one.log_likelihood - p.log_likelihood(), 1) for one, p in pairs}
    print(f"gain: {min(gains.values())} to {max(gains.values())}, {sum(gains.values()):.0f} in all")
    print(gains)


def absorption(options: Namespace) -> None:
    """sqrt(2F) at an injection under noise fitted with it, over that under noise fitted without"""
    red = {"red_log10_amplitude": -13.8, "timing_model": True}
    arrays = {"20 equal pulsars": load_study(array={"pulsars": 20}, noise=red).design.base_array}
    if options.data:
        arrays["the release's best 3"] = best_pulsars(_release(options), 3, 1e-7)
    for name, array in arrays.items():
        noise = add_noise(array.with_residuals(0 * array.mjd), np.random.default_rng(0))
        noise = PulsarArray(replace(p, observations=p.observed) for p in noise.pulsars)
        clean = _refitted(noise)
        for signal in ("ringdown", "merger"):
            for snr in SNRS:
                ratios = [_kept(clean, signal, snr, seed) for seed in range(options.sets)]
                print(f"{name}, {signal} of SNR {snr}: {np.round(sorted(ratios), 2)}", flush=True)


def _refitted(data: PulsarArray) -> PulsarArray:
    return read_data(data, noise=fit_noise(data, threads=usable_cores()))


def _kept(clean: PulsarArray, signal: str, snr: float, seed: int) -> float:
    rng = np.random.default_rng(seed)
    if signal == "merger":
        point, view = draw_merger(clean, MergerRanges(), rng)
        added = MergerInjection(point, view, pulsar_terms=False).at_snr(clean, snr).residuals(clean)
    else:
        ranges = SearchRanges(frequency_hz=(5e-8, 1e-6), tau_days=(10, 250))
        values, _, added = SIGNALS[signal].draw_from_prior(clean, ranges, (snr, snr), rng)
        point = Intrinsic(**values)
    loud = clean.with_residuals(clean.residual_s + added)
    return float(np.sqrt(fstat(_refitted(loud), point) / fstat(loud, point)))
