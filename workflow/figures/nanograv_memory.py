"""Our limits on bursts with memory in NANOGrav's 9-year data, over the published ones.

Our 95% limits on the strain of a burst with memory in NANOGrav's 9-year data, over those that
NANOGrav published.
"""

import numpy as np
from matplotlib.figure import Figure

from pta_ringdown.plots.strain_limits import draw_by_date
from pta_ringdown.plots.style import (
    BLUE,
    GREY,
    PAGE_INCHES,
    SKY,
    VERMILION,
    add_caption,
    new_figure,
)
from workflow.report import memory_results as memory
from workflow.report.results import Results

ROWS = ["nanograv_memory"]


def make(nanograv: Results) -> Figure:
    """Draw the curves against the date, and below them their ratios to the published one."""
    figure = new_figure(PAGE_INCHES, 4.0)
    curves, ratios = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    limits, published = memory.strain_limits(nanograv, "limits"), memory.published_limits()
    mjd, reference = np.array([limit.mjd for limit in limits]), published[memory.EPHEMERIS]
    others = np.min(list(published.values()), axis=0), np.max(list(published.values()), axis=0)
    curves.plot(mjd, reference, color="black", label=f"NANOGrav, {memory.EPHEMERIS}")
    curves.fill_between(mjd, *others, color="0.8", lw=0, label="its range over three ephemerides")
    draw_by_date(curves, limits, "ours", color=BLUE)
    fixed = memory.curve(nanograv, "fixed noise")
    curves.plot(mjd, fixed, ":", color=VERMILION, label="ours, with fixed noise")
    curves.set_xlabel("")
    curves.legend(loc="upper center", ncols=2)
    band = 1 / memory.AGREEMENT, memory.AGREEMENT
    ratios.fill_between(memory.inner(mjd), *band, color=SKY, alpha=0.5, lw=0)
    ratios.axhline(1, color="black", lw=0.6)
    ours, errors = np.transpose([(x.strain_95, x.relative_error) for x in limits])
    ratios.errorbar(mjd, ours / reference, errors * ours / reference, fmt="o", ms=3, color=BLUE)
    finer = memory.curve(nanograv, "more points") / reference
    ratios.plot(mjd, finer, "--", color=GREY, lw=0.8, label="with more points and another seed")
    ratios.set(xlabel="Time of the burst (MJD)", ylabel="Ours over NANOGrav's", ylim=(0.2, 1.5))
    ratios.legend(loc="lower left")
    add_caption(figure, f"NANOGrav's 9-year data; {nanograv.basis(len(limits), 'date')}")
    return figure
