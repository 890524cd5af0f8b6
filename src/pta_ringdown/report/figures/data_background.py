"""A data release's loudest candidates against both backgrounds."""

from matplotlib.figure import Figure

from pta_ringdown.inference.background import KINDS
from pta_ringdown.plots.background import draw_tails
from pta_ringdown.plots.style import COLUMN_INCHES, GREY, panels, sign
from pta_ringdown.report.campaign import Campaign


def make(real_data: Campaign) -> Figure:
    figure, (axes,) = panels(1, 1, COLUMN_INCHES, 2.2)
    draw_tails(
        axes, {kind: real_data.variant(kind)["fstat"] for kind in KINDS}, "Share of trials as loud"
    )
    for row in real_data.variant("candidates").itertuples():
        colour, dashes = (GREY, ":") if row.rests_on else ("k", "-")
        label = "flagged" if row.rests_on else "not flagged"
        axes.axvline(row.fstat, lw=0.7, color=colour, ls=dashes, label=label)
    handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(
        handles.values(), handles.keys(), loc="outside lower center", ncols=4, columnspacing=1
    )
    name, trials = (
        real_data.study.config["extras"]["real_data"]["name"],
        len(real_data.variant("noise")),
    )
    sign(figure, f"{name}; each background: {real_data.basis(trials, 'trial')}")
    return figure
