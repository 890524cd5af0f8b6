"""An array under the red noise that fits its residuals best, with all other noise held."""

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.likelihood.inner_product import InnerProduct
from pta_ringdown.likelihood.red_integral import RedNoiseIntegral
from pta_ringdown.units import FloatArray


def has_fitted_noise(data: PulsarArray) -> bool:
    """Tell whether any pulsar has noise values, which come from a fit. Other noise is known."""
    return any(pulsar.noise and pulsar.observed.noise_values for pulsar in data.pulsars)


def with_red_noise_fitted(
    data: PulsarArray, integral: RedNoiseIntegral, signal_s: FloatArray | float = 0.0
) -> PulsarArray:
    """Return the array with each pulsar's red noise fitted to its residuals less the signal."""
    pairs = zip(integral.grids, data.split(data.residual_s - signal_s), strict=True)
    noises = [grid.fitted_to(left_s) for grid, left_s in pairs]
    if not any(noise.shared_law for noise in data.noises):  # as in a time slide
        noises = [noise.without_correlation for noise in noises]
    product = InnerProduct(noises, data.directions, integral.grids)
    return data.with_noise_of(product, data.residual_s)
