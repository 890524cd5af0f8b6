"""Whole-sky axes, with right ascension rising to the left."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.units import FloatArray


def sky_coordinates(ra_deg: ArrayLike, dec_deg: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Return positions as the x and y, in radians, at which `sky_axes` draws them."""
    return np.radians(180 - np.mod(ra_deg, 360)), np.radians(dec_deg)


def sky_axes(figure: Figure, place: Any) -> Axes:
    """Add Mollweide axes of the whole sky at this place in the figure's grid."""
    axes = figure.add_subplot(place, projection="mollweide")
    ticks = np.arange(60, 360, 60)
    axes.set_xticks(sky_coordinates(ticks, 0)[0], [f"{tick}°" for tick in ticks])
    axes.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    axes.grid(lw=0.3)
    axes.set_axisbelow(True)
    axes.set(xlabel="Right ascension", ylabel="Declination")
    return axes


def draw_healpix(
    axes: Axes, values: FloatArray, label: str, data: PulsarArray | None, **colours: Any
) -> None:
    """Draw a map in NESTED order with its colour bar, and the array's pulsars as stars."""
    from astropy import units
    from astropy_healpix import lonlat_to_healpix, npix_to_nside

    x, y = np.linspace(-np.pi, np.pi, 361), np.linspace(-np.pi / 2, np.pi / 2, 181)
    ra, dec = np.meshgrid(np.pi - (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2)
    nside = npix_to_nside(values.size)
    pixels = lonlat_to_healpix(ra * units.rad, dec * units.rad, nside, order="nested")
    if np.isfinite(values).any():  # narrow ranges may hold no pixel's centre
        mesh = axes.pcolormesh(x, y, values[pixels], rasterized=True, **colours)
        axes.figure.colorbar(mesh, ax=axes, shrink=0.8, label=label)
    # The labels of right ascension lie on the map, whose colours run from dark to light.
    axes.set_axisbelow(False)
    for tick in axes.get_xticklabels():
        tick.set_bbox({"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.8})
    if data:
        places = [p.ra_deg for p in data.pulsars], [p.dec_deg for p in data.pulsars]
        axes.plot(*sky_coordinates(*places), "*", color="white", mec="black", mew=0.4, ms=6)
