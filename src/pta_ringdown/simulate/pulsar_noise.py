"""Unequal pulsars with red noise, for a simulated array."""

from dataclasses import dataclass, replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.formats.loading import modelled
from pta_ringdown.formats.noise_keys import Timing


@dataclass(frozen=True)
class NoiseDesign:
    """Spreads are standard deviations between pulsars, in powers of ten."""

    sigma_spread_dex: float
    red_log10_amplitude: float | None
    red_spread_dex: float
    red_gamma: float
    red_components: int
    timing_model: bool

    @property
    def is_plain(self) -> bool:
        """Equal white noise, as in the paper."""
        return not (self.sigma_spread_dex or self.timing_model) and self.red_log10_amplitude is None


def unequal(data: PulsarArray, design: NoiseDesign, rng: np.random.Generator) -> PulsarArray:
    """Scale each pulsar's uncertainties by a log-normal factor."""
    factors = 10 ** (design.sigma_spread_dex * rng.standard_normal(len(data.pulsars)))
    pairs = zip(data.pulsars, factors, strict=True)
    return PulsarArray(tuple(replace(p, sigma_s=p.sigma_s * factor) for p, factor in pairs))


def red_noise_values(
    names: list[str], design: NoiseDesign, rng: np.random.Generator
) -> dict[str, float]:
    """Each pulsar's red noise, as a noise dictionary."""
    values: dict[str, float] = {}
    if design.red_log10_amplitude is not None:
        for name in names:
            values[f"{name}_red_noise_log10_A"] = rng.normal(
                design.red_log10_amplitude, design.red_spread_dex
            )
            values[f"{name}_red_noise_gamma"] = design.red_gamma
            values[f"{name}_red_components"] = design.red_components
    return values


def with_model(data: PulsarArray, values: dict[str, float], timing_model: bool) -> PulsarArray:
    """Attach noise to simulated pulsars, just as to those of a table that was read."""
    timings = [Timing(pulsar, "The simulated array") for pulsar in data.pulsars]
    return modelled(timings, values or None, timing_model, from_table=True)


def after_timing_fit(data: PulsarArray) -> PulsarArray:
    """Subtract each pulsar's weighted least-squares timing model, as timing software does."""
    residuals = []
    for pulsar in data.pulsars:
        residuals.append(pulsar.residual_s)
        if pulsar.noise and (design := pulsar.noise.design) is not None:
            weighted = design / pulsar.sigma_s[:, None]
            fit = np.linalg.lstsq(weighted, pulsar.residual_s / pulsar.sigma_s)[0]
            residuals[-1] = pulsar.residual_s - design @ fit
    return data.with_residuals(np.concatenate(residuals))
