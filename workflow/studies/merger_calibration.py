"""Whether the merger's posterior is calibrated, on events drawn from its prior.

With red noise, each trial runs `fit-noise` on residuals that hold the merger, as for real data.
"""

from pta_ringdown.study.config import Config, merged
from workflow.planning.modules import signals
from workflow.planning.schema import BACKGROUND, COUNT, NOISE, WHOLE, block
from workflow.planning.variants import Variant, in_background, searched_for, simulated
from workflow.trials.ranks import rank_rows

RED = NOISE["properties"]["red_log10_amplitude"]
SETTINGS = block(
    pulsars=COUNT,
    injections=COUNT,
    background_log10_amplitude=BACKGROUND,
    red_log10_amplitude=RED,
    seed_offset=WHOLE,
)


def variants(config: Config) -> list[Variant]:
    """Return the one variant."""
    own = config["extras"]["merger_calibration"]
    settings = simulated(config, array={"pulsars": own["pulsars"]}, noise=in_background(own))
    settings |= searched_for(config, "merger")
    if (red := own["red_log10_amplitude"]) is not None:
        settings = merged(settings, {"noise": {"red_log10_amplitude": red}, "fit_noise": True})
    settings["master_seed"] += own["seed_offset"]
    seconds = signals()["merger"].posterior_seconds
    return [
        Variant("prior", own["injections"], settings, seconds, memory_mb=700, searches=("merger",))
    ]


rows = rank_rows
