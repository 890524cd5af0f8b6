"""What the studies of bursts with memory show, for their figures, tables and macros."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from pta_ringdown.inference.strain_limits.result import StrainLimit
from pta_ringdown.units import FloatArray
from workflow.report.results import Results
from workflow.report.statistics import Estimate, share

AGREEMENT = 1.3  # the factor within which a limit agrees with the published one
STATISTICS = {"averaged": "strain_95_averaged", "joint": "strain_95"}
EPHEMERIS = "DE436"  # of the published curve that ours is compared with
_PUBLISHED_UNIT = 1e-14
# The shares of the dates, at the start and at the end, where few pulsars or the prior set a limit.
_EARLY, _LATE = 3 / 39, 2 / 39


def published_limits() -> dict[str, FloatArray]:
    """Return NANOGrav's limits at its dates, for each ephemeris."""
    curves = yaml.safe_load(Path(__file__).with_name("memory_results.yaml").read_bytes())
    return {name: _PUBLISHED_UNIT * np.array(values) for name, values in curves.items()}


def strain_limits(results: Results, variant: str, kind: str = "date") -> list[StrainLimit]:
    """Return one variant's limit at each date, or with the `kind` "overall" its last one."""
    rows = results.variant(variant)
    return [StrainLimit.from_dict(row) for row in rows[rows["kind"] == kind].to_dict("records")]


def curve(nanograv: Results, variant: str) -> FloatArray:
    """Return one variant's limits against the date."""
    return np.array([limit.strain_95 for limit in strain_limits(nanograv, variant)])


def inner(values: FloatArray) -> FloatArray:
    """Return the values at the inner dates, given those at all of a curve's dates."""
    return values[round(_EARLY * values.size) : round((1 - _LATE) * values.size)]


def agreeing(ratios: FloatArray) -> int:
    """Count the inner dates at which these ratios of two curves are within `AGREEMENT`."""
    return int(np.sum(abs(np.log(inner(ratios))) < np.log(AGREEMENT)))


def covered(rows: pd.DataFrame, corrected: bool = True) -> Estimate:
    """Return the share of bursts below their limit, which may lack the correlation's factor."""
    limits = rows["strain_95"] / (1 if corrected else rows["correlation_factor"])
    return share(rows["strain"] < limits)
