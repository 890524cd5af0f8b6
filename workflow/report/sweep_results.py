"""What the sweeps show, and how a grid is drawn: one axis along x, and the others as lines."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pta_ringdown.physics.remnant import quality_factor
from pta_ringdown.plots.style import LINES
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.signals.ringdown.of_merger import ringdown_of
from pta_ringdown.units import SECONDS_PER_DAY
from workflow.report.results import Results
from workflow.report.statistics import share

KIND = "schedule.kind"
RIGHT_WITHIN = {"ringdown": 1.2, "merger": 2.0}  # factors, in frequency and in chirp mass
_UNITS = ("days", "yr", "s", "dex", "mjd")
_LOGARITHMIC_FROM = 5  # the ratio of an axis's ends


def grid_axes(rows: pd.DataFrame) -> list[str]:
    """Return the columns that the sweep varies, beginning with the one that has the most values."""
    names = (name for name in rows if "." in str(name))
    return sorted(map(str, names), key=lambda name: -rows[name].nunique(dropna=False))


def by_point(rows: pd.DataFrame, names: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the rows that share their values on these axes, with those values in words."""
    for values, group in rows.groupby(names, sort=False, dropna=False) if names else [((), rows)]:
        pairs = zip(map(_words_and_unit, names), values, strict=True)
        yield ", ".join(f"{words}: {_shown(x)} {unit}".strip() for (words, unit), x in pairs), group


def along_x(axes: Axes, rows: pd.DataFrame) -> pd.Series:
    """Set up the x axis for the first of the `grid_axes`, and return each row's place on it."""
    name = next(iter(grid_axes(rows)), "")
    values = rows[name] if name else pd.Series("", rows.index)
    words, unit = _words_and_unit(name)
    axes.set_xlabel(words.capitalize() + (f" ({unit})" if unit else ""))
    is_number = values.dtype.kind in "if" and values.notna().all()
    if is_number and 0 < _LOGARITHMIC_FROM * values.min() < values.max():
        axes.set_xscale("log")
    places = (
        values if is_number else pd.Series(values.factorize(use_na_sentinel=False)[0], rows.index)
    )
    axes.set_xticks(places.unique(), list(map(_shown, values.unique())))
    axes.set_xticks([], minor=True)
    return places


def line_styles() -> Iterator[dict[str, Any]]:
    """Yield the looks of twenty lines, which differ in greyscale too."""
    for (colour, dashes), marker in zip(cycle(LINES), cycle("os^Dv")):
        yield {"color": colour, "ls": dashes, "marker": marker, "ms": 3.5}


def draw_shares(axes: Axes, flags: pd.Series, places: pd.Series, **style: Any) -> None:
    """Draw the share of true flags at each place, with its binomial error."""
    shares = {place: share(own) for place, own in flags.groupby(places)}
    values, errors = [x.value for x in shares.values()], [x.error for x in shares.values()]
    axes.errorbar(list(shares), values, errors, elinewidth=0.6, **style)
    axes.set_ylim(-0.04, 1.04)


def with_detections(rows: pd.DataFrame, probability: float) -> pd.DataFrame:
    """Return the injections, with whether each is `detected` above its own array's noise sets."""
    same, parts = [*grid_axes(rows), *rows.filter(["signal"])], []
    for _, own in rows.groupby(same, sort=False, dropna=False) if same else [((), rows)]:
        is_noise = own["variant"].str.endswith("noise")
        threshold = own["fstat"][is_noise].quantile(1 - probability)
        parts.append(own[~is_noise].assign(detected=own["fstat"][~is_noise] > threshold))
    return pd.concat(parts)


def staggering_outcomes(staggering: Results) -> pd.DataFrame:
    """Return the injections, with whether each is `detected` and `right`, and its `nyquists`.

    That is the frequency of its ringdown over the Nyquist frequency of one pulsar.
    """
    own = staggering.study.config["extras"]["staggering"]
    rows = with_detections(staggering.table, own["false_alarm_probability"])
    hz = rows["total_mass_msun"].map(_ringdown_hz)
    return rows.assign(
        right=abs(np.log(rows["ratio"])) < np.log(rows["signal"].map(RIGHT_WITHIN)),
        nyquists=hz * 2 * rows["cadence_days"] * SECONDS_PER_DAY,
    )


def printed_highest_nyquists(pulsars: float) -> float:
    """Return the highest frequency of Tao et al. (2025, Sec. III A), sqrt(N Q / 2 pi) f_sp."""
    return math.sqrt(pulsars * quality_factor(_equal_masses(1e10).remnant()[1]) / (2 * math.pi))


def _equal_masses(total_mass_msun: float) -> Merger:
    return Merger(0, 0, total_mass_msun, 1, 0, 0, 0)


def _ringdown_hz(total_mass_msun: float) -> float:
    return ringdown_of(_equal_masses(total_mass_msun), MergerView(1, 0, 0, 0))[0].frequency_hz


def _words_and_unit(name: str) -> tuple[str, str]:
    *words, last = name.rpartition(".")[2].split("_")
    return (" ".join(words), last) if last in _UNITS else (" ".join([*words, last]), "")


def _shown(value: Any) -> str:
    return "none" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)
