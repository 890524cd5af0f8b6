"""What future arrays would see, beside today's data releases.

The median distance at which a binary is seen, and the expected number of mergers that are seen,
during the data and from before them. A band or a bar spans the three published merger rates, and
the line is the middle one.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pta_ringdown.plots.style import PAGE_INCHES, add_caption, as_typed, new_figure
from workflow.report import sweep_results as sweep
from workflow.report.results import Results

ROWS = ["future_arrays"]
_PANELS = {
    "distance_50_mpc": "Median distance (Mpc)",
    "during": "Expected mergers during the data",
    "before": "Expected earlier mergers, in pulsar terms",
}


def make(results: Results) -> Figure:
    """Draw each future array along the grid's longest axis, and the releases in a strip beside."""
    rows, own = results.table, results.study.config["extras"]["future_arrays"]
    shown = {key: label for key, label in _PANELS.items() if rows[key].any()}
    figure = new_figure(PAGE_INCHES, 3.2)
    panels = figure.subplots(1, 2 * len(shown), width_ratios=[1, 6] * len(shown)).reshape(-1, 2)
    for (key, label), (today, future) in zip(shown.items(), panels, strict=True):
        future.sharey(today)  # first, or the change of scale would not reach it
        _draw(rows, key, today, future)
        today.set(ylabel=label, yscale="log", xticks=[])
        future.tick_params(labelleft=False)
    handles = [handle for axes in panels[0] for handle in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    add_caption(
        figure,
        f"{own['signal'].capitalize()}s at SNR {own['snr']:g}. The distances are for "
        f"{own['total_mass_msun']:.2g} solar masses. Origin: {results.origin}",
    )
    return figure


def _draw(rows: pd.DataFrame, key: str, today: Axes, future: Axes) -> None:
    releases, arrays = rows[rows["is_release"]], rows[~rows["is_release"]]
    places, styles = sweep.along_x(future, arrays), sweep.line_styles()
    for name, array in arrays.groupby("variant", sort=False):
        for words, line in sweep.by_point(array, sweep.grid_axes(arrays)[1:]):
            rates, style = line[key].groupby(places), next(styles)
            future.plot(rates.median(), label=as_typed(f" {name} {words}"), **style)
            future.fill_between(
                rates.min().index, rates.min(), rates.max(), color=style["color"], alpha=0.15, lw=0
            )
    for at, (name, release) in enumerate(releases.groupby("variant", sort=False)):
        low, middle, high = release[key].quantile(np.array([0, 0.5, 1]))
        style = next(styles) | {"ls": "", "label": as_typed(f" {name}"), "elinewidth": 0.6}
        today.errorbar(at, middle, [[middle - low], [high - middle]], **style)
        today.set_xlabel("Today")
    today.set_xlim(-0.8, releases["variant"].nunique() - 0.2)
