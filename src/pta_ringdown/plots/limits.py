"""How far the data reach, against mass and over the sky."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.limits.limits import Limits
from pta_ringdown.inference.limits.reach import NSIDE
from pta_ringdown.plots.sky import sky_axes, sky_coordinates
from pta_ringdown.plots.style import LINES, PAGE_INCHES, add_caption, new_figure

Limit = Mapping[str, Any]
_MAPPED_MSUN = 2e10  # the map is of the mass nearest to this


def reach_figure(result: Limits, data: PulsarArray | None) -> Figure:
    """Draw one signal's limits, with the pulsars on the map if the data are given."""
    limits = [limit.as_dict() for limit in result.masses]
    figure = limits_figure({result.signal: limits}, data)
    add_caption(
        figure, f"{limits[0]['sources']} sources of each mass; to beat: {result.statistic:.1f}"
    )
    return figure


def limits_figure(
    by_signal: Mapping[str, Sequence[Limit]], data: PulsarArray | None = None
) -> Figure:
    """Draw every signal's distances and rates, and the last one's map. A limit is as in JSON."""
    figure = new_figure(PAGE_INCHES, 5.4)
    grid = figure.add_gridspec(2, 2, height_ratios=[1, 1.1])
    distances, rates = figure.add_subplot(grid[0, 0]), figure.add_subplot(grid[0, 1])
    for (signal, limits), (colour, _), marker in zip(by_signal.items(), cycle(LINES), cycle("os^")):
        look = {"color": colour, "marker": marker}
        for percent, dashes, name in ((95, "-", "95%"), (50, ":", "median")):
            keys = f"distance_{percent}_mpc", f"distance_{percent}_interval_mpc"
            _curve(distances, limits, *keys, ls=dashes, label=f"{signal}, {name}", **look)
        _curve(rates, limits, "rate_per_gpc3_yr", "rate_interval_per_gpc3_yr", label=signal, **look)
    for axes, label in (
        (distances, "Luminosity distance (Mpc)"),
        (rates, r"95% limit on the rate (Gpc$^{-3}$ yr$^{-1}$)"),
    ):
        axes.set(xscale="log", xlabel=r"Redshifted total mass ($M_\odot$)", ylabel=label)
        if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            axes.set(yscale="log")
        axes.legend()
    mapped = min(limits, key=lambda limit: abs(np.log(limit["total_mass_msun"] / _MAPPED_MSUN)))
    _draw_map(figure, sky_axes(figure, grid[1, :]), signal, mapped, data)
    return figure


def _curve(axes: Axes, rows: Sequence[Limit], key: str, ends: str, **look: Any) -> None:
    """Draw one key of the limits against their mass, with the interval under the key `ends`."""
    masses = [row["total_mass_msun"] for row in rows]
    value, low, high = np.array([[row[key], *row[ends]] for row in rows], float).T
    axes.plot(masses, np.where(value > 0, value, np.nan), ms=3, **look)
    # An interval that reaches zero is drawn down to a tenth of the value.
    low = np.where(low > 0, low, np.where(value > 0, value / 10, np.nan))
    axes.vlines(masses, low, high, color=look["color"], lw=0.7)


def _draw_map(
    figure: Figure, axes: Axes, signal: str, limit: Limit, data: PulsarArray | None
) -> None:
    """Draw the median reach in each pixel of the sky."""
    from astropy import units
    from astropy_healpix import lonlat_to_healpix

    x, y = np.linspace(-np.pi, np.pi, 361), np.linspace(-np.pi / 2, np.pi / 2, 181)
    ra, dec = np.meshgrid(np.pi - (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2)
    pixels = lonlat_to_healpix(ra * units.rad, dec * units.rad, NSIDE, order="nested")
    mpc = np.array(limit["sky_distance_50_mpc"], float)
    mesh = axes.pcolormesh(x, y, mpc[pixels], cmap="cividis", vmin=0, rasterized=True)
    figure.colorbar(mesh, ax=axes, shrink=0.8, label="Median distance (Mpc)")
    # The labels of right ascension lie on the map, whose colours run from dark to light.
    axes.set_axisbelow(False)
    for label in axes.get_xticklabels():
        label.set_bbox({"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.8})
    mass = ScalarFormatter(useMathText=True).format_data(float(f"{limit['total_mass_msun']:.2g}"))
    title = rf"{signal.capitalize()} of ${mass}\,M_\odot$"
    if data:
        places = [p.ra_deg for p in data.pulsars], [p.dec_deg for p in data.pulsars]
        axes.plot(*sky_coordinates(*places), "*", color="white", mec="black", mew=0.4, ms=6)
        title += "; stars are pulsars"
    axes.set_title(title)
