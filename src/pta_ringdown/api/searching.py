"""The F-statistic at one point, and the search for the loudest event."""

from typing import Any

from pta_ringdown.api.calls import chosen_signal, recorded
from pta_ringdown.arguments import checked_counts
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.inference.detection.candidates import Candidates
from pta_ringdown.inference.detection.follow_up import FollowUp, followed_up
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import maximise_amplitudes
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.search.swarm_settings import SwarmSettings
from pta_ringdown.signals.memory.fit import BurstFit
from pta_ringdown.signals.memory.ranges import BurstRanges
from pta_ringdown.signals.memory.waveform import Burst
from pta_ringdown.signals.merger.fit import MergerFit
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.signals.registry import DEFAULT_SIGNAL, SIGNALS, model_of
from pta_ringdown.signals.ringdown.fit import Fit
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.storage.result import Result
from pta_ringdown.threads import one_blas_thread
from pta_ringdown.units import Progress, no_progress

METHODS = ("scan", "pso")


@one_blas_thread()
def fstat(data: PulsarArray, point: Signal) -> float:
    """Return the F-statistic: the log-likelihood ratio, maximised over the signal's amplitudes.

    F = N^T M^-1 N / 2, where N holds the noise-weighted products of the templates with the
    residuals, and M those of the templates with each other (Tao, Wang & Mohanty 2025).

    Parameters
    ----------
    data : PulsarArray
        The pulsars, with their residuals and noise.
    point : Intrinsic, Merger or Burst
        The position and the other intrinsic parameters, in the units that their names carry.

    Returns
    -------
    float
        F, which has no unit. It is SNR^2 / 2 for a signal without noise.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> point = pta.Intrinsic(110, 35, frequency_hz=4e-7, tau_days=30, t0_mjd=60200)
    >>> source = pta.Extrinsic(zeta=1, iota_rad=0.5, psi_rad=0.4, phase_rad=0.8)
    >>> noise = pta.example_array()
    >>> signal = pta.inject(noise.with_residuals(0 * noise.mjd), point, source, snr=10)
    >>> round(pta.fstat(signal, point), 3)
    50.0
    """
    return maximise_amplitudes(data, point)[0]


@one_blas_thread()
def fit_at(data: PulsarArray, point: Signal) -> Any:
    """Return F and the best extrinsic parameters at exactly this point, with no search.

    Parameters
    ----------
    data : PulsarArray
        The pulsars, with their residuals and noise.
    point : Intrinsic, Merger or Burst
        The position and the other intrinsic parameters, in the units that their names carry.

    Returns
    -------
    Fit, MergerFit or BurstFit
        The fit of the signal that the point belongs to.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> point = pta.Intrinsic(110, 35, frequency_hz=4e-7, tau_days=30, t0_mjd=60200)
    >>> source = pta.Extrinsic(zeta=1, iota_rad=0.5, psi_rad=0.4, phase_rad=0.8)
    >>> data = pta.inject(pta.example_array(), point, source, snr=20)
    >>> fit = pta.fit_at(data, point)
    >>> fit.signal, 17 < fit.snr < 23
    ('ringdown', True)
    """
    model = model_of(point)
    data = model.prepared(data)
    return recorded(model.fit(data, point), data)


@one_blas_thread()
def follow_up(data: PulsarArray, found: Result, rank: int = 1) -> FollowUp:
    """Set a candidate against other data, or against a cut of its own data.

    F at the candidate's point is compared with the F that its fitted signal predicts. Nothing is
    searched. docs/candidates.md says how the verdict is reached.

    Parameters
    ----------
    data : PulsarArray
        The pulsars, with their residuals and noise.
    found : Candidates, Candidate or a fit
        The result that holds the event, such as one from `load_result`.
    rank : int
        The event's place in a list of candidates, from 1.

    Returns
    -------
    FollowUp
        F, its prediction and the verdict, and both values of F in each part of the data.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> point = pta.Intrinsic(110, 35, frequency_hz=4e-7, tau_days=30, t0_mjd=60200)
    >>> loud = pta.inject(pta.example_array(), point, pta.Extrinsic(1, 0.5, 0.4, 0.8), snr=30)
    >>> pta.follow_up(loud, pta.fit_at(loud, point)).verdict
    'same_data'
    """
    fit = chosen_fit(found, rank)
    model = model_of(fit.point)
    data = model.prepared(data)
    # A candidate that was taken out of its list has its own data, and no provenance.
    used_mjd = [pulsar["range_mjd"] for pulsar in (found.provenance or {}).get("pulsars", ())]
    own = getattr(found, "data", None)
    result = followed_up(model, data, fit, used_mjd if own is None else own.mjd)
    return recorded(result, data, candidate=fit.estimates())


def chosen_fit(found: Any, rank: int) -> SignalFit:
    """Return the fit of this rank in a list of candidates, or the one fit of another result."""
    events = list(found) if isinstance(found, Candidates) else [found]
    if rank not in range(1, len(events) + 1):
        raise InputError(f"There is no candidate {rank}, since the result has {len(events)}.")
    fit = getattr(events[int(rank) - 1], "fit", found)
    if not isinstance(fit, SignalFit):
        raise InputError("This result holds no candidate and no fit.")
    return fit


