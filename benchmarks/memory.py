"""Benchmarks of the limits on the strain of a burst with memory."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from measuring import cpu_seconds

from pta_ringdown import example_array, limits, read_data

_LIKELIHOODS = 20


def against_model_bwm(options: Namespace) -> None:
    """CPU time of `limits` for memory, over one likelihood of enterprise_extensions' model_bwm"""
    try:
        from enterprise.pulsar import FeatherPulsar
        from enterprise_extensions.models import model_bwm
    except ImportError:
        print("skipped: enterprise_extensions is not installed")
        return
    if not options.data:
        print("skipped: give --data")
        return
    with warnings.catch_warnings(action="ignore"):
        limits(example_array(pulsars=2), signal="memory", dates=1)  # to load the kernels
        data = read_data(options.data, common_noise=False)
        ours = cpu_seconds(limits, data, signal="memory")
        files = sorted(Path(options.data).glob("*.feather"))
        pulsars = [FeatherPulsar.read_feather(str(path)) for path in files]
        noise = {key: x for pulsar in pulsars for key, x in pulsar.noisedict.items()}
        tnequad = any(key.endswith("tnequad") for key in noise)
        print(f"{len(pulsars)} pulsars: the curve, the map and the Bayes factor take {ours:.1f} s")
        for tm_marg in (False, True):  # its default, and its faster way with the timing model
            options_of_model = {"tnequad": tnequad, "tm_marg": tm_marg, "upper_limit": True}
            pta = model_bwm(pulsars, noisedict=noise, tm_svd=True, **options_of_model)
            theirs = _likelihood_seconds(pta)
            print(f"tm_marg={tm_marg}: {ours / theirs:.0f} likelihoods of {1e3 * theirs:.0f} ms")


def _likelihood_seconds(pta: Any) -> float:
    """The median time at draws from the prior, once a first call has filled the caches."""
    draws = [np.hstack([one.sample() for one in pta.params]) for _ in range(_LIKELIHOODS + 1)]
    return float(np.median([cpu_seconds(pta.get_lnlikelihood, x) for x in draws][1:]))
