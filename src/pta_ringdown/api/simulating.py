"""Adding signals and noise to an array, and a small array to try things on."""

import numpy as np
from numpy.typing import ArrayLike

from pta_ringdown.arguments import checked_counts
from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.physics.signal import Signal
from pta_ringdown.signals.memory.waveform import BurstAmplitude
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.signals.registry import model_of
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.simulate import injection
from pta_ringdown.simulate.draws import isotropic
from pta_ringdown.threads import one_blas_thread

_FIRST_MJD, _CADENCE_DAYS, _SIGMA_S = 60000.0, 14.0, 1e-7  # of the example array


@one_blas_thread()
def inject(
    data: PulsarArray,
    point: Signal,
    extrinsic: Extrinsic | BurstAmplitude | ArrayLike,
    snr: float | None = None,
) -> PulsarArray:
    """Return the array with a signal added to its residuals.

    Parameters
    ----------
    data : PulsarArray
        The pulsars, with their residuals and noise.
    point : Intrinsic, Merger or Burst
        The position and the other intrinsic parameters, in the units that their names carry.
    extrinsic : Extrinsic, MergerView or BurstAmplitude
        The signal's amplitude or distance, its orientation and its phase.
    snr : float, optional
        The network SNR in the array's noise. If given, it sets the amplitude or the distance.

    Returns
    -------
    PulsarArray
        A new array. `data` is not changed.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> point = pta.Intrinsic(110, 35, frequency_hz=4e-7, tau_days=30, t0_mjd=60200)
    >>> source = pta.Extrinsic(zeta=1, iota_rad=0.5, psi_rad=0.4, phase_rad=0.8)
    >>> noise = pta.example_array()
    >>> data = pta.inject(noise, point, source, snr=20)
    >>> pta.fstat(noise, point) < 10 < 150 < pta.fstat(data, point)
    True
    """
    source = model_of(point).injection_of(point, extrinsic)
    return (source if snr is None else source.at_snr(data, snr)).added_to(data)


@one_blas_thread()
def inject_merger(
    data: PulsarArray,
    merger: Merger,
    view: MergerView,
    snr: float | None = None,
    *,
    higher_modes: bool = True,
    pulsar_terms: bool = True,
) -> PulsarArray:
    """Return the array with a merger's inspiral, ringdown and memory added to its residuals.

    Parameters
    ----------
    data : PulsarArray
        The pulsars, with their residuals and noise.
    merger : Merger
        The binary: its position, redshifted total mass, mass ratio, spins and time.
    view : MergerView
        Its luminosity distance in Mpc, and its orientation and phase in radians.
    snr : float, optional
        The network SNR in the array's noise. If given, it sets the distance.
    higher_modes : bool
        Whether to add the modes beyond (2, +-2), which the search's templates lack.
    pulsar_terms : bool
        Whether to add the pulsar terms, in those pulsars that have a distance.

    Returns
    -------
    PulsarArray
        A new array. `data` is not changed.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> merger = pta.Merger(110, 35, 2e10, mass_ratio=1, spin1=0, spin2=0, merger_mjd=60300)
    >>> view = pta.MergerView(distance_mpc=100, iota_rad=0.5, psi_rad=0.4, phase_rad=0.8)
    >>> data = pta.read_data(pta.example_array(), timing_model=True)
    >>> data = pta.inject_merger(data, merger, view, snr=30)
    >>> 27 < pta.fit_at(data, merger).snr < 33
    True
    """
    source = MergerInjection(merger, view, higher_modes, pulsar_terms)
    return (source if snr is None else source.at_snr(data, snr)).added_to(data)


@one_blas_thread()
def add_noise(data: PulsarArray, rng: np.random.Generator | int) -> PulsarArray:
    """Return the array with one draw of its own noise model added to its residuals.

    Parameters
    ----------
    data : PulsarArray
        The pulsars, with their residuals and noise.
    rng : numpy.random.Generator or int
        The source of random numbers, or a seed for one.

    Returns
    -------
    PulsarArray
        A new array. `data` is not changed.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> data = pta.example_array()
    >>> fresh = pta.add_noise(data.with_residuals(0 * data.mjd), 1)
    >>> print(f"{1e6 * fresh.residual_s.std():.1f} microseconds")
    0.1 microseconds
    """
    return injection.add_noise(data, np.random.default_rng(rng))


def example_array(pulsars: int = 12, samples: int = 40, seed: int = 0) -> PulsarArray:
    """Return a small simulated array of white noise, to try the library on.

    The pulsars are isotropic. Each is timed to 100 ns every two weeks from MJD 60000 on, and they
    take turns, so that the array as a whole samples faster than any one of them.

    Parameters
    ----------
    pulsars : int
        How many pulsars.
    samples : int
        How many residuals each has.
    seed : int
        Seed of the positions and the noise.

    Returns
    -------
    PulsarArray
        The array, with no signal and no timing model.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> data = pta.example_array(pulsars=3, samples=20)
    >>> list(data.names), data.mjd.size
    (['P00', 'P01', 'P02'], 60)
    """
    checked = checked_counts(samples=samples, seed=seed)
    if not (pulsars >= 1 and pulsars % 1 == 0):
        raise InputError(f"pulsars is {pulsars}. It must be a whole number, from 1 on.")
    rng, made = np.random.default_rng(checked["seed"]), []
    for at in range(int(pulsars)):
        ra_deg, dec_deg = isotropic((0, 360), (-90, 90), rng)
        mjd = _FIRST_MJD + _CADENCE_DAYS * (np.arange(checked["samples"]) + at / pulsars)
        sigma_s = np.full(mjd.size, _SIGMA_S)
        made.append(Pulsar(f"P{at:02}", ra_deg, dec_deg, mjd, rng.normal(0, sigma_s), sigma_s))
    return PulsarArray(tuple(made))
