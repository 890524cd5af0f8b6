"""Limits on the strain, against the date and over the sky."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.strain_limits.result import StrainLimit, StrainLimits
from pta_ringdown.intervals import interval_text
from pta_ringdown.plots.sky import draw_healpix, sky_axes
from pta_ringdown.plots.style import BLUE, PAGE_INCHES, VERMILION, add_caption, new_figure

STRAIN_LABEL = "95% limit on the strain"


def strain_figure(result: StrainLimits, data: PulsarArray | None) -> Figure:
    """Draw the limit at each date and overall, and its map, with the pulsars if they are given."""
    figure = new_figure(PAGE_INCHES, 5.6)
    grid = figure.add_gridspec(2, 1, height_ratios=[2.5, 2.9])
    axes, overall = figure.add_subplot(grid[0]), result.overall
    draw_by_date(axes, result.by_date, "joint posterior", color=BLUE)
    if overall.strain_95_averaged:
        averaged = np.transpose([(x.mjd, x.strain_95_averaged) for x in result.by_date])
        axes.plot(*averaged, "s:", ms=2.5, color="black", label="averaged over orientations")
    draw_overall(axes, overall)
    if (covered := result.well_covered) and result.overall_set_by_few_pulsars:
        ends, label = (covered.start_mjd, covered.end_mjd), "over the well-covered times"
        axes.plot(ends, [covered.strain_95] * 2, "-.", color=VERMILION, label=label)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    times = interval_text(overall.start_mjd, overall.end_mjd, ".0f")
    sky = sky_axes(figure, grid[1])
    draw_healpix(sky, result.sky_strain_95, STRAIN_LABEL, data, norm="log", cmap="cividis_r")
    sky.set_title(f"From MJD {times}" + "; stars are pulsars" * bool(data))
    noise = "Red noise integrated out" if result.marginalised else "Fixed noise"
    add_caption(figure, f"{noise}; ln of the Bayes factor: {result.log_bayes_factor:.2f}")
    return figure


def draw_by_date(axes: Axes, limits: Sequence[StrainLimit], label: str, **look: Any) -> None:
    """Draw limits against their dates. Those that the prior sets have open marks."""
    mjd, strain, is_open = np.transpose([(x.mjd, x.strain_95, x.set_by_prior) for x in limits])
    axes.plot(mjd, strain, marker="o", ms=3, label=label, **look)
    if is_open.any():
        marked = mjd[is_open > 0], strain[is_open > 0]
        axes.plot(*marked, "o", ms=4, mfc="white", color=look["color"], label="set by the prior")
    axes.set(yscale="log", xlabel="Time of the burst (MJD)", ylabel=STRAIN_LABEL)


def draw_overall(axes: Axes, limit: StrainLimit) -> None:
    """Draw the overall limit across its times, and the legend."""
    times = limit.start_mjd, limit.end_mjd
    axes.plot(times, [limit.strain_95] * 2, "--", color=VERMILION, label="over all these times")
    axes.legend(loc="best")
