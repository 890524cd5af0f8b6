"""A candidate's F in each part of the data, against the F that its fit predicts there."""

import numpy as np
from matplotlib.figure import Figure

from pta_ringdown.inference.detection.parts import Parts
from pta_ringdown.plots.style import BLUE, GREY, PAGE_INCHES, VERMILION, as_typed, new_figure
from pta_ringdown.plots.text_rows import PART_HEADINGS, main_parts


def parts_figure(parts: Parts, width_inches: float = PAGE_INCHES) -> Figure:
    """Draw each kind's main parts in a panel, with the scatter that noise gives a real signal."""
    shown = main_parts(parts)
    heights = [len(own) + 0.6 for own in shown.values()] or [1]
    figure = new_figure(width_inches, 0.17 * sum(heights) + 0.2 * len(shown) + 0.8)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for axes, (kind, own) in zip(panels, shown.items(), strict=False):
        places, predicted = range(len(own)), np.array([x["predicted_fstat"] for x in own])
        scatter = {"xerr": np.sqrt(2 * predicted + 1), "ecolor": GREY, "elinewidth": 0.8}
        axes.errorbar(
            predicted, places, fmt="|", color=BLUE, label="predicted, with its scatter", **scatter
        )
        axes.plot([x["fstat"] for x in own], places, "o", ms=4, color=VERMILION, label="measured")
        axes.set_yticks(places, [as_typed(x["name"]) for x in own])
        axes.set_ylim(len(own) - 0.3, -0.7)
        axes.set_title(PART_HEADINGS[kind].capitalize(), loc="left")
    panels[-1].set(xlabel=r"$\mathcal{F}$ in that part alone", xlim=(0, None))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
