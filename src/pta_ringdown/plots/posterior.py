"""One event's corner plot and sky map."""

import logging
from pathlib import Path

import corner
import numpy as np
from matplotlib.figure import Figure

from pta_ringdown.inference.posterior import Posterior
from pta_ringdown.plots.sky import sky_axes, sky_coordinates
from pta_ringdown.plots.style import (
    BLUE,
    PAGE_INCHES,
    SKY,
    VERMILION,
    house_style,
    save_figure,
    sign,
)

_AXES = {
    "ra_deg": ("RA (deg)", 1),
    "dec_deg": ("Dec (deg)", 1),
    "frequency_hz": ("$f$ (nHz)", 1e-9),
    "tau_days": (r"$\tau$ (days)", 1),
    "t0_mjd": ("$t_0$", 1),
    "mass_msun": (r"$M$ ($10^9\,M_\odot$)", 1e9),
    "spin": ("spin", 1),
    "merger_mjd": ("$t_c$", 1),
    "chirp_mass_msun": (r"$\mathcal{M}$ ($10^9\,M_\odot$)", 1e9),
    "mass_ratio": ("mass ratio", 1),
    "spin1": ("spin 1", 1),
    "iota_rad": (r"$\iota$ (rad)", 1),
    "distance_mpc": ("$D_L$ (Gpc)", 1e3),
}


def plot_corner(result: Posterior, *paths: str | Path) -> None:
    """A ringdown's has mass and spin if nine samples in ten have them, and then only those."""
    day, columns = round(result.event_mjd), {}
    for name, (label, unit) in _AXES.items():
        if name in result.samples and np.isfinite(result.samples[name]).mean() > 0.9:
            values = result.unwrapped(name) if name == "ra_deg" else result.samples[name]
            if name.endswith("_mjd"):
                label, values = f"{label} (MJD $-$ {day})", values - day
            columns[label] = values / unit
    values = np.column_stack(list(columns.values()))
    values = values[np.isfinite(values).all(axis=1)]
    low, high = np.quantile(values, [0.003, 0.997], axis=0)
    margin = 0.1 * (high - low) + 1e-9
    with house_style():
        figure = Figure(figsize=(8, 8), layout="none")  # type: ignore[arg-type]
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
        sign(
            figure, f"{len(values)} samples; contours hold 50% and 90%, dashes mark 5%, 50% and 95%"
        )
        save_figure(figure, *paths)


def plot_sky(result: Posterior, path: str | Path) -> None:
    ra, dec = np.meshgrid(np.linspace(359.9, 0.1, 720), np.linspace(-89.9, 89.9, 360))
    level = result.sky.credible_level(ra, dec)
    with house_style():
        figure = Figure(figsize=(PAGE_INCHES, 3.9))
        axes = sky_axes(figure, 111)
        axes.contourf(*sky_coordinates(ra, dec), level, levels=[0, 0.5, 0.9], colors=[BLUE, SKY])
        axes.plot(
            *sky_coordinates(result.fit.point.ra_deg, result.fit.point.dec_deg),
            "+",
            color=VERMILION,
        )
        areas = result.sky.area_deg2(0.5), result.sky.area_deg2(0.9)
        sign(
            figure,
            "Dark: 50%, {:.4g} deg². Light: 90%, {:.4g} deg². Cross: best fit.".format(*areas),
        )
        save_figure(figure, path)
