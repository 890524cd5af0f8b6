"""The studies of bursts with memory."""

from dataclasses import replace

from pta_ringdown.inference.detection.background import KINDS
from pta_ringdown.inference.strain_limits.priors import DEFAULT_STRAIN_RANGE, LOG10_A_RANGE
from pta_ringdown.signals.memory.ranges import BurstRanges
from pta_ringdown.signals.memory.waveform import Burst
from pta_ringdown.study.arms.base import Arms, in_background
from pta_ringdown.study.experiments.real_data import BackgroundTrials, ListedCandidates
from pta_ringdown.study.experiments.strain_limits import StrainCoverage, StrainCurve
from pta_ringdown.study.nanograv9 import Nanograv9
from pta_ringdown.study.study import Study

_PUBLISHED_MJD = (53217.0, 56599.0)  # Aggarwal et al. (2020) give limits at 39 dates within these


def nanograv_memory(study: Study) -> Arms:
    """Repeat NANOGrav's limits on memory in its 9-year data, and list the candidates there."""
    settings, seed = study.config["extras"]["nanograv_memory"], study.config["master_seed"]
    data = Nanograv9(), Burst.name
    curve = StrainCurve(*data, BurstRanges(burst_mjd=_PUBLISHED_MJD), seed)
    whole, trials = (*data, BurstRanges(), seed), study.capped(settings["trials"])
    return [
        ("limits", curve),
        ("more points", replace(curve, seed=seed + 1, effort=settings["effort"])),
        ("fixed noise", replace(curve, marginalised=False)),
        ("default range", replace(curve, ranges=BurstRanges())),
        ("candidates", ListedCandidates(*whole, 1, settings["candidates"])),
        *((kind, BackgroundTrials(*whole, trials, kind)) for kind in KINDS),
    ]


def memory_coverage(study: Study) -> Arms:
    """Test the limits on the strain, on bursts and red noise that are drawn from their prior."""
    settings = study.config["extras"]["memory_coverage"]
    design, count = replace(study.design, pulsars=settings["pulsars"]), settings["injections"]
    narrow = settings["largest_strain"], settings["largest_red_log10_amplitude"]
    arms = {
        "usual prior": (design, Burst.name, DEFAULT_STRAIN_RANGE[1], LOG10_A_RANGE[1]),
        "narrow prior": (design, Burst.name, *narrow),
        "background": (in_background(design, settings), Burst.name, *narrow),
    }
    return [(name, StrainCoverage(*own, study.capped(count))) for name, own in arms.items()]
