"""Each pulsar's residuals against its noise model, in time and in frequency."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.spectrum import residual_spectrum
from pta_ringdown.plots.style import BLUE, SKY, VERMILION, add_caption, house_style, panels

_MOST_PULSARS = 100
_OUTLIER = 4  # sigmas
_BINS = 16  # of a spectrum, evenly spaced in the logarithm of the frequency


@house_style()
def noise_figure(data: PulsarArray) -> Figure:
    """Draw every pulsar, or of a larger array the hundred pulsars with the largest outliers."""
    whitened = data.split(data.whiten_each(data.residual_s))
    loudest = np.argsort([-abs(values).max() for values in whitened], kind="stable")
    chosen = sorted(loudest[:_MOST_PULSARS])
    across = 1 if len(chosen) <= 4 else 2 if len(chosen) <= 12 else 3
    figure, axes = panels(2 * len(chosen), 2 * across, 5.0 * across + 0.6, 1.45)
    for in_time, in_frequency, at in zip(axes[::2], axes[1::2], chosen, strict=True):
        pulsar, values = data.pulsars[at], whitened[at]
        chi2, dof = pulsar.chi_square()
        far = abs(values) > _OUTLIER
        in_time.plot(pulsar.mjd[~far], values[~far], ".", color=BLUE, ms=2, mew=0, rasterized=True)
        in_time.plot(pulsar.mjd[far], values[far], "x", color=VERMILION, ms=3.5)
        in_time.set_title(f"{pulsar.name}   χ²/dof {chi2 / max(dof, 1):.2f}", parse_math=False)
        in_time.set(xlim=(data.mjd.min() - 1, data.mjd.max() + 1), ylabel="Whitened (σ)")
        in_time.locator_params(nbins=3)
        _draw_spectrum(in_frequency, pulsar)
    for place, lowest in enumerate(axes[-2 * across :]):
        lowest.set_xlabel("Frequency (Hz)" if place % 2 else "MJD")
    add_caption(
        figure,
        f"{len(chosen)} of {len(data.pulsars)} pulsars. Crosses lie beyond {_OUTLIER}σ. "
        "Spectra are of achromatic residuals: data as points, and the noise model as a line "
        "with its 90% band.",
    )
    return figure


def _draw_spectrum(axes: Axes, pulsar: Pulsar) -> None:
    """Draw the measured spectrum in bins, and the model's with the band that holds 90% of noise."""
    from scipy import stats

    frequency_hz, measured, expected = residual_spectrum(pulsar)
    if not frequency_hz.size:
        axes.set_axis_off()
        return
    harmonics = np.geomspace(1, frequency_hz.size + 1, _BINS, endpoint=False)
    starts = np.unique(harmonics.astype(int)) - 1
    counts = np.diff(starts, append=frequency_hz.size)
    centre, ratio, weight = (
        np.add.reduceat(x, starts) / counts
        for x in (frequency_hz, measured / expected, 1 / expected)
    )
    # In noise each ratio is exponential, so the mean of a bin's ratios follows a gamma law.
    low, high = stats.gamma.interval(0.9, counts, scale=1 / counts)
    axes.fill_between(centre, low / weight, high / weight, color=SKY, lw=0)
    axes.plot(centre, 1 / weight, color=BLUE)
    axes.plot(centre, ratio / weight, ".", color="k", ms=4)
    axes.set(xscale="log", yscale="log", ylabel="Power (s²/Hz)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())
