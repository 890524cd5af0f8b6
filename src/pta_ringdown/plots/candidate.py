"""A candidate on the sky, and a ringdown in the pulsars that contribute most."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.support import PulsarSupport, support_of
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.plots.merger import draw_merger
from pta_ringdown.plots.sky import sky_axes, sky_coordinates
from pta_ringdown.plots.style import (
    BLUE,
    GREY,
    PAGE_INCHES,
    VERMILION,
    house_style,
    save_figure,
    sign,
)
from pta_ringdown.plots.traces import pulsar_traces
from pta_ringdown.search.fit import Fit
from pta_ringdown.search.fstat import maximise_amplitudes
from pta_ringdown.search.merger_fit import MergerFit
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

_PULSARS_SHOWN = 4


def plot_candidate(data: PulsarArray, fit: Fit | MergerFit, path: str | Path) -> None:
    save_figure(candidate_figure(data, fit), path)


def candidate_figure(
    data: PulsarArray,
    fit: Fit | MergerFit,
    main_pulsar: str | None = None,
    width_inches: float = PAGE_INCHES,
) -> Figure:
    """A ringdown is drawn in the `main_pulsar` first, however small that one's share."""
    with house_style():
        figure = Figure(figsize=(width_inches, 5.6))
        grid = figure.add_gridspec(3, 2, height_ratios=[1.4, 1, 1])
        support = support_of(data, fit.point).pulsars
        sky = sky_axes(figure, grid[0, :])
        shares = {entry.name: max(entry.share, 0) for entry in support}
        places = sky_coordinates(
            [p.ra_deg for p in data.pulsars], [p.dec_deg for p in data.pulsars]
        )
        sky.scatter(
            *places,
            s=[3 + 250 * shares[name] for name in data.names],
            color=BLUE,
            label="pulsars, by share",
        )
        sky.plot(
            *sky_coordinates(fit.point.ra_deg, fit.point.dec_deg),
            "*",
            color=VERMILION,
            ms=11,
            label="candidate",
        )
        # Outside the layout, the legend takes no width from the panels.
        sky.set_anchor((0.25, 0.5))
        corner: dict[str, Any] = {
            "bbox_to_anchor": (1, 0.965),
            "bbox_transform": figure.transFigure,
        }
        sky.legend(loc="upper right", handletextpad=0.2, **corner).set_in_layout(False)
        if isinstance(fit, MergerFit):
            draw_merger(figure, grid[1:, :], data, fit)
        else:
            main_first = sorted(support, key=lambda entry: entry.name != main_pulsar)
            _draw_ringdown(figure, grid, data, fit, main_first)
    return figure


def _draw_ringdown(
    figure: Figure, grid: Any, data: PulsarArray, fit: Fit, support: Sequence[PulsarSupport]
) -> None:
    """Draw the whitened data and fit. In white noise those are the residuals and the waveform."""
    start = fit.point.as_seen_at(data.distinct_mjd)
    amplitudes = maximise_amplitudes(data, start)[1]
    days = np.linspace(-1.5, 5, 2000) * min(start.tau_days, max(np.ptp(data.mjd) / 4, 1))
    within_days = min(0.5, start.tau_days / 10, 0.05 / (start.frequency_hz * SECONDS_PER_DAY))
    traces = pulsar_traces(data, start, start.t0_mjd, within_days)
    for place, entry in enumerate(support[:_PULSARS_SHOWN]):
        axes = figure.add_subplot(grid[1 + place // 2, place % 2])
        at = data.names.index(entry.name)
        elapsed, white = traces[at].mjd - start.t0_mjd, data.pulsars[at].is_white
        near = (elapsed >= days[0]) & (elapsed <= days[-1])
        values, fitted, errors = 1e6 * np.array(traces[at][1:])[:, near]
        if white:
            pattern = antenna_pattern(start.ra_deg, start.dec_deg, data.directions[:, [at]])
            fitted = 1e6 * amplitudes @ start.templates(start.t0_mjd + days, pattern)
            axes.plot(days, fitted, color=VERMILION, lw=0.8)
        else:
            axes.plot(elapsed[near], fitted, "_-", color=VERMILION, lw=0.5, ms=4)
        if errors.size:
            _draw_points(axes, elapsed[near], values, errors, abs(fitted).max())
        axes.set(xlabel=f"Days from MJD {start.t0_mjd:.2f}", xlim=days[[0, -1]])
        axes.set(ylabel="Residual (µs)" if white else "Whitened (µs)")
        axes.set_title(f"{entry.name}: {entry.share:.0%} of F", parse_math=False)
    sign(
        figure,
        f"Candidate with F = {fit.fstat:.1f} at {start.frequency_hz:.3g} Hz, τ = "
        f"{start.tau_days:.3g} days",
    )


def _draw_points(
    axes: Axes, days: FloatArray, values: FloatArray, errors: FloatArray, peak: float
) -> None:
    """Poor points are pale and do not set the scale, or they would hide the rest."""
    good = errors < 3 * np.quantile(errors, 0.25)
    for rows, colour, layer in ((~good, "0.8", 1), (good, GREY, 3)):
        look: dict[str, Any] = {"fmt": ".", "color": colour, "lw": 0.5, "ms": 3, "zorder": layer}
        axes.errorbar(days[rows], values[rows], errors[rows], **look)
    reach = 1.15 * max(peak, (abs(values) + errors)[good].max())
    axes.set_ylim(-reach, reach)
