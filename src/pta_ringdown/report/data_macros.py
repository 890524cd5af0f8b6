"""The manuscript's numbers about real data, as plain numerals and names."""

from collections.abc import Mapping

import numpy as np

from pta_ringdown.report.campaign import Campaign
from pta_ringdown.report.data_results import (
    backgrounds,
    false_alarm_levels,
    limits_of,
    listed,
    signals_of,
    veto_counts,
)
from pta_ringdown.report.markup import latex_number, latex_text, latex_value, two_digits

GAUSSIAN_ALARM_RATE = 0.01
COMPARED_CHIRP_MASS_MSUN = 1e10  # that of the published limit on mergers
_AT_CHIRP_MASS = (
    "distance_95_mpc",
    "distance_95_low_mpc",
    "distance_95_high_mpc",
    "distance_50_mpc",
    "rate_per_gpc3_yr",
)
_LOW_ALARM = 0.1
Values = dict[str, str]


def data_macros(extras: Mapping[str, Campaign]) -> Values:
    """Return by key the LaTeX of each number about real data."""
    real_data = extras["real_data"]
    return (
        _candidates(real_data)
        | _limits(real_data)
        | _injections(extras["injections"])
        | _false_alarms(extras["false_alarms"])
    )


def _candidates(real_data: Campaign) -> Values:
    values: Values = {}
    for signal in signals_of(real_data):
        rows, (noise, slides) = listed(real_data, signal), backgrounds(real_data, signal)
        gaussian = np.quantile(noise.fstats, 1 - GAUSSIAN_ALARM_RATE)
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


def _limits(real_data: Campaign) -> Values:
    """Return the limits, interpolated in the logarithms to the compared chirp mass."""
    values: Values = {}
    for signal, limits in limits_of(real_data).items():
        for key in ("checks", "checks_found"):
            values[f"limit.{signal}.{key}"] = latex_value(int(sum(one[key] for one in limits)))
        chirp = np.log([one["chirp_mass_msun"] for one in limits])
        values["limit.sources"] = latex_value(int(limits[0]["sources"]))
        for key in _AT_CHIRP_MASS:
            logarithms = np.log([max(one[key], 1e-9) for one in limits])
            at_mass = np.exp(np.interp(np.log(COMPARED_CHIRP_MASS_MSUN), chirp, logarithms))
            values[f"limit.{signal}.{key}"] = latex_number(two_digits(at_mass))
    return values | {"limit.chirp_mass": latex_value(COMPARED_CHIRP_MASS_MSUN, 1)}


def _injections(injections: Campaign) -> Values:
    """Return the counts of vetoes and first places. A release's key is its place in the study."""
    values: Values = {}
    for place, (_, release) in enumerate(injections.table.groupby("variant", sort=False), 1):
        for signal, rows in release.groupby("signal"):
            prefix = f"vetoes.{place}.{signal}"
            values |= {f"{prefix}.{key}": latex_value(x) for key, x in veto_counts(rows).items()}
            for snr, arm in rows[rows["kind"] == "signal"].groupby("snr"):
                values[f"{prefix}.first.{snr:g}"] = f"{100 * arm['first'].mean():.0f}"
    return values


def _false_alarms(trials: Campaign) -> Values:
    values = {"alarms.level": latex_value(_LOW_ALARM, 1)}
    sets = trials.table.query("variant != 'background'")
    for (arm, signal), _ in sets.groupby(["variant", "signal"]):
        for kind, levels in false_alarm_levels(trials, signal, arm).items():
            values[f"alarms.{signal}.sets"] = latex_value(len(levels))
            low = int(np.sum(levels <= _LOW_ALARM + 1e-9))
            values[f"alarms.{signal}.{arm}.{kind}"] = latex_value(low)
    return values
