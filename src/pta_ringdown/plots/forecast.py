"""What an array would see, against mass, over the sky and in time."""

import numpy as np
from matplotlib.figure import Figure

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.forecast.result import Forecast
from pta_ringdown.plots.sky import draw_healpix, sky_axes
from pta_ringdown.plots.style import BLUE, LINES, PAGE_INCHES, add_caption, new_figure

_CURVES = {
    "distance_50_mpc": "half are seen",
    "distance_95_mpc": "95% are seen",
    "counterpart_mpc": "located to 10 deg$^2$",
    "no_hair_mpc": "no-hair test",
}
_MOST_STARS = 200  # more pulsars would hide the map


def forecast_figure(result: Forecast, data: PulsarArray | None) -> Figure:
    """Draw the distances against mass, and the middle mass's median in time and over the sky."""
    figure = new_figure(PAGE_INCHES, 5.4)
    grid, shown = figure.add_gridspec(2, 2), result.forecasts[len(result.forecasts) // 2]
    mass = shown.total_mass_msun
    key, label = (
        ("distance_50_mpc", "Median distance (Mpc)") if mass else ("strain_50", "Median strain")
    )
    if mass:
        axes, masses = figure.add_subplot(grid[0, 0]), [x.total_mass_msun for x in result.forecasts]
        for (name, text), (colour, dashes) in zip(_CURVES.items(), LINES, strict=False):
            mpc = [getattr(one, name) or np.nan for one in result.forecasts]
            axes.loglog(masses, mpc, marker="o", ms=3, color=colour, ls=dashes, label=text)
        axes.set(xlabel=r"Redshifted total mass ($M_\odot$)", ylabel="Luminosity distance (Mpc)")
        axes.legend()
    axes = figure.add_subplot(grid[0, 1] if mass else grid[0, :])
    edges = np.array([shown.by_time[0]["start_mjd"], *(one["end_mjd"] for one in shown.by_time)])
    axes.stairs(
        np.array([one[key] for one in shown.by_time], float), edges, baseline=None, color=BLUE
    )
    axes.set(xlabel="Time of the event (MJD)", ylabel=label, ylim=(0, None))
    axes.locator_params(axis="x", nbins=5)
    stars = data if data and len(data.pulsars) <= _MOST_STARS else None
    draw_healpix(
        sky_axes(figure, grid[1, :]), np.array(shown.sky, float), label, stars, cmap="cividis"
    )
    of_mass = f" The times and the map are for {mass:.2g} solar masses." if mass else ""
    add_caption(figure, f"{result.signal.capitalize()} at SNR {result.snr:g}.{of_mass}")
    return figure
