"""Whole-sky axes, with right ascension rising to the left."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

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
