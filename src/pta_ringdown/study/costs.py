"""What a job should ask a scheduler for. docs/cluster.md has the measurements."""

import math

from pta_ringdown.study.cases import ArrayDesign, Case
from pta_ringdown.study.experiments.calibration import Calibration
from pta_ringdown.study.extras import Experiment

_PAPER_SAMPLES = 13_000
_PAPER_EVALUATIONS = 640_000
_SLOW_NODE = 3  # allowance for a node slower than the one measured


def memory_mb(work: Case | Experiment) -> int:
    design = work.design
    if not isinstance(design, ArrayDesign):
        return 2000  # a data release as large as EPTA's second
    size = design.pulsars * design.schedule.samples / _PAPER_SAMPLES
    return math.ceil((700 if isinstance(work, Calibration) else 450) + 50 * size)


def runtime_minutes(work: Case | Experiment, trials: int) -> int:
    design, seconds = work.design, 3.0
    if isinstance(design, ArrayDesign):
        size = design.pulsars * design.schedule.samples / _PAPER_SAMPLES
        seconds = max(size, 0.5) ** 1.25  # a large array's tables outgrow the CPU's cache
        correlated = not design.noise.is_plain
        if isinstance(work, Case) and work.method == "pso":
            evaluations = work.swarm.runs * work.swarm.particles * work.swarm.steps
            seconds *= evaluations / _PAPER_EVALUATIONS * (40 if correlated else 1)
        else:
            seconds *= 6 if isinstance(work, Calibration) else 2 if correlated else 0.5
    return 2 + math.ceil(_SLOW_NODE * trials * seconds / 60)
