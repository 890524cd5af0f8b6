"""The studies outside the default run. Each is a set of named arms, and gives one table."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.inference.background import KINDS
from pta_ringdown.simulate.pulsar_noise import NoiseDesign
from pta_ringdown.study.cases import ArrayDesign, Case
from pta_ringdown.study.experiments.calibration import Calibration
from pta_ringdown.study.experiments.horizon import Horizon
from pta_ringdown.study.experiments.real_data import BackgroundTrials, Candidates, DataRelease
from pta_ringdown.study.experiments.start_time import StartTimeBias
from pta_ringdown.study.study import Study

Experiment = StartTimeBias | Calibration | Horizon | Candidates | BackgroundTrials
Arms = list[tuple[str, Case | Experiment]]  # the name is the table's `variant`


def _featured(study: Study, section: str) -> list[Case]:
    return study.cases_of(study.featured.name, study.config["extras"][section]["realizations"])


def _authors_design(study: Study) -> ArrayDesign:
    path = study.config["extras"]["authors_catalog"]["file"]
    if path is None:
        raise InputError("config: set extras.authors_catalog.file to the authors' survey_ska.mat.")
    return replace(study.design, catalog=path)


def _release(study: Study) -> DataRelease:
    settings = study.config["extras"]["real_data"]
    if settings["folder"] is None:
        raise InputError("config: set extras.real_data.folder to a folder of feather files.")
    return DataRelease(settings["folder"], tuple(settings["exclude"]))


def authors_catalog(study: Study) -> Arms:
    design = _authors_design(study)
    return [
        ("authors", replace(case, design=design)) for case in _featured(study, "authors_catalog")
    ]


def start_time(study: Study) -> Arms:
    settings, case = study.config["extras"]["start_time"], study.featured_case
    designs = {"ours": study.design}
    if study.config["extras"]["authors_catalog"]["file"]:
        designs["authors"] = _authors_design(study)
    count = study.capped(settings["schedules"])
    return [
        (
            f"{name} {order}",
            StartTimeBias(
                design, case.source, case.snr, order == "shuffled", settings["noise_sets"], count
            ),
        )
        for name, design in designs.items()
        for order in ("ordered", "shuffled")
    ]


def realism(study: Study) -> Arms:
    settings = study.config["extras"]["realism"]
    red = replace(study.design, noise=NoiseDesign(**settings["noise"]))
    white = replace(red, noise=replace(red.noise, red_log10_amplitude=None, timing_model=False))
    arms = {"white": (white, False), "ignored": (red, True), "handled": (red, False)}
    return [
        (name, replace(case, design=design, method=settings["method"], assume_white=blind))
        for name, (design, blind) in arms.items()
        for case in _featured(study, "realism")
    ]


def deep_swarms(study: Study) -> Arms:
    swarm = replace(study.swarm, runs=study.config["extras"]["deep_swarms"]["runs"])
    return [
        ("deep", replace(case, method="pso", swarm=swarm))
        for case in _featured(study, "deep_swarms")
    ]


def scans(study: Study) -> Arms:
    return [("scan", replace(case, method="scan")) for case in _featured(study, "scans")]


def calibration(study: Study) -> Arms:
    count = study.capped(study.config["extras"]["calibration"]["injections"])
    return [("prior", Calibration(study.design, study.ranges, count))]


def horizon(study: Study) -> Arms:
    settings, config = study.config["extras"]["horizon"], study.config
    designs: dict[str, ArrayDesign | DataRelease] = {
        f"{count} pulsars": replace(study.design, pulsars=count) for count in settings["pulsars"]
    }
    if config["extras"]["real_data"]["folder"]:
        designs[config["extras"]["real_data"]["name"]] = _release(study)
    lightest, heaviest = settings["mass_msun"]
    masses = tuple(np.geomspace(lightest, heaviest, settings["masses"]).tolist())
    shared = (masses, settings["spin"], config["binary"]["symmetric_mass_ratio"], settings["snr"])
    count = study.capped(settings["draws"])
    return [
        (name, Horizon(design, *shared, config["master_seed"], count))
        for name, design in designs.items()
    ]


def real_data(study: Study) -> Arms:
    settings, release = study.config["extras"]["real_data"], _release(study)
    ranges, count = replace(study.ranges, t0_mjd=None), study.capped(settings["trials"])
    return [
        ("candidates", Candidates(release, ranges, settings["candidates"])),
        *(
            (kind, BackgroundTrials(release, ranges, kind, study.config["master_seed"], count))
            for kind in KINDS
        ),
    ]


EXTRAS: dict[str, Callable[[Study], Arms]] = {
    extra.__name__: extra
    for extra in (
        authors_catalog,
        start_time,
        realism,
        deep_swarms,
        scans,
        calibration,
        horizon,
        real_data,
    )
}
