"""What the studies of a data release show, for their figures, tables and macros."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pta_ringdown.errors import InputError
from pta_ringdown.inference.detection.background import KINDS, Background
from pta_ringdown.inference.detection.vetoes import RELEASES_DISAGREE, vetoes_for
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.study.config import merged
from pta_ringdown.study.study import Study
from workflow.planning.variants import stored_name
from workflow.report.results import Results

GAUSSIAN_ALARM_RATE = 0.01
LOUD_GLITCH = 50.0  # of F
_VETOES = {name: None for model in SIGNALS.values() for name in vetoes_for(model)}
VETO_NAMES = tuple(x for x in _VETOES if x != RELEASES_DISAGREE.name)  # each study has one release
_FLAG = "flagged"


def release_name(results: Results) -> str:
    """Return the name that the config gives the data release."""
    return str(results.study.config["extras"]["real_data"]["name"])


def as_first_release(second_release: Results) -> Results:
    """Return the second release's results as if the target `real_data` had made them."""
    config = second_release.study.config
    changed = merged(config, {"extras": {"real_data": config["extras"]["second_release"]}})
    return replace(second_release, study=Study(changed))


def plural_title(signal: str) -> str:
    """Return the title of a panel about this signal."""
    return SIGNALS[signal].noun(plural=True).capitalize()


def signals_of(real_data: Results) -> list[str]:
    """Return the signals that the release was searched for."""
    return list(real_data.study.config["extras"]["real_data"]["signals"])


def strain_signals(real_data: Results) -> list[str]:
    """Return the signals whose strain the rows limit."""
    return [x for x in signals_of(real_data) if len(real_data.variant(f"{x} strains"))]


def listed(real_data: Results, signal: str) -> pd.DataFrame:
    """Return the candidates, with `mjd` and the `vetoed_statistic` that a trial must reach."""
    rows = _variant(real_data, signal, "candidates")
    mjd = rows[SIGNALS[signal].ranges_type().time_key]
    vetoed = ~rows["vetoes"].isin(["", _FLAG])
    return rows.assign(mjd=mjd, vetoed_statistic=rows["statistic"].mask(vetoed, 0))


def backgrounds(real_data: Results, signal: str) -> list[Background]:
    """Return each background of the release, with the best statistic of each trial."""
    return [
        Background(kind, tuple(_variant(real_data, signal, kind)["statistic"])) for kind in KINDS
    ]


def gaussian_threshold(real_data: Results, signal: str) -> float:
    """Return the statistic that model noise exceeds in `GAUSSIAN_ALARM_RATE` of its searches."""
    noise = _variant(real_data, signal, "noise")["statistic"]
    return float(np.quantile(noise, 1 - GAUSSIAN_ALARM_RATE))


def limits_of(real_data: Results) -> dict[str, list[dict[str, Any]]]:
    """Return by signal each mass's limit, with the keys of the command's JSON."""
    found: dict[str, list[dict[str, Any]]] = {}
    for signal in signals_of(real_data):
        for limit in _with_intervals(real_data.variant(f"{signal} limits")):
            rows = real_data.table[real_data.table["total_mass_msun"] == limit["total_mass_msun"]]
            sky, times = (
                rows[rows["variant"] == f"{signal} {part}"].sort_values("index")
                for part in ("sky", "times")
            )
            limit |= {"sky_distance_50_mpc": sky["reach_mpc"], "by_time": _with_intervals(times)}
            found.setdefault(signal, []).append(limit)
    if not found:
        raise InputError(
            "These rows have no limits. Give extras.real_data.masses_msun a mass that the search's "
            "ranges cover, and run the target real_data."
        )
    return found


def veto_counts(rows: pd.DataFrame) -> dict[str, int]:
    """Count the vetoed signals and the passing glitches, in one release and for one signal.

    A signal that is too weak to be examined has no vetoes, and is left out.
    """
    signals = rows[(rows["kind"] == "signal") & rows["fstat"].notna()]
    glitches = loud_glitches(rows)
    return {
        "signals": len(signals),
        "vetoed": int(np.sum(signals["vetoes"] != "")),
        "glitches": len(glitches),
        "passed": int(np.sum(glitches["passing_fstat"] > LOUD_GLITCH)),
    }


def loud_glitches(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of those glitches whose F exceeds `LOUD_GLITCH`."""
    return rows[(rows["kind"] != "signal") & (rows["fstat"] > LOUD_GLITCH)]


def raised(rows: pd.DataFrame) -> dict[str, int]:
    """Count how often each veto is raised."""
    return {name: int(rows["vetoes"].str.contains(name).sum()) for name in VETO_NAMES}


def false_alarm_levels(trials: Results, signal: str, variant: str) -> dict[str, pd.Series]:
    """Return each set's false-alarm probability, by its own slides and by the noise background."""
    rows = trials.table[trials.table["signal"] == signal]
    sets, noise = (rows[rows["variant"] == name] for name in (variant, "background"))
    background = Background("noise", tuple(noise["statistic"]))
    slides = trials.study.config["extras"]["false_alarms"]["slides"]
    return {
        "slides": (sets["louder"] + 1) / (slides + 1),
        "noise": sets["statistic"].map(lambda value: background.false_alarm(value).probability),
    }


def _with_intervals(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows as records, with each `low` and `high` also joined as an `interval`."""
    lows = [key for key in rows if "_low_" in key]
    return [
        row | {x.replace("low", "interval"): (row[x], row[x.replace("low", "high")]) for x in lows}
        for row in rows.to_dict("records")
    ]


def _variant(real_data: Results, signal: str, name: str) -> pd.DataFrame:
    rows = real_data.variant(stored_name(signal, name))
    if "statistic" in rows:
        return rows
    # Rows from before there were vetoes are ranked by F, and have a flag that changes no rank.
    flagged = np.where(rows["rests_on"].fillna("") != "", _FLAG, "")
    return rows.assign(statistic=rows["fstat"], vetoes=flagged)
