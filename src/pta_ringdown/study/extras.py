"""The studies outside the default run. Each is a set of named arms, and gives one table."""

from collections.abc import Callable
from dataclasses import asdict, replace
from itertools import product
from typing import Any

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.inference.detection.background import KINDS
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.signals.registry import SIGNALS, model_named
from pta_ringdown.simulate.glitches import GLITCHES
from pta_ringdown.simulate.pulsar_noise import NoiseDesign
from pta_ringdown.study.cases import ArrayDesign, Case, stored_name
from pta_ringdown.study.experiments.calibration import Calibration
from pta_ringdown.study.experiments.false_alarms import FalseAlarms
from pta_ringdown.study.experiments.horizon import Horizon
from pta_ringdown.study.experiments.in_background import InBackground
from pta_ringdown.study.experiments.injections import Glitches, Injections
from pta_ringdown.study.experiments.merger_horizon import MergerHorizon
from pta_ringdown.study.experiments.merger_trials import MergerTrials
from pta_ringdown.study.experiments.noise_refit import NoiseRefits
from pta_ringdown.study.experiments.real_data import BackgroundTrials, ListedCandidates, MassLimits
from pta_ringdown.study.experiments.ringdown_on_mergers import RingdownOnMergers
from pta_ringdown.study.experiments.start_time import StartTimeBias
from pta_ringdown.study.fitted_release import FittedRelease
from pta_ringdown.study.release import DataRelease
from pta_ringdown.study.study import Study, by_snr

Experiment = (
    StartTimeBias
    | Calibration
    | Horizon
    | ListedCandidates
    | BackgroundTrials
    | MassLimits
    | Injections
    | Glitches
    | NoiseRefits
    | FalseAlarms
    | InBackground
    | MergerHorizon
    | MergerTrials
    | RingdownOnMergers
)
Arms = list[tuple[str, Case | Experiment]]  # the name is the table's `variant`


def _featured(study: Study, section: str) -> list[Case]:
    """Return the featured source's cases at the SNRs that this section of `extras` lists."""
    return study.cases_of(study.featured.name, study.config["extras"][section]["realizations"])


def _authors_design(study: Study) -> ArrayDesign:
    """Return the study's array, with the pulsars taken from the authors' own catalog."""
    path = study.config["extras"]["authors_catalog"]["file"]
    if path is None:
        raise InputError("config: set extras.authors_catalog.file to the authors' survey_ska.mat.")
    return replace(study.design, catalog=path)


def _release(study: Study) -> DataRelease:
    settings = study.config["extras"]["real_data"]
    if settings["folder"] is None:
        raise InputError("config: set extras.real_data.folder to the folder of a data release.")
    files = (settings[key] for key in ("noise", "clock_dir", "catalog"))
    return DataRelease(settings["folder"], tuple(settings["exclude"]), *files)


def _as_searched(study: Study, release: DataRelease) -> DataRelease:
    """Return the release under its fitted noise, if the config asks for that."""
    fitted = study.config["extras"]["real_data"]["fit_noise"]
    return FittedRelease(**asdict(release)) if fitted else release


def _ranges_of(study: Study, signal: str) -> Any:
    """Return the config's ranges for a signal, or its default ones, over any data's whole span."""
    ranges_type = SIGNALS[signal].ranges_type
    if isinstance(study.ranges, ranges_type):
        return replace(study.ranges, t0_mjd=None)
    return ranges_type(**study.config["extras"].get(f"{signal}_ranges", {}))


def _arrays(
    study: Study, design: ArrayDesign, pulsars: list[int]
) -> dict[str, ArrayDesign | DataRelease]:
    """Return by name simulated arrays of these sizes, and the data release if there is one."""
    arrays: dict[str, ArrayDesign | DataRelease] = {
        f"{count} pulsars": replace(design, pulsars=count) for count in pulsars
    }
    if (real := study.config["extras"]["real_data"])["folder"]:
        arrays[real["name"]] = _release(study)
    return arrays


def _in_background(design: ArrayDesign, settings: dict[str, Any]) -> ArrayDesign:
    """Return the design with the gravitational-wave background of one section of `extras`."""
    amplitude = settings["background_log10_amplitude"]
    return replace(design, noise=replace(design.noise, background_log10_amplitude=amplitude))


