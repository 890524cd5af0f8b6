"""A fit in words."""

from pta_ringdown.cli.console import print_columns
from pta_ringdown.cli.signal_options import ChosenSearch
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import warn
from pta_ringdown.plots.text_rows import estimate_rows
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.model import SignalModel


def print_fit(model: SignalModel, fit: SignalFit) -> None:
    """Print the estimates, and what a reader must know of them."""
    print_columns(estimate_rows(model, fit))
    if "errors" in fit.content():
        print("\nThe errors are rough standard deviations. `posterior` gives credible intervals.")
    for remark in fit.remarks():
        print(f"\n{remark}")


def warn_of_doubts(chosen: ChosenSearch, data: PulsarArray, fit: SignalFit) -> None:
    """Pass on the signal's own warnings about its loudest event."""
    for doubt in chosen.model.doubts(data, fit, chosen.ranges):
        warn(doubt)
