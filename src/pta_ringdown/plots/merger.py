"""A merger's fitted waveform, and the data summed coherently into its two polarisations."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.plots.style import BLUE, GREEN, GREY, VERMILION, sign
from pta_ringdown.plots.traces import polarisation_traces
from pta_ringdown.search.fstat import maximise_amplitudes
from pta_ringdown.search.merger_fit import MergerFit
from pta_ringdown.units import FloatArray


def draw_merger(figure: Figure, place: Any, data: PulsarArray, fit: MergerFit) -> None:
    """Draw the waveform less its best quadratic, and below it the whitened data and fit."""
    point = fit.point
    # In the source's own frame the memory is all plus; the factor makes the pattern physical.
    cos, sin = np.cos(2 * fit.view.psi_rad), np.sin(2 * fit.view.psi_rad)
    turn = np.array([[cos, -sin], [sin, cos]])
    pattern = -0.5 * turn @ data.pattern(point.ra_deg, point.dec_deg)
    weights = -2 * turn @ maximise_amplitudes(data, point)[1].reshape(2, -1)
    mjd = np.linspace(data.mjd.min(), data.mjd.max(), 4000)
    waveform, *panels = place.subgridspec(3, 1).subplots(sharex=True)
    traces = polarisation_traces(data, point, pattern)
    looks = {"plus": (BLUE, "-"), "cross": (GREEN, "--")}
    for name, own, axes, trace in zip(looks, weights, panels, traces, strict=True):
        wave_us = _less_quadratic(mjd, 1e6 * own @ point.waves(mjd))
        waveform.plot(mjd, wave_us, color=looks[name][0], ls=looks[name][1], lw=0.7, label=name)
        look: dict[str, Any] = {"fmt": ".", "color": GREY, "lw": 0.4, "ms": 2.5}
        axes.errorbar(trace.mjd, trace.data, trace.error, label="whitened data", **look)
        axes.plot(trace.mjd, trace.fit, color=VERMILION, zorder=3, label="whitened fit")
        axes.set(ylabel=f"{name.capitalize()} (σ)")
    waveform.set(ylabel="Fit (µs)")
    axes.set(xlabel="MJD")
    handles = [*waveform.lines, *axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    shown = np.sqrt(sum(trace.snr_squared for trace in traces))
    sign(
        figure,
        f"Merger with F = {fit.fstat:.1f} at MJD {point.merger_mjd:.0f}, total mass "
        f"{point.total_mass_msun:.2g} solar masses. Of its SNR of {fit.snr:.1f}, the memory has "
        f"{fit.memory_snr:.1f} and these bins show {shown:.1f}.",
    )


def _less_quadratic(mjd: FloatArray, series: FloatArray) -> FloatArray:
    return series - np.polynomial.Polynomial.fit(mjd, series, 2)(mjd)
