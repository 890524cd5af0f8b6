"""Unequal pulsars with red noise, for a simulated array."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.data.common_noise import with_common_noise
from pta_ringdown.noise.model import NoiseModel, generic_design
from pta_ringdown.noise.power_law import COMMON_RED_NOISE, PowerLaw
from pta_ringdown.noise.terms import Process
from pta_ringdown.units import FloatArray

_RED_KEYS = ("red_noise_log10_A", "red_noise_gamma", "red_components")


@dataclass(frozen=True)
class NoiseDesign:
    """The noise of a simulated array. A spread is the standard deviation of log10 among pulsars."""

    sigma_spread_dex: float
    red_log10_amplitude: float | None
    red_spread_dex: float
    red_gamma: float
    red_components: int
    timing_model: bool
    background_log10_amplitude: float | None = None

    @property
    def is_plain(self) -> bool:
        """Whether all pulsars have the same white noise and nothing else, as in the paper."""
        amplitudes = {self.red_log10_amplitude, self.background_log10_amplitude}
        return not (self.sigma_spread_dex or self.timing_model) and amplitudes == {None}


def white_noise_s(
    names: list[str], sigma_s: float, design: NoiseDesign, rng: np.random.Generator
) -> FloatArray:
    """Draw each pulsar's uncertainty, log-normal about `sigma_s`, in the order of sorted names."""
    factors = 10 ** (design.sigma_spread_dex * rng.standard_normal(len(names)))
    return sigma_s * factors[np.argsort(np.argsort(names))]


def red_noise_laws(
    names: list[str], design: NoiseDesign, catalog: Catalog | None, rng: np.random.Generator
) -> dict[str, PowerLaw]:
    """Draw the red noise of each pulsar that has any. The catalog's values take precedence."""
    mean = math.nan if design.red_log10_amplitude is None else design.red_log10_amplitude
    amplitudes = mean + design.red_spread_dex * rng.standard_normal(len(names))
    gammas = np.full(len(names), float(design.red_gamma))
    if catalog:
        own = catalog.subset(np.array([catalog.names.index(name) for name in names]))
        amplitudes, gammas = (
            own.given("red_log10_amplitude", amplitudes),
            own.given("red_gamma", gammas),
        )
    rows = (row for row in zip(names, amplitudes, gammas, strict=True) if np.isfinite(row[1]))
    return {name: PowerLaw(level, gamma, design.red_components) for name, level, gamma in rows}


def with_noise_model(
    data: PulsarArray, laws: dict[str, PowerLaw], timing_model: bool
) -> PulsarArray:
    """Attach red noise, by the pulsars' names, and a generic timing model to simulated pulsars."""
    if not (laws or timing_model):
        return data
    pulsars = []
    for pulsar in data.pulsars:
        design = generic_design(pulsar.mjd) if timing_model else None
        noise = NoiseModel(pulsar.mjd, pulsar.sigma_s, design=design)
        if law := laws.get(pulsar.name):
            noise = noise.with_term(Process("red", law.over(pulsar.mjd)))
        pulsars.append(replace(pulsar, noise=noise))
    return PulsarArray(tuple(pulsars))


def red_noise_values(data: PulsarArray) -> dict[str, float]:
    """Return a simulated array's red noise as a noise dictionary."""
    values: dict[str, float] = {}
    for pulsar in data.pulsars:
        if law := pulsar.noise and pulsar.noise.processes.get("red"):
            own = law.log10_amplitude, law.gamma, law.components
            values |= {f"{pulsar.name}_{key}": x for key, x in zip(_RED_KEYS, own, strict=True)}
    return values


def with_background(data: PulsarArray, design: NoiseDesign) -> PulsarArray:
    """Return the array with the design's gravitational-wave background, if it has one."""
    if design.background_log10_amplitude is None:
        return data
    law = replace(COMMON_RED_NOISE, log10_amplitude=design.background_log10_amplitude)
    return with_common_noise(data, law, correlated=True)


def after_timing_fit(data: PulsarArray) -> PulsarArray:
    """Subtract each pulsar's weighted least-squares timing model, as timing software does."""
    residuals = []
    for pulsar in data.pulsars:
        residuals.append(pulsar.residual_s)
        if pulsar.noise and (design := pulsar.noise.design) is not None:
            design = design / np.maximum(abs(design).max(axis=0), 1e-300)  # scales differ vastly
            weighted = design / pulsar.sigma_s[:, None]
            fit = np.linalg.lstsq(weighted, pulsar.residual_s / pulsar.sigma_s)[0]
            residuals[-1] = pulsar.residual_s - design @ fit
    return data.with_residuals(np.concatenate(residuals))
