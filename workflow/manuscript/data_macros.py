"""The manuscript's numbers about real data, as plain numerals and names."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pta_ringdown.noise.power_law import COMMON_RED_NOISE
from pta_ringdown.physics.cosmology import rate_of_background
from pta_ringdown.units import DAYS_PER_YEAR
from workflow.report.data_results import (
    as_first_release,
    backgrounds,
    false_alarm_levels,
    gaussian_threshold,
    limits_of,
    listed,
    signals_of,
    strain_signals,
    veto_counts,
)
from workflow.report.markup import latex_number, latex_text, latex_value, two_digits
from workflow.report.memory_results import strain_limits
from workflow.report.results import Results

COMPARED_CHIRP_MASS_MSUN = 1e10  # that of the published limit on mergers
_AT_CHIRP_MASS = ("distance_95_mpc", "distance_50_mpc", "rate_per_gpc3_yr")
_COUNTS = ("pulsars", "sources", "short_of_95", "short_of_95_in_first_bin")
_LOW_ALARM = 0.1
_MERGING_SINCE_REDSHIFT = 1.0  # a longer history would lower the rate that the background allows
Values = dict[str, str]


def data_macros(extras: Mapping[str, Results]) -> Values:
    """Return by key the LaTeX of each number about real data."""
    second = _release(as_first_release(extras["second_release"]))
    return (
        _release(extras["real_data"])
        | {f"second.{key}": text for key, text in second.items()}
        | _quoted_limits(extras["quoted_limits"])
        | _noise_refit(extras["noise_refit"])
        | _injections(extras["injections"])
        | _false_alarms(extras["false_alarms"])
    )


def _release(real_data: Results) -> Values:
    return _candidates(real_data) | _limits(real_data) | _strains(real_data)


def _candidates(real_data: Results) -> Values:
    values: Values = {}
    for signal in signals_of(real_data):
        rows, (noise, slides) = listed(real_data, signal), backgrounds(real_data, signal)
        gaussian = gaussian_threshold(real_data, signal)
        values |= {
            "data.trials": latex_value(len(slides.fstats)),
            f"data.{signal}.gaussian": latex_value(gaussian),
            f"data.{signal}.above": latex_value(int(np.sum(rows["statistic"] > gaussian))),
        }
        for rank, row in enumerate(rows.to_dict("records"), 1):
            own = {
                key: latex_value(row[key]) for key in row if "fstat" in key or key == "statistic"
            }
            own["mjd"] = f"{row['mjd']:.0f}"
            own |= {key: latex_text(row[key]) for key in ("pulsar", "session_backend")}
            for one in (noise, slides):
                own[one.kind] = latex_value(one.false_alarm(row["vetoed_statistic"]).probability, 2)
            values |= {f"data.{signal}.{rank}.{key}": text for key, text in own.items()}
    return values


def _limits(real_data: Results) -> Values:
    """Return each signal's checks, and its limits at the compared chirp mass."""
    values: Values = {}
    for signal, limits in limits_of(real_data).items():
        values["limit.sources"] = latex_value(int(limits[0]["sources"]))
        for key in ("checks", "checks_found"):
            values[f"limit.{signal}.{key}"] = latex_value(int(sum(one[key] for one in limits)))
        for one in limits:
            if math.isclose(one["chirp_mass_msun"], COMPARED_CHIRP_MASS_MSUN, rel_tol=1e-3):
                values |= {f"limit.{signal}.{key}": x for key, x in _rounded(one).items()}
    return values


def _quoted_limits(quoted: Results) -> Values:
    """Return each release's limit, by its place in the study, and the background's rate."""
    values: Values = {}
    for place, row in enumerate(quoted.table.to_dict("records"), 1):
        own = _rounded(row) | {key: f"{row[key]:.0f}" for key in _COUNTS}
        own["years"] = f"{(row['end_mjd'] - row['start_mjd']) / DAYS_PER_YEAR:.1f}"
        values |= {f"quoted.{place}.{key}": text for key, text in own.items()}
    chirp_mass_msun = float(quoted.table["chirp_mass_msun"].iloc[0])
    allowed = rate_of_background(
        10**COMMON_RED_NOISE.log10_amplitude, chirp_mass_msun, _MERGING_SINCE_REDSHIFT
    )
    return values | {
        "quoted.chirp_mass": latex_value(chirp_mass_msun, 1),
        "quoted.background_rate": latex_value(allowed, 1),
        "quoted.background_redshift": f"{_MERGING_SINCE_REDSHIFT:g}",
    }


def _rounded(limit: Mapping[str, Any]) -> Values:
    """Return one mass's distances and rate, to two digits."""
    return {key: latex_number(two_digits(limit[key])) for key in _AT_CHIRP_MASS}


def _strains(real_data: Results) -> Values:
    """Return the overall limit on each burst's strain, its times and its Bayes factor."""
    values: Values = {}
    for signal in strain_signals(real_data):
        (overall,) = strain_limits(real_data, variant := f"{signal} strains", "overall")
        log_bayes = real_data.variant(variant)["log_bayes_factor"].iloc[-1]
        values |= {
            f"limit.{signal}.strain": latex_value(overall.strain_95, 2),
            f"limit.{signal}.first_mjd": f"{overall.start_mjd:.0f}",
            f"limit.{signal}.last_mjd": f"{overall.end_mjd:.0f}",
            f"limit.{signal}.log_bayes": latex_number(f"{log_bayes:.1f}"),
        }
    return values


def _noise_refit(refits: Results) -> Values:
    """Return how many sources at the median distance the whole chain was given, and found."""
    found = refits.variant("median")["found"]
    return {"refit.sources": latex_value(len(found)), "refit.found": latex_value(int(found.sum()))}


def _injections(injections: Results) -> Values:
    """Return the counts of vetoes and first places. A release's key is its place in the study."""
    values: Values = {}
    for place, (_, release) in enumerate(injections.table.groupby("variant", sort=False), 1):
        for signal, rows in release.groupby("signal"):
            prefix = f"vetoes.{place}.{signal}"
            values |= {f"{prefix}.{key}": latex_value(x) for key, x in veto_counts(rows).items()}
            for snr, variant in rows[rows["kind"] == "signal"].groupby("snr"):
                values[f"{prefix}.first.{snr:g}"] = f"{100 * variant['first'].mean():.0f}"
    return values


def _false_alarms(trials: Results) -> Values:
    values = {"alarms.level": latex_value(_LOW_ALARM, 1)}
    sets = trials.table.query("variant != 'background'")
    for (variant, signal), _ in sets.groupby(["variant", "signal"]):
        for kind, levels in false_alarm_levels(trials, signal, variant).items():
            values[f"alarms.{signal}.sets"] = latex_value(len(levels))
            low = int(np.sum(levels <= _LOW_ALARM + 1e-9))
            values[f"alarms.{signal}.{variant}.{kind}"] = latex_value(low)
    return values
