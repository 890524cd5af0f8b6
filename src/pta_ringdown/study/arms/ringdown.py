"""The studies of ringdowns in simulated arrays."""

from dataclasses import replace

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.simulate.pulsar_noise import NoiseDesign
from pta_ringdown.study.arms.base import Arms, in_background, named_arrays
from pta_ringdown.study.cases import ArrayDesign, Case
from pta_ringdown.study.experiments.calibration import Calibration
from pta_ringdown.study.experiments.horizon import Horizon
from pta_ringdown.study.experiments.splines import (
    SLOW,
    TREATMENTS,
    RedNoiseTreatment,
    SplineSettings,
)
from pta_ringdown.study.experiments.start_time import StartTimeBias
from pta_ringdown.study.study import Study


def _featured(study: Study, section: str) -> list[Case]:
    """Return the featured source's cases at the SNRs that this section of `extras` lists."""
    return study.cases_of(study.featured.name, study.config["extras"][section]["realizations"])


def _authors_design(study: Study) -> ArrayDesign:
    """Return the study's array, with the pulsars taken from the authors' own catalog."""
    path = study.config["extras"]["authors_catalog"]["file"]
    if path is None:
        raise InputError("config: set extras.authors_catalog.file to the authors' survey_ska.mat.")
    return replace(study.design, catalog=path)


def authors_catalog(study: Study) -> Arms:
    """Repeat the featured source's searches on the authors' catalog."""
    design = _authors_design(study)
    return [
        ("authors", replace(case, design=design)) for case in _featured(study, "authors_catalog")
    ]


def start_time(study: Study) -> Arms:
    """Measure the bias of t0 on many schedules, for each catalog and order of turns."""
    settings, case = study.config["extras"]["start_time"], study.featured_case
    designs = {"ours": study.design}
    if study.config["extras"]["authors_catalog"]["file"]:
        designs["authors"] = _authors_design(study)
    count = study.capped(settings["schedules"])
    sizes = settings["noise_sets"], count
    return [
        (f"{name} {order}", StartTimeBias(design, case.source, case.snr, shuffled, *sizes))
        for name, design in designs.items()
        for order, shuffled in (("ordered", False), ("shuffled", True))
    ]


def realism(study: Study) -> Arms:
    """Search in white noise, in red noise that is ignored, and in red noise that is modelled."""
    settings = study.config["extras"]["realism"]
    red = replace(study.design, noise=NoiseDesign(**settings["noise"]))
    quiet = replace(red.noise, red_log10_amplitude=None, background_log10_amplitude=None)
    white = replace(red, noise=replace(quiet, timing_model=False))
    arms = {"white": (white, False), "ignored": (red, True), "handled": (red, False)}
    return [
        (name, replace(case, design=design, method=settings["method"], assume_white=blind))
        for name, (design, blind) in arms.items()
        for case in _featured(study, "realism")
    ]


def splines(study: Study) -> Arms:
    """Compare adaptive splines with other treatments of the red noise of `realism`."""
    settings, realism = study.config["extras"]["splines"], study.config["extras"]["realism"]
    design, fast = replace(study.design, noise=NoiseDesign(**realism["noise"])), study.featured
    slowing = fast.point.frequency_hz / (settings["slow_omega_over_sp"] * study.nyquist_hz)
    point = replace(
        fast.point,
        frequency_hz=fast.point.frequency_hz / slowing,
        tau_days=fast.point.tau_days * slowing,
    )
    sources = [
        (fast, 0, settings["noise_sets"]),
        (fast, settings["fast_snr"], settings["injections"]),
        (replace(fast, name=SLOW, point=point), settings["slow_snr"], settings["injections"]),
    ]
    cases = [
        (replace(study.case(fast.name, snr), design=design, source=source), study.capped(count))
        for source, snr, count in sources
    ]
    own = SplineSettings(
        tuple(settings["knot_counts"]), settings["knot_penalty"], settings["ridge"]
    )
    return [
        (name, RedNoiseTreatment(design, case, name, own, count))
        for name in TREATMENTS
        for case, count in cases
    ]


def deep_swarms(study: Study) -> Arms:
    """Search the featured source with many more swarms, to see what the paper's few miss."""
    swarm = replace(study.swarm, runs=study.config["extras"]["deep_swarms"]["runs"])
    return [
        ("deep", replace(case, method="pso", swarm=swarm))
        for case in _featured(study, "deep_swarms")
    ]


def scans(study: Study) -> Arms:
    """Search the featured source with the deterministic scan."""
    return [("scan", replace(case, method="scan")) for case in _featured(study, "scans")]


def calibration(study: Study) -> Arms:
    """Test the ringdown's posterior on events drawn from its prior."""
    count = study.capped(study.config["extras"]["calibration"]["injections"])
    return [("prior", Calibration(study.design, study.featured.point.name, study.ranges, count))]


def horizon(study: Study) -> Arms:
    """Find how far each array sees a ringdown, against the remnant's mass."""
    settings, config = study.config["extras"]["horizon"], study.config
    designs = named_arrays(study, in_background(study.design, settings), settings["pulsars"])
    lightest, heaviest = settings["mass_msun"]
    masses = tuple(np.geomspace(lightest, heaviest, settings["masses"]).tolist())
    shared = (masses, settings["spin"], config["binary"]["symmetric_mass_ratio"], settings["snr"])
    count = study.capped(settings["draws"])
    return [
        (name, Horizon(design, *shared, config["master_seed"], count))
        for name, design in designs.items()
    ]
