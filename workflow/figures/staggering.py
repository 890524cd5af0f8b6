"""Detection and aliasing in staggered, synchronous and session timing.

The share of the same binaries that each schedule detects, and the share of those detections with a
wrong frequency or chirp mass. The grey lines mark one pulsar's Nyquist frequency, and the highest
frequency that the paper's formula allows. The bars are binomial errors.
"""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pta_ringdown.plots.style import GREY, PAGE_INCHES, add_caption, new_figure
from workflow.report import sweep_results as sweep
from workflow.report.results import Results

ROWS = ["staggering"]
_LEAST_DETECTED = 3  # a share of fewer detections is not drawn
# For each signal: the column along x, its label, what may be wrong, and the panels' relative width.
_PANELS = {
    "ringdown": ("nyquists", r"Frequency / $f_\mathrm{sp}$", "frequency", 3),
    "merger": ("total_mass_msun", r"Total mass ($10^9\,M_\odot$)", "chirp mass", 2),
}


def make(results: Results) -> Figure:
    """Draw a row of panels for each point of the grid: two for each signal."""
    rows = sweep.staggering_outcomes(results)
    points = list(sweep.by_point(rows, [x for x in sweep.grid_axes(rows) if x != sweep.KIND]))
    signals = list(rows["signal"].unique())
    figure = new_figure(PAGE_INCHES, 1.9 * len(points) + 0.7)
    widths = [_PANELS[signal][-1] for signal in signals for _ in range(2)]
    panels = figure.subplots(
        len(points), len(widths), sharey=True, squeeze=False, width_ratios=widths
    )
    for (label, point), line in zip(points, panels, strict=True):
        line[0].set_ylabel(f"Share ({label})" if label else "Share")
        for signal, pair in zip(signals, line.reshape(-1, 2), strict=True):
            _draw(point[point["signal"] == signal], signal, *pair)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    own = results.study.config["extras"]["staggering"]
    add_caption(
        figure,
        f"Root-mean-square SNR {own['snr']:g}, with {100 * own['false_alarm_probability']:g}% "
        f"false alarms. Each point: {results.basis(rows['index'].nunique(), 'injection')}",
    )
    return figure


def _draw(rows: pd.DataFrame, signal: str, of_detected: Axes, of_wrong: Axes) -> None:
    column, label, measured, _ = _PANELS[signal]
    kinds = rows.groupby(sweep.KIND, sort=False)
    for (kind, own), style in zip(kinds, sweep.line_styles(), strict=False):
        sweep.draw_shares(of_detected, own["detected"], own[column], label=kind, **style)
        enough = own["detected"].groupby(own[column]).transform("sum") >= _LEAST_DETECTED
        sweep.draw_shares(of_wrong, ~own["right"][own["detected"] & enough], own[column], **style)
    of_detected.set_title(f"{signal.capitalize()}s detected")
    of_wrong.set_title(
        f"{measured.capitalize()} off\nby a factor of {sweep.RIGHT_WITHIN[signal]:g}"
    )
    of_wrong.sharex(of_detected)
    for axes in (of_detected, of_wrong):
        axes.set(xscale="log", xlabel=label)
        axes.xaxis.set_minor_formatter("")
        if column == "nyquists":
            highest = sweep.printed_highest_nyquists(rows["pulsars"].iloc[0])
            axes.axvline(1, color=GREY, lw=0.5, label="one pulsar's Nyquist frequency")
            axes.axvline(
                highest, color=GREY, lw=0.7, ls="--", label="the paper's highest frequency"
            )
        else:
            masses = rows[column].unique()
            axes.set_xticks(masses, [f"{x / 1e9:g}" for x in masses])
