"""The results in the manuscript's text on memory, adaptive splines and higher modes."""

from collections.abc import Mapping

import numpy as np

from pta_ringdown.inference.detection.background import KINDS, Background
from workflow.report import memory_results as memory
from workflow.report.extra_results import REALISM_ALARM_RATE, threshold
from workflow.report.markup import number, two_digits
from workflow.report.merger_results import interval_widths
from workflow.report.results import Results
from workflow.report.spline_results import SPEEDS, outcome
from workflow.studies.higher_modes import MEASURED
from workflow.studies.splines import TREATMENTS

Numerals = dict[str, str]


def outlook_numerals(extras: Mapping[str, Results]) -> Numerals:
    """Return each of these results by key, as `markup.number` would print it."""
    sections = {
        "nanograv": _nanograv(extras["nanograv_memory"]),
        "nanograv12": _nanograv12(extras["nanograv12_memory"]),
        "coverage": _coverage(extras["memory_coverage"]),
        "splines": _splines(extras["splines"]),
        "modes": _higher_modes(extras["higher_modes"]),
    }
    return {f"{name}.{key}": text for name, own in sections.items() for key, text in own.items()}


def _nanograv(nanograv: Results) -> Numerals:
    published, ours = memory.published_limits(), memory.curve(nanograv, "limits")
    reference, inner = published[memory.EPHEMERIS], memory.inner
    change = inner(abs(memory.curve(nanograv, "more points") / ours - 1))
    best, overall = (
        nanograv.variant("candidates").iloc[0],
        nanograv.variant("default range").iloc[-1],
    )
    values = {
        "factor": f"{memory.AGREEMENT:g}",
        "dates": str(change.size),
        "agree": str(memory.agreeing(ours / reference)),
        "agree_ephemeris": str(memory.agreeing(published["DE421"] / reference)),
        "median": f"{np.median(inner(ours / reference)):.2f}",
        "fixed": f"{np.median(inner(memory.curve(nanograv, 'fixed noise') / ours)):.2f}",
        "effort": str(nanograv.study.config["extras"]["nanograv_memory"]["effort"]),
        "change": two_digits(100 * np.sqrt(np.mean(change**2))),
        "largest_change": two_digits(100 * change.max()),
        "log_bayes": f"{overall['log_bayes_factor']:.1f}",
        "mjd": f"{best['burst_mjd']:.0f}",
        "strain": number(best["strain"], 2),
        "statistic": f"{best['statistic']:.1f}",
    }
    for kind in KINDS:
        trials = Background(kind, tuple(nanograv.variant(kind)["statistic"]))
        values[kind] = number(trials.false_alarm(best["statistic"]).probability, 2)
    return values


def _nanograv12(nanograv: Results) -> Numerals:
    averaged = nanograv.table.set_index("kind").loc["averaged"]
    styles = {"median_ratio": ".2f", "agreeing": ".0f", "inner_dates": ".0f"}
    return {key: format(averaged[key], style) for key, style in styles.items()}


def _coverage(coverage: Results) -> Numerals:
    values: Numerals = {}
    for name, rows in coverage.table.groupby("variant"):
        values |= {"bursts": str(len(rows)), name: f"{100 * memory.covered(rows).value:.1f}"}
    return values


def _splines(splines: Results) -> Numerals:
    settings = splines.study.config["extras"]["splines"]
    values = {key: f"{x:g}" for key, x in settings.items() if not isinstance(x, list)}
    for name in TREATMENTS:
        values[f"{name}.threshold"] = number(threshold(splines.variant(name), REALISM_ALARM_RATE))
        values[f"{name}.seconds"] = two_digits(splines.median_cpu_seconds[name])
        for speed in SPEEDS:
            found = outcome(splines, name, speed)
            values[f"{name}.{speed}.detected"] = f"{100 * found.detected.value:.0f}"
            values[f"{name}.{speed}.amplitude"] = f"{100 * found.amplitude.value:.0f}"
    return values


def _higher_modes(posteriors: Results) -> Numerals:
    settings = posteriors.study.config["extras"]["higher_modes"]
    values = {key: str(settings[key]) for key in ("mergers", "pulsars")}
    for name in MEASURED:
        ratios = interval_widths(posteriors.variant("with"), name)
        ratios /= interval_widths(posteriors.variant("without"), name)
        for label, snr in (("low", min(settings["snrs"])), ("high", max(settings["snrs"]))):
            values[f"{label}.snr"] = f"{snr:g}"
            values[f"{label}.{name}"] = f"{100 * (1 - ratios.loc[snr].median()):.0f}"
            values[f"{label}.{name}.most"] = f"{100 * (1 - ratios.loc[snr].min()):.0f}"
    return values