@one_blas_thread()
def find_loudest(
    data: PulsarArray,
    *,
    signal: str = DEFAULT_SIGNAL,
    method: str = "scan",
    ranges: Ranges | None = None,
    swarm: SwarmSettings | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Progress = no_progress,
) -> Any:
    """Return the fit of the loudest event of any signal. The arguments are `find_ringdown`'s."""
    model, ranges = chosen_signal(signal, ranges)
    check_method(model, method)
    seed, threads = checked_counts(seed=seed, threads=threads).values()
    data = model.prepared(data)
    ranges = model.searched_ranges(data, ranges)
    if method == "scan" or model.swarm_search is None:
        fit = model.find(data, ranges, threads, progress)
        return recorded(fit, data, method=method, ranges=ranges)
    swarm = swarm or SwarmSettings()
    fit = model.swarm_search(data, ranges, swarm, seed, threads, progress)
    return recorded(fit, data, method=method, ranges=ranges, swarm=swarm, seed=seed)


def check_method(model: SignalModel, method: str) -> None:
    """Refuse a method that does not exist, or that cannot search for this signal."""
    if method not in METHODS:
        raise InputError(f"There is no search method '{method}'. Use {' or '.join(METHODS)}.")
    if method == "pso" and model.swarm_search is None:
        able = " and ".join(one.noun(plural=True) for one in SIGNALS.values() if one.swarm_search)
        raise InputError(f"The swarms search for {able} only. Leave out --method pso.")


def find_ringdown(
    data: PulsarArray,
    *,
    method: str = "scan",
    ranges: SearchRanges | None = None,
    swarm: SwarmSettings | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Progress = no_progress,
) -> Fit:
    """Return the loudest ringdown within the ranges.

    The first search on a machine compiles its kernel, which takes a few seconds. In real data the
    loudest event is often a glitch, so use `candidates` there.

    Parameters
    ----------
    data : PulsarArray
        The pulsars, with their residuals and noise.
    method : str
        "scan" is deterministic. "pso" is the particle swarms of Tao, Wang & Mohanty (2025).
    ranges : SearchRanges, optional
        Where to search. By default, the paper's ranges over the whole span of the data.
    swarm : SwarmSettings, optional
        The swarms of "pso". By default, the paper's.
    seed : int
        Seed of the swarms' random numbers.
    threads : int
        How many threads to use. The result does not depend on it.
    progress : callable, optional
        It is called with the fraction of the work done since its last call.

    Returns
    -------
    Fit
        F does not change between two samples, so t0 is put in the middle of that gap.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> point = pta.Intrinsic(110, 35, frequency_hz=4e-7, tau_days=30, t0_mjd=60200)
    >>> source = pta.Extrinsic(zeta=1, iota_rad=0.5, psi_rad=0.4, phase_rad=0.8)
    >>> data = pta.inject(pta.example_array(), point, source, snr=20)
    >>> ranges = pta.SearchRanges(frequency_hz=(3e-7, 5e-7), tau_days=(20, 40))
    >>> fit = pta.find_ringdown(data, ranges=ranges)
    >>> print(f"{fit.point.frequency_hz:.0e} Hz near MJD {round(fit.point.t0_mjd, -2):.0f}")
    4e-07 Hz near MJD 60200
    """
    return find_loudest(
        data,
        signal=Intrinsic.name,
        method=method,
        ranges=ranges,
        swarm=swarm,
        seed=seed,
        threads=threads,
        progress=progress,
    )


def find_merger(
    data: PulsarArray,
    *,
    ranges: MergerRanges | None = None,
    threads: int = 1,
    progress: Progress = no_progress,
) -> MergerFit:
    """Return the loudest merger within the ranges: its inspiral, ringdown and memory.

    Parameters
    ----------
    data : PulsarArray
        The pulsars, with their residuals and noise. A pulsar without a timing model gets a
        spin-down fit, with a warning.
    ranges : MergerRanges, optional
        Where to search. By default, `MergerRanges()` over the whole span of the data.
    threads : int
        How many threads to use. The result does not depend on it.
    progress : callable, optional
        It is called with the fraction of the work done since its last call.

    Returns
    -------
    MergerFit
        The binary, with its distance and orientation.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> merger = pta.Merger(110, 35, 2e10, mass_ratio=1, spin1=0, spin2=0, merger_mjd=60300)
    >>> view = pta.MergerView(distance_mpc=100, iota_rad=0.5, psi_rad=0.4, phase_rad=0.8)
    >>> data = pta.read_data(pta.example_array(), timing_model=True)
    >>> data = pta.inject_merger(data, merger, view, snr=30)
    >>> ranges = pta.MergerRanges(total_mass_msun=(1.5e10, 3e10), mass_ratio=(1, 2), spin=(0, 0))
    >>> round(pta.find_merger(data, ranges=ranges).point.merger_mjd, -2)
    60300.0
    """
    return find_loudest(data, signal=Merger.name, ranges=ranges, threads=threads, progress=progress)


def find_burst(
    data: PulsarArray,
    *,
    ranges: BurstRanges | None = None,
    threads: int = 1,
    progress: Progress = no_progress,
) -> BurstFit:
    """Return the loudest burst with memory within the ranges.

    Parameters
    ----------
    data : PulsarArray
        The pulsars, with their residuals and noise. A pulsar without a timing model gets a
        spin-down fit, with a warning.
    ranges : BurstRanges, optional
        Where to search. By default, the whole sky and the whole span of the data.
    threads : int
        As in the other searches. This one is so short that more threads gain nothing.
    progress : callable, optional
        It is called with the fraction of the work done since its last call.

    Returns
    -------
    BurstFit
        The position and the time, with the strain and the polarisation angle.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> data = pta.read_data(pta.example_array(), timing_model=True)
    >>> data = pta.inject(data, pta.Burst(110, 35, 60300), pta.BurstAmplitude(1e-13, 0.4), snr=30)
    >>> round(pta.find_burst(data).point.burst_mjd, -2)
    60300.0
    """
    return find_loudest(data, signal=Burst.name, ranges=ranges, threads=threads, progress=progress)
