"""Forecasts for today's releases, and for future arrays on a grid such as the years of timing."""

from pta_ringdown.api.forecasting import forecast
from pta_ringdown.study.cases import Row
from pta_ringdown.study.config import Config
from workflow.planning.arrays import ARRAYS, RELEASES, changes_in, releases
from workflow.planning.schema import BINARY_SIGNAL, MASS, POSITIVE, block
from workflow.planning.sweep import CHANGES, axes_of, grid, point_name
from workflow.planning.variants import Variant
from workflow.trials.setup import TrialSetup

SETTINGS = block(
    **CHANGES,
    arrays=ARRAYS,
    releases=RELEASES,
    signal=BINARY_SIGNAL,
    total_mass_msun=MASS,
    snr=POSITIVE,
)


def variants(config: Config) -> list[Variant]:
    """Return one forecast for each array and point of the grid, and one for each release."""
    own, axes = config["extras"]["future_arrays"], axes_of(config, "future_arrays")
    same = {key: own[key] for key in ("signal", "total_mass_msun", "snr")}
    arrays = [
        (entry["name"], settings)
        for entry in own["arrays"]
        for settings in grid(config, "future_arrays", axes, changes_in(entry["config"]))
    ]
    return [
        Variant(name, 1, x | same, seconds=8, label=point_name(x.get("point", {})))
        for name, x in (*arrays, *releases(config, own["releases"]).items())
    ]


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Return a row for each merger rate, with the distances and the expected counts."""
    options = {"signal": setup["signal"], "snr": setup["snr"], "seed": setup.seed}
    result = forecast(setup.array, masses_msun=[setup["total_mass_msun"]], **options)
    keys = (
        "distance_50_mpc",
        "distance_95_mpc",
        "relative_error_50",
        "counterpart_mpc",
        "no_hair_mpc",
    )
    row = {"is_release": "release" in setup.config, **setup.config.get("point", {})}
    row |= {key: getattr(result.forecasts[0], key) for key in keys}
    return [row | {key: x[key] for key in ("rate", "during", "before")} for x in result.counts]
