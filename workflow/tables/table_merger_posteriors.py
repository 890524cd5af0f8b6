"""Whether the merger's posterior can be believed.

How often a merger's posterior converges and holds the truth, for events drawn from the prior.
"""

import numpy as np
import pandas as pd
from scipy import stats

from workflow.report.extra_results import credible_levels
from workflow.report.results import Results
from workflow.report.table import Cell, Heading, Table

ROWS = ["merger_calibration"]
_LOUD_SNR = 10
_HEADINGS = (
    Heading("snr", "SNR"),
    Heading("events", "Events"),
    Heading("converged", "Converged"),
    Heading("beyond_samples", "Of those, truth beyond all samples"),
    Heading("least_percent", "least", ".0f", group=r"Coverage of 90\% intervals (\%)"),
    Heading("most_percent", "most", ".0f", group=r"Coverage of 90\% intervals (\%)"),
    Heading("lowest_p", "Lowest $p$", 2),
)


def make(calibration: Results) -> Table:
    """Tabulate all events, and then the loud ones alone."""
    rows = calibration.table
    groups = {"all": rows, f"above {_LOUD_SNR}": rows[rows["snr"] > _LOUD_SNR]}
    lines = [[name, *_summary(group)] for name, group in groups.items() if len(group)]
    note = (
        "Coverage ranges over the parameters and the sky map, and includes the events that did not "
        "converge. p is that of a Kolmogorov-Smirnov test of each P-P curve."
    )
    return Table(_HEADINGS, lines, note, calibration.origin)


def _summary(rows: pd.DataFrame) -> list[Cell]:
    levels, converged = credible_levels(rows).values(), rows[rows["converged"] == 1]
    beyond = converged.filter(like="rank_").isin([0, 1]).any(axis=1)
    covered = [100 * np.mean(level <= 0.9) for level in levels]
    lowest_p = min(stats.kstest(level, "uniform").pvalue for level in levels)
    return [len(rows), len(converged), int(beyond.sum()), min(covered), max(covered), lowest_p]
