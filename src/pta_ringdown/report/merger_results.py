"""What the studies of whole mergers show, for their figures and for the manuscript's text."""

import numpy as np
import pandas as pd

from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.report.campaign import Campaign
from pta_ringdown.units import DAYS_PER_YEAR

ALARM_RATE = 0.01
RECOVERED = 0.9  # of the F at the injection
MASS_FACTOR, WITHIN_DEG = 1.5, 15.0  # of a good estimate
EARLY = 1 / 8  # of the data's span


def median_reach(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the median distances: a row for each total mass, a column for each part and noise."""
    return rows.filter(regex="_mpc$").groupby(rows["total_mass_msun"]).median()


def share_of_injection(rows: pd.DataFrame) -> pd.Series:
    """Return the F that the search found over F at the injection."""
    return rows["fstat"] / rows["fstat_injection"]


def mass_excess(rows: pd.DataFrame) -> pd.Series:
    """Return the ringdown's mass over the true remnant's; NaN where no black hole has its Q."""
    return rows["mass_msun"] / rows["true_remnant_mass_msun"]


def judged(costs: Campaign) -> pd.DataFrame:
    """Return the rows with each estimate's errors, whether they are small, and if it is early."""
    rows, schedule = costs.table, costs.study.design.schedule
    found, true = (unit_vectors(rows[f"{x}ra_deg"], rows[f"{x}dec_deg"]) for x in ("", "true_"))
    offset_deg = np.degrees(np.arccos(np.clip(np.sum(found * true, axis=0), -1, 1)))
    mass_factor = np.exp(abs(np.log(rows["total_mass_msun"] / rows["true_total_mass_msun"])))
    elapsed_yr = (rows["true_merger_mjd"] - schedule.start_mjd) / DAYS_PER_YEAR
    return rows.assign(
        offset_deg=offset_deg,
        mass_factor=mass_factor,
        good_position=offset_deg <= WITHIN_DEG,
        good_mass=mass_factor <= MASS_FACTOR,
        good=(offset_deg <= WITHIN_DEG) & (mass_factor <= MASS_FACTOR),
        early=elapsed_yr < EARLY * schedule.duration_yr,
    )


def by_merger_time(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows that `judged` gave: all of them, the early mergers, and the later ones."""
    return {"any": rows, "early": rows[rows["early"]], "later": rows[~rows["early"]]}
