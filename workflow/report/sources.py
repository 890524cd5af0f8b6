"""A study's inputs, and what follows from them without any search."""

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.remnant import chirp_mass
from pta_ringdown.signals.ringdown.distance import printed_distance_mpc
from pta_ringdown.study.cases import Source
from pta_ringdown.study.study import Study
from pta_ringdown.units import DAYS_PER_YEAR
from workflow.report.statistics import true_remnant


def inputs_of(study: Study) -> dict[str, float]:
    """Return the array's and the search's settings, under the keys of the published numbers."""
    ranges = {
        f"{end}.{name}": value
        for name, ends in study.config["search"]["ranges"].items()
        for end, value in zip(("lowest", "highest"), ends, strict=True)
    }
    return {
        **{key: x for key, x in study.config["schedule"].items() if key != "kind"},
        **ranges,
        "pulsars": study.design.pulsars,
        "sigma_ns": study.design.sigma_s * 1e9,
        "band_sigmas": study.config["report"]["band_sigmas"],
    }


def source_parameters(study: Study, name: str) -> dict[str, float]:
    """Return a source's entry in the config, with its damping time and masses."""
    entry = next(entry for entry in study.config["sources"] if entry["name"] == name)
    point, binary = study.source(name).point, study.config["binary"]
    remnant = true_remnant(point)
    total_mass = remnant["mass_msun"] / binary["remnant_mass_fraction"]
    return {
        **remnant,
        **{key: value for key, value in entry.items() if key not in ("name", "realizations")},
        "tau_yr": point.tau_days / DAYS_PER_YEAR,
        "chirp_mass_msun": chirp_mass(total_mass, binary["symmetric_mass_ratio"]),
    }


def printed_distance(study: Study, source: Source, array: PulsarArray, snr: float) -> float:
    """Return the distance in Mpc that gives this SNR, in the paper's amplitude convention."""
    if snr == 0:
        return float("nan")
    zeta = source.at_snr(array, snr).extrinsic.zeta
    mass_msun = true_remnant(source.point)["mass_msun"]
    return printed_distance_mpc(zeta, mass_msun, study.config["binary"]["symmetric_mass_ratio"])
