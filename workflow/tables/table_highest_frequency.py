"""The paper's formula for the highest frequency that an array can reach, against searches.

The frequency up to which each schedule finds half of the ringdowns at their own frequency, beside
the paper's formula. All frequencies are in units of one pulsar's Nyquist frequency.
"""

import numpy as np
import pandas as pd

from workflow.report import sweep_results as sweep
from workflow.report.results import Results
from workflow.report.table import Cell, Heading, Table

ROWS = ["staggering"]
_HEADINGS = (
    Heading("array", "Array"),
    Heading("measured", "Measured", 2),
    Heading("printed", "As printed", 2, group="The paper's formula"),
    Heading("corrected", "Corrected", 2, group="The paper's formula"),
)


def make(results: Results) -> Table:
    """Tabulate each point of the grid. The formula is for staggered timing."""
    rows, lines = sweep.staggering_outcomes(results).query("signal == 'ringdown'"), []
    for label, own in sweep.by_point(rows, sweep.grid_axes(rows)):
        printed = sweep.printed_highest_nyquists(own["pulsars"].iloc[0])
        lines.append([label, _half_found(own), printed, 2 * printed])
    note = (
        "Frequencies are in units of one pulsar's Nyquist frequency. Above the measured one, under "
        "half of the ringdowns are detected with a frequency that is right within a factor of "
        f"{sweep.RIGHT_WITHIN['ringdown']:g}. The corrected formula takes one over the cadence as "
        "twice the Nyquist frequency, where the paper has half."
    )
    return Table(_HEADINGS, lines, note, results.origin)


def _half_found(rows: pd.DataFrame) -> Cell:
    """Return where the share that is detected and right first falls below a half."""
    shares = (rows["detected"] & rows["right"]).groupby(rows["nyquists"]).mean()
    if shares.min() >= 0.5:
        return f"above {shares.index[-1]:.2g}"
    if not (first := int(np.argmax(shares < 0.5))):
        return f"below {shares.index[0]:.2g}"
    ends = shares.iloc[[first, first - 1]]
    return float(np.exp(np.interp(0.5, ends, np.log(ends.index))))