def _merger_trials(study: Study, stream: str, snr: float, count: int) -> MergerTrials:
    ranges = _ranges_of(study, Merger.name)
    return MergerTrials(study.design, ranges, ranges, stream, snr, study.capped(count))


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
    designs = _arrays(study, _in_background(study.design, settings), settings["pulsars"])
    lightest, heaviest = settings["mass_msun"]
    masses = tuple(np.geomspace(lightest, heaviest, settings["masses"]).tolist())
    shared = (masses, settings["spin"], config["binary"]["symmetric_mass_ratio"], settings["snr"])
    count = study.capped(settings["draws"])
    return [
        (name, Horizon(design, *shared, config["master_seed"], count))
        for name, design in designs.items()
    ]


def real_data(study: Study) -> Arms:
    """List a release's candidates, run their backgrounds and set its limits, for each signal."""
    settings, arms = study.config["extras"]["real_data"], Arms()
    release, trials = _as_searched(study, _release(study)), study.capped(settings["trials"])
    for signal in settings["signals"]:
        same = release, signal, _ranges_of(study, signal), study.config["master_seed"]
        masses = tuple(
            sorted(settings["masses_msun"].get(signal, SIGNALS[signal].limit_masses_msun))
        )
        counts = study.capped(settings["sources"]), study.capped(settings["checks"])
        arms += [
            (stored_name(signal, "candidates"), ListedCandidates(*same, 1, settings["candidates"])),
            *((stored_name(signal, kind), BackgroundTrials(*same, trials, kind)) for kind in KINDS),
            (f"{signal} limits", MassLimits(*same, len(masses), masses, *counts)),
        ]
    return arms


def injections(study: Study) -> Arms:
    """Add signals and glitches to each release, to measure the ranking and the vetoes."""
    extras, seed, arms = study.config["extras"], study.config["master_seed"], Arms()
    releases = {extras["real_data"]["name"]: _release(study)}
    for other in extras["injections"]["other_releases"]:
        releases[other["name"]] = DataRelease(other["folder"], ())
    for (name, release), signal in product(releases.items(), extras["real_data"]["signals"]):
        same = _as_searched(study, release), signal, _ranges_of(study, signal), seed
        if not (settings := extras["injections"].get(signal)):
            raise InputError(f"config: set extras.injections.{signal}, as for the other signals.")
        for entry in by_snr(settings["realizations"], f"extras.injections.{signal}"):
            arms.append((name, Injections(*same, study.capped(entry["count"]), entry["snr"])))
        count, snr = study.capped(settings["glitches"]), tuple(settings["glitch_snr"])
        arms.append((name, Glitches(*same, count, tuple(GLITCHES), snr)))
    return arms


def noise_refit(study: Study) -> Arms:
    """Compare the limits' quick fit of the red noise with whole noise fits, in the release."""
    settings, seed = study.config["extras"]["noise_refit"], study.config["master_seed"]
    release, signal = _as_searched(study, _release(study)), model_named(settings["signal"]).name
    same = release, signal, _ranges_of(study, signal), seed, study.capped(settings["sources"])
    own = settings["total_mass_msun"], settings["snr"], settings["pulsars"]
    return [(signal, NoiseRefits(*same, *own))]


def false_alarms(study: Study) -> Arms:
    """Test the false-alarm probabilities in simulated noise, with glitches and without."""
    settings, arms = study.config["extras"]["false_alarms"], Arms()
    design, snr = replace(study.design, pulsars=settings["pulsars"]), tuple(settings["glitch_snr"])
    for signal in settings["sets"]:
        ranges = _ranges_of(study, signal)
        if hasattr(ranges, "total_mass_msun"):
            ranges = replace(ranges, total_mass_msun=tuple(settings["total_mass_msun"]))
        same, sets = (design, signal, ranges, study.config["master_seed"]), settings["sets"][signal]
        for name, glitches, slides, count in (
            ("background", 0, 0, 2 * sets),
            ("noise", 0, settings["slides"], sets),
            ("glitches", settings["glitches"], settings["slides"], sets),
        ):
            arms.append((name, FalseAlarms(*same, study.capped(count), glitches, snr, slides)))
    return arms


