"""NANOGrav's limits on memory in its 12.5-year data, which are averaged over orientations.

The published curve carries no licence. So the rows hold our own limits, and only a summary of their
ratios to that curve.
"""

import json
from pathlib import Path

import numpy as np

from pta_ringdown.study.cases import Row
from pta_ringdown.study.config import Config
from workflow.planning.chain import STRAIN_SECONDS
from workflow.planning.schema import TEXT, block
from workflow.planning.variants import Variant
from workflow.report.memory_results import STATISTICS, agreeing, inner
from workflow.trials.chain import strain_rows
from workflow.trials.setup import TrialSetup

SETTINGS = block(folder=TEXT | {"pattern": "^download:"})


def variants(config: Config) -> list[Variant]:
    """Return one curve of limits, under the par files' white noise and with no common process."""
    data = {"label": "nanograv12_memory", "fit_noise": False, "common_noise": False}
    settings = {
        "master_seed": config["master_seed"],
        "release": data | config["extras"]["nanograv12_memory"],
        "published": "published/ULvT_noCURN.json",
        "signal": "memory",
        "effort": 1,
        "refit_noise": True,
    }
    return [Variant("limits", 1, settings, 3 * STRAIN_SECONDS, searches=("memory",))]


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Return our limits at the published dates, and how well each statistic agrees there.

    Those dates are evenly spaced. The first and the last only bound the times of their neighbours.
    """
    curve = json.loads(Path(setup.files["download"], setup["published"]).read_bytes())
    mjd, log10_strain = np.array(list(curve.items()), float).T
    ranges = setup.model.ranges_type().over(mjd[0], mjd[-1])
    found = strain_rows(setup, ranges, dates=mjd.size - 2)
    dates = [row for row in found if row["kind"] == "date"]
    for kind, key in STATISTICS.items():
        ratios = np.array([row[key] for row in dates]) / 10 ** log10_strain[1:-1]
        low, median, high = np.quantile(inner(ratios), [0.1, 0.5, 0.9]).tolist()
        summary = {"median_ratio": median, "ratio_10": low, "ratio_90": high}
        counts = {"inner_dates": inner(ratios).size, "agreeing": agreeing(ratios)}
        found.append({"index": len(found), "kind": kind, **summary, **counts})
    return found
