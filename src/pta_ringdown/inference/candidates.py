"""The distinct candidates in one data set, ranked, vetoed and judged against backgrounds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.formats.records import FORMAT_VERSION, write_json
from pta_ringdown.inference.background import (
    CONFIDENCE,
    KINDS,
    Background,
    FalseAlarm,
    run_backgrounds,
)
from pta_ringdown.inference.effort import check_effort
from pta_ringdown.inference.support import Support, support_of
from pta_ringdown.inference.vetting.ranking import Event, Ranking
from pta_ringdown.noise.solar_wind import sun_angle_deg
from pta_ringdown.search.driver import prepared
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.settings import Ranges
from pta_ringdown.storage.checkpoint import Checkpoint
from pta_ringdown.threads import one_blas_thread

MOST_CANDIDATES = 200


@dataclass(frozen=True, eq=False)
class Candidate:
    """It is fitted to `data`, which are the residuals less the louder candidates."""

    fit: SignalFit
    statistic: float
    vetoes: tuple[str, ...]
    tests: Mapping[str, Any]  # the numbers behind the vetoes, and where the candidate lies
    support: Support
    false_alarms: Mapping[str, FalseAlarm]  # by the kind of background
    data: PulsarArray = field(repr=False)

    @property
    def false_alarm(self) -> FalseAlarm | None:
        """That of the more cautious background; `None` if no trials were run."""
        return max(self.false_alarms.values(), key=lambda one: one.probability, default=None)

    def as_dict(self) -> dict[str, Any]:
        alarm = self.false_alarm
        return {
            **self.fit.as_dict(),
            "statistic": self.statistic,
            "vetoes": list(self.vetoes),
            "false_alarm_probability": alarm and alarm.probability,
            "interval": alarm and list(alarm.interval),
            "backgrounds": {kind: one.as_dict() for kind, one in self.false_alarms.items()},
            **self.tests,
            **self.support.as_dict(self.vetoes),
        }


@dataclass(frozen=True, eq=False)
class Candidates(Sequence[Candidate]):
    """The most credible first. `backgrounds` hold the best statistic of each trial."""

    candidates: tuple[Candidate, ...]
    backgrounds: tuple[Background, ...]
    signal: str
    ranges: Mapping[str, Any]
    data: PulsarArray = field(repr=False)

    def __getitem__(self, at: Any) -> Any:
        return self.candidates[at]

    def __len__(self) -> int:
        return len(self.candidates)

    def as_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "signal": self.signal,
            "noise_convention": self.data.noise_convention,
            "ranges": dict(self.ranges),
            "confidence": CONFIDENCE,
            "candidates": [candidate.as_dict() for candidate in self],
            "backgrounds": {one.kind: {"statistics": list(one.fstats)} for one in self.backgrounds},
        }

    def save(self, path: str | Path) -> None:
        """Write `as_dict` as JSON."""
        write_json(path, self.as_dict())


def candidates(
    data: PulsarArray,
    *,
    signal: str = "ringdown",
    ranges: Ranges | None = None,
    count: int = 10,
    trials: int = 100,
    backgrounds: Sequence[str] = KINDS,
    seed: int = 0,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Candidates:
    """List `count` distinct candidates, with false-alarm probabilities unless `trials` is 0.

    The other arguments are those of `significance`.
    """
    if not 1 <= count <= MOST_CANDIDATES:
        raise InputError(f"count is {count}. It must lie between 1 and {MOST_CANDIDATES}.")
    if trials < 0 or threads < 1 or seed < 0:
        raise InputError("trials and seed start at 0, and threads at 1.")
    check_effort(trials=trials)
    ranking = Ranking(*prepared(data, signal, ranges))
    done = Checkpoint(checkpoint, "candidates", data, ranking.search.settings(), seed)
    share = 1 / (1 + trials * len(backgrounds) / count)  # of the work, for the list itself
    with one_blas_thread():
        progress(0)
        events = ranking.ranked(ranking.data.residual_s, count, threads)
        progress(share)
        results = run_backgrounds(
            partial(_standing, ranking, seed),
            backgrounds if trials else (),
            trials,
            done,
            threads,
            lambda fraction: progress(fraction * (1 - share)),
        )
        listed = tuple(candidate_of(ranking, event, results) for event in events)
    settings = {key: x for key, x in ranking.search.settings().items() if key != "signal"}
    return Candidates(listed, results, signal, settings, ranking.data)


def _standing(ranking: Ranking, seed: int, kind: str, index: int) -> float:
    best = ranking.trial(kind, seed, index)
    return best.standing if best else 0.0


def candidate_of(
    ranking: Ranking, event: Event, backgrounds: Sequence[Background] = ()
) -> Candidate:
    data, evidence, layout = event.data, event.evidence, ranking.layout
    sample, pulsar = evidence.session_sample[0], evidence.pulsar[0]
    own = layout.owner == pulsar
    fit = ranking.search.fit(data, event.point)
    weighted = data.templates(event.point.as_seen_at(data.distinct_mjd)) / data.sigma_s
    peak_mjd = data.mjd[own][np.argmax(np.sum(weighted[:, own] ** 2, axis=0))]
    tests = {
        "pulsar": data.names[pulsar],
        "fstat_without_pulsar": float(evidence.without_pulsar[0]),
        "session_backend": str(layout.backends[sample]),
        "session_mjd": float(data.mjd[sample]),
        "fstat_without_session": float(evidence.without_session[0]),
        "dispersive_gain": float(evidence.dispersive_gain[0]),
        "fstat_without_dispersive": float(evidence.without_dispersive[0]),
        "disagreement_chi_square": float(evidence.disagreement[0]),
        "disagreement_freedom": int(evidence.freedom[0]),
        # A signal that outlasts the data has no one date in a pulsar.
        "sun_angle_deg": None
        if event.point.outlasts_data
        else sun_angle_deg(peak_mjd, data.directions[:, pulsar]),
    }
    alarms = {one.kind: one.false_alarm(event.standing) for one in backgrounds}
    support = support_of(data, event.point).judged(event.vetoes)
    return Candidate(fit, event.statistic, event.vetoes, tests, support, alarms, data)