def merger_horizon(study: Study) -> Arms:
    """Find how far each array sees each part of a merger, against the total mass."""
    settings, seed = study.config["extras"]["merger_horizon"], study.config["master_seed"]
    red = replace(study.design, noise=NoiseDesign(**settings["noise"]))
    masses, count = tuple(sorted(settings["total_masses_msun"])), study.capped(settings["draws"])
    return [
        (name, MergerHorizon(design, masses, settings["snr"], seed, count))
        for name, design in _arrays(study, red, settings["pulsars"]).items()
    ]


def merger_detection(study: Study) -> Arms:
    """Search for mergers at several SNRs, and in noise alone for the threshold."""
    realizations = study.config["extras"]["merger_detection"]["realizations"]
    return [
        ("prior", _merger_trials(study, f"detection {entry['snr']:g}", **entry))
        for entry in by_snr(realizations, "extras.merger_detection")
    ]


def ringdown_on_mergers(study: Study) -> Arms:
    """Scan whole mergers for a ringdown."""
    settings = study.config["extras"]["ringdown_on_mergers"]
    ranges, count = replace(study.ranges, t0_mjd=None), study.capped(settings["injections"])
    work = RingdownOnMergers(
        study.design, ranges, _ranges_of(study, Merger.name), settings["snr"], count
    )
    return [("scan", work)]


def merger_costs(study: Study) -> Arms:
    """Search the same mergers with and without the higher modes and the pulsar terms."""
    settings = study.config["extras"]["merger_costs"]
    plain = _merger_trials(study, "costs", settings["snr"], settings["injections"])
    population = replace(plain.population, total_mass_msun=tuple(settings["total_mass_msun"]))
    plain = replace(plain, population=population, snr_has_memory=False)
    arms = {
        "neither": plain,
        "higher modes": replace(plain, higher_modes=True),
        "pulsar terms": replace(plain, pulsar_terms=True),
        "both": replace(plain, higher_modes=True, pulsar_terms=True),
    }
    schedule = study.design.schedule
    early = replace(
        population, merger_mjd=(schedule.mjd(0), schedule.mjd(schedule.duration_yr / 8))
    )
    count = study.capped(settings["early_injections"])
    arms["early"] = replace(arms["both"], population=early, stream="early costs", count=count)
    return [(name, work) for name, work in arms.items() if name in settings["arms"]]


def merger_background(study: Study) -> Arms:
    """Search for mergers in the correlated background: in it alone, and with a merger added."""
    settings = study.config["extras"]["merger_background"]
    design = _in_background(study.design, settings)
    same = design, Merger.name, _ranges_of(study, Merger.name), study.config["master_seed"]
    sets, ignored = study.capped(settings["sets"]), study.capped(settings["ignored"])
    return [
        ("trials", InBackground(*same, sets, "trials")),
        ("sets", InBackground(*same, sets, "sets", slides=settings["slides"])),
        ("ignored", InBackground(*same, ignored, "sets", ignored=True)),
        ("merger", InBackground(*same, sets, "merger", settings["snr"])),
    ]


def merger_recovery(study: Study) -> Arms:
    """Search for mergers of another waveform family."""
    settings = study.config["extras"]["merger_recovery"]
    trials = _merger_trials(study, "recovery", settings["snr"], settings["injections"])
    return [("SEOBNRv4", replace(trials, other_family=True))]


def merger_calibration(study: Study) -> Arms:
    """Test the merger's posterior on events drawn from its prior."""
    settings = study.config["extras"]["merger_calibration"]
    design = replace(_in_background(study.design, settings), pulsars=settings["pulsars"])
    count = study.capped(settings["injections"])
    return [("prior", Calibration(design, Merger.name, _ranges_of(study, Merger.name), count))]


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
        injections,
        noise_refit,
        false_alarms,
        merger_horizon,
        merger_detection,
        ringdown_on_mergers,
        merger_costs,
        merger_background,
        merger_recovery,
        merger_calibration,
    )
}
