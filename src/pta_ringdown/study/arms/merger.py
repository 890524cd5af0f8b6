"""The studies of whole mergers."""

from dataclasses import replace

from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.simulate.pulsar_noise import NoiseDesign
from pta_ringdown.study.arms.base import Arms, in_background, named_arrays, ranges_of
from pta_ringdown.study.experiments.calibration import Calibration
from pta_ringdown.study.experiments.higher_modes import PosteriorWidths
from pta_ringdown.study.experiments.in_background import InBackground
from pta_ringdown.study.experiments.merger_horizon import MergerHorizon
from pta_ringdown.study.experiments.merger_trials import MergerTrials
from pta_ringdown.study.experiments.ringdown_on_mergers import RingdownOnMergers
from pta_ringdown.study.study import Study, by_snr


def _merger_trials(study: Study, stream: str, snr: float, count: int) -> MergerTrials:
    ranges = ranges_of(study, Merger.name)
    return MergerTrials(study.design, ranges, ranges, stream, snr, study.capped(count))


def merger_horizon(study: Study) -> Arms:
    """Find how far each array sees each part of a merger, against the total mass."""
    settings, seed = study.config["extras"]["merger_horizon"], study.config["master_seed"]
    red = replace(study.design, noise=NoiseDesign(**settings["noise"]))
    masses, count = tuple(sorted(settings["total_masses_msun"])), study.capped(settings["draws"])
    return [
        (name, MergerHorizon(design, masses, settings["snr"], seed, count))
        for name, design in named_arrays(study, red, settings["pulsars"]).items()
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
        study.design, ranges, ranges_of(study, Merger.name), settings["snr"], count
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
    design = in_background(study.design, settings)
    same = design, Merger.name, ranges_of(study, Merger.name), study.config["master_seed"]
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
    design = replace(in_background(study.design, settings), pulsars=settings["pulsars"])
    count = study.capped(settings["injections"])
    return [("prior", Calibration(design, Merger.name, ranges_of(study, Merger.name), count))]


def higher_modes(study: Study) -> Arms:
    """Sample the same mergers at rising SNR, with their higher modes and without."""
    settings, ranges = study.config["extras"]["higher_modes"], ranges_of(study, Merger.name)
    design, schedule = replace(study.design, pulsars=settings["pulsars"]), study.design.schedule
    later_half = schedule.mjd(schedule.duration_yr / 2), schedule.mjd(0.9 * schedule.duration_yr)
    drawn = {key: tuple(settings[key]) for key in ("total_mass_msun", "mass_ratio")}
    same = design, ranges, replace(ranges, merger_mjd=later_half, **drawn)
    return [
        (name, PosteriorWidths(*same, snr, has_modes, study.capped(settings["mergers"])))
        for name, has_modes in (("with", True), ("without", False))
        for snr in sorted(settings["snrs"])
    ]
