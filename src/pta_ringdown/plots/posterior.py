"""One event's corner plot and sky map."""

import logging

import corner
import numpy as np
from matplotlib.figure import Figure
from matplotlib.path import Path

from pta_ringdown.inference.posterior.posterior import Posterior
from pta_ringdown.plots.sky import sky_axes, sky_coordinates
from pta_ringdown.plots.style import (
    BLUE,
    PAGE_INCHES,
    SKY,
    VERMILION,
    add_caption,
    house_style,
    new_figure,
)
from pta_ringdown.search.model import SignalModel

_LEAST_EXISTING = 0.9  # a quantity that fewer samples have is left out


def corner_figure(model: SignalModel, result: Posterior) -> Figure:
    """Draw each pair of the quantities that the signal gives an axis."""
    day, columns = round(result.event_mjd), {}
    for name, quantity in model.quantities.items():
        exists = name in result.samples and np.isfinite(result.samples[name]).mean()
        if quantity.axis and exists > _LEAST_EXISTING:
            label = quantity.axis
            values = result.unwrapped(name) if name == "ra_deg" else result.samples[name]
            if name.endswith("_mjd"):
                label, values = f"{label} (MJD $-$ {day})", values - day
            columns[label] = values / quantity.axis_unit
    values = np.column_stack(list(columns.values()))
    values = values[np.isfinite(values).all(axis=1)]
    # The axes leave out the few furthest samples, which would squeeze the peak.
    low, high = np.quantile(values, [0.003, 0.997], axis=0)
    margin = 0.1 * (high - low) + 1e-9
    figure = new_figure(8, 8, layout="none")
    figure.subplots(len(columns), len(columns))
    logging.disable(logging.WARNING)  # corner logs a line for each ragged contour
    try:
        corner.corner(
            values,
            fig=figure,
            labels=list(columns),
            range=list(zip(low - margin, high + margin, strict=True)),
            levels=(0.5, 0.9),
            quantiles=(0.05, 0.5, 0.95),
            color=BLUE,
            bins=28,
            smooth=1,
            max_n_ticks=4,
            labelpad=0.08,
        )
    finally:
        logging.disable(logging.NOTSET)
    figure.subplots_adjust(left=0.1, bottom=0.1, right=0.98, top=0.98)
    add_caption(
        figure, f"{len(values)} samples; contours hold 50% and 90%, dashes mark 5%, 50% and 95%"
    )
    return figure


# The mark of the best fit is open in the middle, or it would hide a small credible region.
_CROSS_HAIRS = Path(
    [(x * r, y * r) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1)) for r in (0.5, 1)],
    [Path.MOVETO, Path.LINETO] * 4,
)


@house_style()
def sky_figure(result: Posterior) -> Figure:
    """Draw the regions that hold 50% and 90% of the probability, and the best fit."""
    ra, dec = np.meshgrid(np.linspace(359.9, 0.1, 720), np.linspace(-89.9, 89.9, 360))
    level = result.sky.credible_level(ra, dec)
    figure = new_figure(PAGE_INCHES, 3.9)
    axes = sky_axes(figure, 111)
    axes.contourf(*sky_coordinates(ra, dec), level, levels=[0, 0.5, 0.9], colors=[BLUE, SKY])
    best = result.fit.point
    place = sky_coordinates(best.ra_deg, best.dec_deg)
    axes.plot(*place, marker=_CROSS_HAIRS, ms=26, mew=0.7, mfc="none", color=VERMILION)
    dark, light = result.sky.area_deg2(0.5), result.sky.area_deg2(0.9)
    add_caption(
        figure, f"Dark: 50%, {dark:.4g} deg². Light: 90%, {light:.4g} deg². Cross hairs: best fit."
    )
    return figure
