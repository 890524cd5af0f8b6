"""A candidate on the sky, and a ringdown in the pulsars that contribute most."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.support import PulsarSupport, support_of
from pta_ringdown.physics.amplitudes import Extrinsic
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.ringdown import timing_residual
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
from pta_ringdown.search.fit import Fit, ringdown_fit
from pta_ringdown.search.fstat import fitted_signal
from pta_ringdown.search.merger_fit import MergerFit

_PULSARS_SHOWN = 4


def plot_candidate(data: PulsarArray, fit: Fit | MergerFit, path: str | Path) -> None:
    with house_style():
        figure = Figure(figsize=(PAGE_INCHES, 5.6))
        grid = figure.add_gridspec(3, 2, height_ratios=[1.7, 1, 1])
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
        sky.legend(loc="upper left", bbox_to_anchor=(0.95, 1.05))
        if isinstance(fit, MergerFit):
            draw_merger(figure, grid[1:, :], data, fit)
        else:
            _draw_ringdown(figure, grid, data, fit, support)
        save_figure(figure, path)


def _draw_ringdown(
    figure: Figure, grid: Any, data: PulsarArray, fit: Fit, support: Sequence[PulsarSupport]
) -> None:
    """The residuals are shown with the fitted correlated noise and timing model taken out."""
    start = fit.point.as_seen_at(data.distinct_mjd)
    extrinsic: Extrinsic = ringdown_fit(data, start).extrinsic
    signal = fitted_signal(data, fit.point)
    cleaned = data.split(signal + data.sigma_s * data.whiten(data.residual_s - signal))
    days = np.linspace(-1.5, 5, 2000) * min(start.tau_days, max(np.ptp(data.mjd) / 4, 1))
    for place, entry in enumerate(support[:_PULSARS_SHOWN]):
        axes, at = (
            figure.add_subplot(grid[1 + place // 2, place % 2]),
            data.names.index(entry.name),
        )
        pulsar = data.pulsars[at]
        pattern = antenna_pattern(start.ra_deg, start.dec_deg, data.directions[:, [at]])
        elapsed = pulsar.mjd - start.t0_mjd
        near = (elapsed >= days[0]) & (elapsed <= days[-1])
        axes.errorbar(
            elapsed[near],
            1e6 * cleaned[at][near],
            1e6 * pulsar.sigma_s[near],
            fmt=".",
            color=GREY,
            lw=0.6,
        )
        model = timing_residual(replace(start, t0_mjd=0), extrinsic, days, pattern)
        axes.plot(days, 1e6 * model, color=VERMILION)
        axes.set(xlabel=f"Days from MJD {start.t0_mjd:.2f}", ylabel="Residual (µs)")
        axes.set_title(f"{entry.name}: {entry.share:.0%} of F", parse_math=False)
    sign(
        figure,
        f"Candidate with F = {fit.fstat:.1f} at {start.frequency_hz:.3g} Hz, τ = "
        f"{start.tau_days:.3g} days",
    )
