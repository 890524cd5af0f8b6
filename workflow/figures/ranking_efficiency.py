"""How often a signal in real residuals is first in the list, with no veto.

How often a signal that is added to real residuals comes first in the list of candidates, with no
veto.
"""

from matplotlib.figure import Figure

from pta_ringdown.plots.style import COLUMN_INCHES, LINES, add_caption, as_typed, panels
from workflow.report.data_results import plural_title
from workflow.report.results import Results
from workflow.report.statistics import share

ROWS = ["injections"]


def make(injections: Results) -> Figure:
    """Draw for each signal and release the share of injections that come first, against SNR."""
    rows = injections.table[injections.table["kind"] == "signal"]
    by_signal = list(rows.groupby("signal", sort=False))
    figure, every = panels(len(by_signal), 3, COLUMN_INCHES * min(len(by_signal), 2), 2.0)
    for axes, (signal, of_signal) in zip(every, by_signal, strict=True):
        for at, (name, variant) in enumerate(of_signal.groupby("variant", sort=False)):
            first = {snr: share(one["first"] == 1) for snr, one in variant.groupby("snr")}
            values, errors = zip(*((x.value, x.error) for x in first.values()), strict=True)
            colour, dashes = LINES[at % len(LINES)]
            snrs, label = list(first), as_typed(name)
            axes.errorbar(snrs, values, errors, fmt=f"o{dashes}", color=colour, ms=3, label=label)
        axes.set(title=plural_title(signal), ylim=(0, 1.05), xticks=snrs)
        axes.set(xlabel="SNR under the stated noise", ylabel="First, with no veto")
    every[0].legend(loc="lower right")
    add_caption(figure, injections.basis(len(rows), "injection"))
    return figure
