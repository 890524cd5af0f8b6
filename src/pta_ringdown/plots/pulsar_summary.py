"""One pulsar's data and noise in numbers, for the terminal and the page alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.noise.terms import group_in_time

_OBSERVATION_DAYS = 0.5  # samples this close count as one observation in the cadence


def pulsar_summary(pulsar: Pulsar) -> dict[str, Any]:
    """Return the pulsar's samples, noise and goodness of fit, under the keys of the JSON output."""
    chi2, dof = pulsar.chi_square()
    observations = group_in_time(pulsar.mjd, _OBSERVATION_DAYS).max() + 1
    span_days = float(np.ptp(pulsar.mjd))
    terms, noise, seen = ["white"], pulsar.noise, pulsar.observed
    if noise:
        terms = noise.term_names
        terms += ["timing model"] * (dof < pulsar.mjd.size)
    return {
        "name": pulsar.name,
        "ra_deg": float(pulsar.ra_deg),
        "dec_deg": float(pulsar.dec_deg),
        "samples": pulsar.mjd.size,
        "releases": {x: int(np.sum(seen.releases == x)) for x in seen.release_names},
        "first_mjd": float(pulsar.mjd.min()),
        "last_mjd": float(pulsar.mjd.max()),
        "span_days": span_days,
        "cadence_days": span_days / int(observations - 1) if observations > 1 else None,
        "chi2": chi2,
        "dof": dof,
        "chi2_per_dof": chi2 / dof if dof else None,
        "log_likelihood": pulsar.log_likelihood(),
        "noise_convention": noise.convention if noise else "enterprise",
        "noise_terms": terms,
        "ignored_keys": list(noise.ignored_keys) if noise else [],
        "par_file_check": _par_file_check(seen.fit_check),
    }


def _par_file_check(check: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """Return each number that the par file states of its own fit, with ours and their ratio."""
    return {
        key: {"stated": stated, "found": found, "ratio": found / stated}
        for key, found in check.items()
        if (stated := check.get(f"stated_{key}"))
    }
