"""From an array to its noise, its candidates, their error bars, and what it rules out."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pta_ringdown.api.calls import AnyResult, chosen_signal, recorded
from pta_ringdown.arguments import as_list, checked_counts
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.detection.background import KINDS, checked_kinds
from pta_ringdown.inference.detection.candidates import Candidates, list_candidates
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.inference.detection.significance import Significance, judge_loudest
from pta_ringdown.inference.limits.limits import Limits, set_limits
from pta_ringdown.inference.limits.reach import Sources
from pta_ringdown.inference.noise_fit.fit import NoiseFit, fit_every_pulsar
from pta_ringdown.inference.posterior.posterior import Posterior, sample_posterior
from pta_ringdown.inference.posterior.prior import DEFAULT_SNR_RANGE, Prior
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.signals.registry import DEFAULT_SIGNAL
from pta_ringdown.threads import one_blas_thread
from pta_ringdown.units import Interval, Progress, no_progress


@one_blas_thread()
def fit_noise(
    data: PulsarArray,
    *,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Progress = no_progress,
) -> NoiseFit:
    """Maximise each pulsar's marginal likelihood, with its timing model and any common process.

    With a `checkpoint` file or folder, finished pulsars are kept there and not fitted again.
    """
    (threads,) = checked_counts(threads=threads).values()
    return recorded(fit_every_pulsar(data, threads, checkpoint, progress), None, data)


@one_blas_thread()
def candidates(
    data: PulsarArray,
    *,
    signal: str = DEFAULT_SIGNAL,
    ranges: Ranges | None = None,
    count: int = 10,
    trials: int = 100,
    backgrounds: str | Sequence[str] = KINDS,
    seed: int = 0,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Progress = no_progress,
) -> Candidates:
    """List `count` distinct candidates, with false-alarm probabilities unless `trials` is 0.

    The other arguments are those of `significance`.
    """
    counts = checked_counts(count=count, trials=trials, seed=seed, threads=threads)
    model, ranges = chosen_signal(signal, ranges)
    kinds, ranking = checked_kinds(backgrounds), Ranking(model, data, ranges)
    result = list_candidates(
        ranking, backgrounds=kinds, checkpoint=checkpoint, progress=progress, **counts
    )
    return _recorded(result, ranking, backgrounds=kinds, **counts)


@one_blas_thread()
def significance(
    data: PulsarArray,
    *,
    trials: int = 100,
    backgrounds: str | Sequence[str] = KINDS,
    signal: str = DEFAULT_SIGNAL,
    ranges: Ranges | None = None,
    seed: int = 0,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Progress = no_progress,
) -> Significance:
    """Scan the data, and then `trials` data sets of each background: "noise" and "slides".

    With a `checkpoint` file or folder, finished trials are kept there and not run again.
    """
    counts = checked_counts(trials=trials, seed=seed, threads=threads)
    model, ranges = chosen_signal(signal, ranges)
    kinds, ranking = checked_kinds(backgrounds), Ranking(model, data, ranges)
    result = judge_loudest(
        ranking, backgrounds=kinds, checkpoint=checkpoint, progress=progress, **counts
    )
    return _recorded(result, ranking, backgrounds=kinds, **counts)


@one_blas_thread()
def limits(
    data: PulsarArray,
    *,
    signal: str = DEFAULT_SIGNAL,
    ranges: Ranges | None = None,
    masses_msun: Sequence[float] = (),
    mass_ratio: float = 1.0,
    sources: int = 300,
    checks: int = 10,
    seed: int = 0,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Progress = no_progress,
) -> Limits:
    """Inject `sources` binaries of each redshifted total mass into the residuals.

    `checks` more of each are then put at the 95% distance, and given a full search. With a
    `checkpoint` file or folder, finished parts are kept there and not run again.
    """
    counts = checked_counts(sources=sources, checks=checks, threads=threads)
    (seed,) = checked_counts(seed=seed).values()
    model, ranges = chosen_signal(signal, ranges)
    binaries = Sources(Ranking(model, data, ranges), float(mass_ratio), seed)
    masses = as_list(masses_msun)
    result = set_limits(binaries, masses, checkpoint=checkpoint, progress=progress, **counts)
    masses = [limit.total_mass_msun for limit in result.masses]
    settings: dict[str, Any] = {
        "masses_msun": masses,
        "mass_ratio": binaries.mass_ratio,
        "seed": seed,
    }
    return _recorded(result, binaries.ranking, **settings, **counts)


@one_blas_thread()
def posterior(
    data: PulsarArray,
    *,
    signal: str = DEFAULT_SIGNAL,
    ranges: Ranges | None = None,
    snr_range: Interval = DEFAULT_SNR_RANGE,
    samples: int = 4000,
    seed: int = 0,
    threads: int = 1,
    progress: Progress = no_progress,
) -> Posterior:
    """Sample the parameters of the one event that the data are assumed to hold.

    docs/inference.md gives the prior, which lies within `ranges` and `snr_range`. `threads` speed
    up the search that comes first.
    """
    samples, seed, threads = checked_counts(samples=samples, seed=seed, threads=threads).values()
    model, ranges = chosen_signal(signal, ranges)
    prior = Prior(model.searched_ranges(data, ranges), tuple(as_list(snr_range)))
    data = model.prepared(data)
    result = sample_posterior(model, data, prior, samples, seed, threads, progress)
    settings = {"ranges": prior.ranges, "snr_range": prior.snr, "samples": samples, "seed": seed}
    return recorded(result, model, data, **settings)


def _recorded(result: AnyResult, ranking: Ranking, *, threads: int, **settings: Any) -> AnyResult:
    """Record the call, but for its threads, on which no result depends."""
    return recorded(result, ranking.model, ranking.data, ranges=ranking.search.ranges, **settings)
