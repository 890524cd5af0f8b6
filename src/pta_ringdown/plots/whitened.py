"""Each pulsar's whitened residuals, which should look like unit white noise."""

from pathlib import Path

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.plots.style import BLUE, VERMILION, house_style, panels, save_figure, sign

_MOST_PANELS = 100
_OUTLIER = 4


def plot_whitened(data: PulsarArray, path: str | Path) -> None:
    """Of a larger array, the hundred pulsars with the largest outliers."""
    whitened = data.split(data.whiten(data.residual_s))
    chosen = sorted(
        np.argsort([-abs(values).max() for values in whitened], kind="stable")[:_MOST_PANELS]
    )
    with house_style():
        figure, all_axes = panels(len(chosen), 5, 2.4 * min(len(chosen), 5) + 1.5, 1.3)
        for axes, at in zip(all_axes, chosen, strict=True):
            pulsar, values = data.pulsars[at], whitened[at]
            chi2, dof = pulsar.chi_square()
            far = abs(values) > _OUTLIER
            axes.plot(pulsar.mjd[~far], values[~far], ".", color=BLUE, ms=2, mew=0, rasterized=True)
            axes.plot(pulsar.mjd[far], values[far], "x", color=VERMILION, ms=3.5)
            axes.set_title(f"{pulsar.name}   χ²/dof {chi2 / max(dof, 1):.2f}", parse_math=False)
            axes.set_xlim(data.mjd.min() - 1, data.mjd.max() + 1)
            axes.locator_params(nbins=4)
        figure.supxlabel("MJD")
        figure.supylabel("Whitened residual (σ)")
        sign(
            figure, f"{len(chosen)} of {len(data.pulsars)} pulsars; crosses lie beyond {_OUTLIER}σ"
        )
        save_figure(figure, path)
