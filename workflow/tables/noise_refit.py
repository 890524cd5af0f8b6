"""What a whole noise fit does to a signal's statistic, to the limits and to the false alarms."""

from collections.abc import Iterator

import pandas as pd

from pta_ringdown.inference.detection.background import KINDS
from workflow.report.results import Results
from workflow.report.table import Cell, Heading, Table

ROWS = ["noise_refit"]
_HEADINGS = (
    Heading("signal", "Signal"),
    Heading("check", "Check"),
    Heading("count", "$n$"),
    Heading("value", "Result", ".2f"),
    Heading("ideal", "Ideal", ".2f"),
)


def make(refits: Results) -> Table:
    """Tabulate each check of each signal, beside the value that it would ideally have."""
    own = refits.study.config["extras"]["noise_refit"]
    lines = [
        [signal, *line]
        for (step, signal), rows in refits.table.groupby(["variant", "signal"], sort=False)
        for line in _checks(str(step), rows, own["trials"])
    ]
    median = refits.variant("median").iloc[0]
    note = (
        f"Signals of SNR {own['snr']:g} were added to the residuals of {median['pulsar']}. A ratio "
        "is the statistic under noise that was fitted with the signal, over that under noise "
        "fitted without it, for the signals that are found in the latter. The median distance is "
        f"{median['mpc']:.3g} Mpc. False alarms are in simulated red noise, which was fitted in "
        f"each set, and rest on {own['trials']} null trials of each kind."
    )
    return Table(_HEADINGS, lines, note, refits.origin)


def _checks(step: str, rows: pd.DataFrame, trials: int) -> Iterator[list[Cell]]:
    if step == "median":
        yield ["share found at the median distance", len(rows), rows["found"].mean(), 0.5]
    elif step == "ratio":
        found = rows[rows["without"] > 0]
        ratios = found[["with", "with_fixed"]].div(found["without"], axis=0)
        yield ["median ratio", len(found), ratios["with"].median(), 1.0]
        yield ["least ratio", len(found), ratios["with"].min(), 1.0]
        yield ["median ratio, with the noise held", len(found), ratios["with_fixed"].median(), 1.0]
    else:
        counts = {f"trials of {kind}": rows[f"louder_{kind}"] for kind in KINDS}
        counts["trials of the more cautious kind"] = pd.DataFrame(counts).max(axis=1)
        for name, louder in counts.items():
            yield [f"share above all {name}", len(rows), louder.eq(0).mean(), 1 / (trials + 1)]
            yield [f"mean share of higher {name}", len(rows), louder.mean() / trials, 0.5]
