"""Forecasts against full searches and posteriors.

How many fresh binaries a search finds at the forecast's distances, and the posteriors' sky areas
over the forecast's.
"""

import pandas as pd

from workflow.report.results import Results
from workflow.report.statistics import binomial_error
from workflow.report.table import Cell, Heading, Table

ROWS = ["forecast_check"]
_SHARES = {"distance_50_mpc": 0.5, "distance_95_mpc": 0.95}
_HEADINGS = (
    Heading("array", "Array"),
    Heading("signal", "Signal"),
    Heading("check", "Check"),
    Heading("count", "$n$"),
    Heading("value", "Result", ".2f"),
    Heading("ideal", "Ideal", ".2f"),
    Heading("error", "Binomial error", ".2f"),
)


def make(checks: Results) -> Table:
    """Tabulate each check of each array and signal, beside the value that it would ideally have."""
    own = checks.study.config["extras"]["forecast_check"]
    lines = [
        [array, signal, *line]
        for (array, signal, key), rows in checks.table.groupby(
            ["variant", "signal", "key"], sort=False
        )
        for line in _checks(str(key), rows)
    ]
    note = (
        f"The binaries have {own['total_mass_msun']:.2g} solar masses. The distances are for SNR "
        f"{own['snr']:g}, and the 90% sky areas for SNR {own['area_snr']:g}. Ratios of areas are "
        "medians."
    )
    return Table(_HEADINGS, lines, note, checks.origin)


def _checks(key: str, rows: pd.DataFrame) -> list[list[Cell]]:
    value, count = rows["forecast"].iloc[0], len(rows)
    if ideal := _SHARES.get(key):
        error = binomial_error(ideal, count)
        return [[f"share found at {value:.3g} Mpc", count, rows["found"].mean(), ideal, error]]
    areas = {f"the forecast's {value:.3g} deg2": value, "its own Fisher area": rows["fisher_deg2"]}
    return [
        [f"posterior's area over {name}", count, (rows["posterior_deg2"] / x).median(), 1.0, ""]
        for name, x in areas.items()
    ]
