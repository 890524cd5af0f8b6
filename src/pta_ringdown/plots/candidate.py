"""A candidate on the sky, and its fit over the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.detection.support import PulsarSupport, support_of
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.plots.sky import sky_axes, sky_coordinates
from pta_ringdown.plots.style import (
    BLUE,
    GREEN,
    GREY,
    PAGE_INCHES,
    VERMILION,
    add_caption,
    new_figure,
)
from pta_ringdown.plots.traces import polarisation_traces, pulsar_traces
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import maximise_amplitudes
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.quantities import POSITION
from pta_ringdown.units import FloatArray

_PULSARS_SHOWN = 4
_WINDOW = (-1.5, 5)  # around a brief signal's time, in units of its duration
_POOR_ERROR = 3  # times the lower quartile of the errors
_LONGEST_BIN_DAYS = 0.5  # only samples of one observation are averaged


def candidate_figure(
    model: SignalModel,
    data: PulsarArray,
    fit: SignalFit,
    main_pulsar: str | None = None,
    width_inches: float = PAGE_INCHES,
) -> Figure:
    """Draw a brief signal in four pulsars, the `main_pulsar` first, or a long one in all."""
    figure = new_figure(width_inches, 5.6)
    grid = figure.add_gridspec(2, 1, height_ratios=[1.4, 2.2])
    sky, below = grid[0], grid[1]
    support = support_of(data, fit.point).pulsars
    _draw_sky(sky_axes(figure, sky), data, fit, support)
    own = (x for x in model.parameters if x not in POSITION and x.default is None)
    values = ", ".join(f"{x.heading}: {x.shown(getattr(fit.point, x.key))}" for x in own)
    caption = f"{model.name.capitalize()} with F = {fit.fstat:.1f}. {values}."
    if fit.point.outlasts_data:
        shown_snr = _draw_polarisations(figure, below, data, fit)
        caption += f" Of its SNR of {fit.snr:.1f}, these bins show {shown_snr:.1f}."
    else:
        main_first = sorted(support, key=lambda entry: entry.name != main_pulsar)
        _draw_in_pulsars(figure, below, model, data, fit, main_first[:_PULSARS_SHOWN])
    add_caption(figure, caption)
    return figure


def _draw_sky(
    axes: Axes, data: PulsarArray, fit: SignalFit, support: Sequence[PulsarSupport]
) -> None:
    """Draw the candidate among the pulsars, whose areas show their shares of F."""
    shares = {entry.name: max(entry.share, 0) for entry in support}
    places = sky_coordinates([p.ra_deg for p in data.pulsars], [p.dec_deg for p in data.pulsars])
    sizes = [3 + 250 * shares[name] for name in data.names]
    axes.scatter(*places, s=sizes, color=BLUE, label="pulsars, by share")
    place = sky_coordinates(fit.point.ra_deg, fit.point.dec_deg)
    axes.plot(*place, "*", color=VERMILION, ms=11, label="candidate")
    # Outside the layout, the legend takes no width from the panels.
    axes.set_anchor((0.25, 0.5))
    legend = axes.legend(loc="upper right", handletextpad=0.2)
    legend.set_bbox_to_anchor((1, 0.94), axes.figure.transFigure)
    legend.set_in_layout(False)


def _draw_in_pulsars(
    figure: Figure,
    place: Any,
    model: SignalModel,
    data: PulsarArray,
    fit: SignalFit,
    shown: Sequence[PulsarSupport],
) -> None:
    """Draw the whitened data and fit. In white noise those are the residuals and the waveform."""
    point, grid = fit.point.as_seen_at(data.distinct_mjd), place.subgridspec(2, 2)
    duration_days, resolution_days = model.time_scales(data, point)
    days = np.linspace(*_WINDOW, 2000) * min(duration_days, max(np.ptp(data.mjd) / 4, 1))
    traces = pulsar_traces(data, point, point.event_mjd, min(resolution_days, _LONGEST_BIN_DAYS))
    amplitudes = maximise_amplitudes(data, point)[1]
    for cell, entry in zip(grid, shown, strict=False):
        axes, at = figure.add_subplot(cell), data.names.index(entry.name)
        elapsed, white = traces[at].mjd - point.event_mjd, data.pulsars[at].is_white
        near = (elapsed >= days[0]) & (elapsed <= days[-1])
        values, fitted, errors = 1e6 * np.array(traces[at][1:])[:, near]
        if white:
            pattern = antenna_pattern(point.ra_deg, point.dec_deg, data.directions[:, [at]])
            fitted = 1e6 * amplitudes @ point.templates(point.event_mjd + days, pattern)
            axes.plot(days, fitted, color=VERMILION, lw=0.8)
        else:
            axes.plot(elapsed[near], fitted, "_-", color=VERMILION, lw=0.5, ms=4)
        if errors.size:
            _draw_points(axes, elapsed[near], values, errors, abs(fitted).max())
        axes.set(xlabel=f"Days from MJD {point.event_mjd:.2f}", xlim=days[[0, -1]])
        axes.set(ylabel="Residual (µs)" if white else "Whitened (µs)")
        axes.set_title(f"{entry.name}: {entry.share:.0%} of F", parse_math=False)


def _draw_points(
    axes: Axes, days: FloatArray, values: FloatArray, errors: FloatArray, peak: float
) -> None:
    """Draw poor points pale and let them run off the scale, or they would hide the rest."""
    good = errors < _POOR_ERROR * np.quantile(errors, 0.25)
    for rows, colour, layer in ((~good, "0.8", 1), (good, GREY, 3)):
        look: dict[str, Any] = {"fmt": ".", "color": colour, "lw": 0.5, "ms": 3, "zorder": layer}
        axes.errorbar(days[rows], values[rows], errors[rows], **look)
    reach = 1.15 * max(peak, (abs(values) + errors)[good].max())
    axes.set_ylim(-reach, reach)


def _draw_polarisations(figure: Figure, place: Any, data: PulsarArray, fit: SignalFit) -> float:
    """Draw the waveform less its quadratic, and the whitened data and fit. Return their SNR."""
    point, angle = fit.point, 2 * fit.derived().get("psi_rad", 0.0)
    # To the source's own frame, and from our antenna pattern to the physical one.
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    pattern = -0.5 * turn @ data.pattern(point.ra_deg, point.dec_deg)
    weights = -2 * turn @ maximise_amplitudes(data, point)[1].reshape(2, -1)
    mjd = np.linspace(data.mjd.min(), data.mjd.max(), 4000)
    waveform, *panels = place.subgridspec(3, 1).subplots(sharex=True)
    traces = polarisation_traces(data, point, pattern)
    looks = {"plus": (BLUE, "-"), "cross": (GREEN, "--")}
    for name, own, axes, trace in zip(looks, weights, panels, traces, strict=True):
        wave_us = 1e6 * own @ point.waves(mjd)
        wave_us -= np.polynomial.Polynomial.fit(mjd, wave_us, 2)(mjd)
        waveform.plot(mjd, wave_us, color=looks[name][0], ls=looks[name][1], lw=0.7, label=name)
        look: dict[str, Any] = {"fmt": ".", "color": GREY, "lw": 0.4, "ms": 2.5}
        axes.errorbar(trace.mjd, trace.data, trace.error, label="whitened data", **look)
        axes.plot(trace.mjd, trace.fit, color=VERMILION, zorder=3, label="whitened fit")
        axes.set(ylabel=f"{name.capitalize()} (σ)")
    waveform.set(ylabel="Fit (µs)")
    axes.set(xlabel="MJD")
    handles = [*waveform.lines, *axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return float(np.sqrt(sum(trace.snr_squared for trace in traces)))
