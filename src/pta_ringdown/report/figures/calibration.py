"""The P-P plot: how often a credible region holds the truth."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from pta_ringdown.plots.style import COLUMN_INCHES, LINES, panels, sign
from pta_ringdown.report.campaign import Campaign
from pta_ringdown.report.extra_results import credible_levels

_LABELS = {
    "ra_deg": r"$\alpha$",
    "dec_deg": r"$\delta$",
    "frequency_hz": "$f$",
    "tau_days": r"$\tau$",
    "t0_mjd": "$t_0$",
    "sky": "sky map",
}


def make(calibration: Campaign) -> Figure:
    levels, count = credible_levels(calibration.table), len(calibration.table)
    figure, (axes,) = panels(1, 1, COLUMN_INCHES, 2.7)
    grid = np.linspace(0, 1, 201)
    for confidence, shade in ((0.997, "0.92"), (0.95, "0.82")):
        low, high = np.divide(stats.binom.interval(confidence, count, grid), count)
        axes.fill_between(grid, low, high, color=shade, lw=0, label=f"binomial, {confidence:.1%}")
    for at, (name, label) in enumerate(_LABELS.items()):
        covered = np.mean(levels[name][:, None] <= grid, axis=0)
        colour, dashes = LINES[at % 4][0], LINES[(at + at // 4) % 4][1]
        axes.plot(grid, covered, color=colour, ls=dashes, lw=0.9, label=label)
    axes.set(xlabel="Credible level", ylabel="Share of truths inside", xlim=(0, 1), ylim=(0, 1))
    axes.legend(loc="upper left", labelspacing=0.15)
    sign(figure, calibration.basis(count, "injection"))
    return figure
