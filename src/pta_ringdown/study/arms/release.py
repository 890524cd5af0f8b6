"""The studies of a data release, and of the ranking and the vetoes that it needs."""

from dataclasses import asdict, replace
from itertools import product

from pta_ringdown.errors import InputError
from pta_ringdown.inference.detection.background import KINDS
from pta_ringdown.signals.registry import SIGNALS, model_named
from pta_ringdown.simulate.glitches import GLITCHES
from pta_ringdown.study.arms.base import Arms, ranges_of, stated_release
from pta_ringdown.study.cases import stored_name
from pta_ringdown.study.experiments.false_alarms import FalseAlarms
from pta_ringdown.study.experiments.injections import Glitches, Injections
from pta_ringdown.study.experiments.noise_refit import NoiseRefits
from pta_ringdown.study.experiments.quoted_limit import QuotedLimit
from pta_ringdown.study.experiments.real_data import BackgroundTrials, ListedCandidates, MassLimits
from pta_ringdown.study.experiments.strain_limits import StrainCurve
from pta_ringdown.study.fitted_release import FittedRelease
from pta_ringdown.study.release import DataRelease
from pta_ringdown.study.study import Study, by_snr


def _as_searched(study: Study, release: DataRelease) -> DataRelease:
    """Return the release under its fitted noise, if the config asks for that."""
    fitted = study.config["extras"]["real_data"]["fit_noise"]
    return FittedRelease(**asdict(release)) if fitted else release


def real_data(study: Study) -> Arms:
    """List a release's candidates, run their backgrounds and set its limits, for each signal."""
    return _whole_chain(study, stated_release(study))


def second_release(study: Study) -> Arms:
    """Do for a second release all that `real_data` does for the first."""
    return _whole_chain(study, stated_release(study, "second_release"))


def quoted_limits(study: Study) -> Arms:
    """Set the limit at one mass from many sources, in the release and in a second if one is set."""
    extras, arms = study.config["extras"], Arms()
    settings = extras["quoted_limits"]
    model = model_named(settings["signal"])
    if model.has_strain_limits:
        raise InputError(f"config: extras.quoted_limits.signal: {model.name} has no distances.")
    same = model.name, ranges_of(study, model.name), study.config["master_seed"], 1
    counts = study.capped(settings["sources"]), study.capped(settings["checks"])
    sections = ["real_data"]
    if extras["second_release"]["folder"]:
        sections.append("second_release")
    for section in sections:
        release = _as_searched(study, stated_release(study, section))
        limit = QuotedLimit(release, *same, (settings["total_mass_msun"],), *counts)
        arms.append((extras[section]["name"], limit))
    return arms


def _whole_chain(study: Study, stated: DataRelease) -> Arms:
    """Return the candidates, backgrounds and limits of each signal in this release."""
    settings, arms = study.config["extras"]["real_data"], Arms()
    release, trials = _as_searched(study, stated), study.capped(settings["trials"])
    for signal in settings["signals"]:
        same = release, signal, ranges_of(study, signal), study.config["master_seed"]
        masses = tuple(
            sorted(settings["masses_msun"].get(signal, SIGNALS[signal].limit_masses_msun))
        )
        counts = study.capped(settings["sources"]), study.capped(settings["checks"])
        arms += [
            (stored_name(signal, "candidates"), ListedCandidates(*same, 1, settings["candidates"])),
            *((stored_name(signal, kind), BackgroundTrials(*same, trials, kind)) for kind in KINDS),
        ]
        if SIGNALS[signal].has_strain_limits:
            arms.append((f"{signal} strains", StrainCurve(*same)))
        else:
            arms.append((f"{signal} limits", MassLimits(*same, len(masses), masses, *counts)))
    return arms


def injections(study: Study) -> Arms:
    """Add signals and glitches to each release, to measure the ranking and the vetoes."""
    extras, seed, arms = study.config["extras"], study.config["master_seed"], Arms()
    releases = {extras["real_data"]["name"]: stated_release(study)}
    for other in extras["injections"]["other_releases"]:
        releases[other["name"]] = DataRelease(other["folder"], ())
    for (name, release), signal in product(releases.items(), extras["real_data"]["signals"]):
        same = _as_searched(study, release), signal, ranges_of(study, signal), seed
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
    release, signal = (
        _as_searched(study, stated_release(study)),
        model_named(settings["signal"]).name,
    )
    same = release, signal, ranges_of(study, signal), seed, study.capped(settings["sources"])
    own = settings["total_mass_msun"], settings["snr"], settings["pulsars"]
    return [(signal, NoiseRefits(*same, *own))]


def false_alarms(study: Study) -> Arms:
    """Test the false-alarm probabilities in simulated noise, with glitches and without."""
    settings, arms = study.config["extras"]["false_alarms"], Arms()
    design, snr = replace(study.design, pulsars=settings["pulsars"]), tuple(settings["glitch_snr"])
    for signal in settings["sets"]:
        ranges = ranges_of(study, signal)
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
