"""Unequal pulsars with red noise, for a simulated array."""

from dataclasses import dataclass, replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.common_noise import with_common_noise
from pta_ringdown.noise.model import NoiseModel, generic_design
from pta_ringdown.noise.power_law import COMMON_RED_NOISE, PowerLaw
from pta_ringdown.noise.terms import Process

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


def with_unequal_errors(
    data: PulsarArray, design: NoiseDesign, rng: np.random.Generator
) -> PulsarArray:
    """Scale each pulsar's uncertainties by a log-normal factor."""
    factors = 10 ** (design.sigma_spread_dex * rng.standard_normal(len(data.pulsars)))
    pairs = zip(data.pulsars, factors, strict=True)
    return PulsarArray(tuple(replace(p, sigma_s=p.sigma_s * factor) for p, factor in pairs))


def red_noise_values(
    names: list[str], design: NoiseDesign, rng: np.random.Generator
) -> dict[str, float]:
    """Draw each pulsar's red noise, and return it as a noise dictionary."""
    values: dict[str, float] = {}
    if design.red_log10_amplitude is not None:
        for name in names:
            amplitude = rng.normal(design.red_log10_amplitude, design.red_spread_dex)
            law = amplitude, design.red_gamma, design.red_components
            values |= {f"{name}_{key}": value for key, value in zip(_RED_KEYS, law, strict=True)}
    return values


def with_noise_model(
    data: PulsarArray, values: dict[str, float], timing_model: bool
) -> PulsarArray:
    """Attach the noise of `red_noise_values` and a generic timing model to simulated pulsars."""
    if not (values or timing_model):
        return data
    pulsars = []
    for pulsar in data.pulsars:
        design = generic_design(pulsar.mjd) if timing_model else None
        noise = NoiseModel(pulsar.mjd, pulsar.sigma_s, design=design)
        if values:
            amplitude, gamma, count = (values[f"{pulsar.name}_{key}"] for key in _RED_KEYS)
            law = PowerLaw(amplitude, gamma, int(count)).over(pulsar.mjd)
            noise = noise.with_term(Process("red", law))
        pulsars.append(replace(pulsar, noise=noise))
    return PulsarArray(tuple(pulsars))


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
