"""From a data release to its candidates, null trials and limits, as the commands give them."""

import functools
import warnings
from typing import Any

from pta_ringdown.api.limiting import limits
from pta_ringdown.errors import InputWarning
from pta_ringdown.inference.detection.background import trial_of
from pta_ringdown.inference.detection.candidates import candidate_of
from pta_ringdown.inference.limits.limits import limits_at
from pta_ringdown.inference.limits.reach import Sources
from pta_ringdown.inference.strain_limits.result import StrainLimit
from pta_ringdown.storage.result import flat_record
from pta_ringdown.study.cases import Row
from workflow.trials.ranking import ranking_of
from workflow.trials.release import read_release
from workflow.trials.setup import TrialSetup


def chain_rows(setup: TrialSetup, index: int) -> list[Row]:
    """Run one trial of the `step`: candidates, limits, strains, or a kind of null trial."""
    match setup["step"]:
        case "candidates":
            return _candidates(setup)
        case "limits":
            return limit_rows(setup, index)
        case "strains":
            return strain_rows(setup, setup.signal_ranges)
    return _null_trial(setup, index)


def _candidates(setup: TrialSetup) -> list[Row]:
    """Return a row for each candidate, with its rank as the index."""
    read_release(setup["release"], setup.files, warn=True)
    ranking, rows = ranking_of(setup), []
    events = ranking.ranked(ranking.data.residual_s, setup["how_many"])
    for rank, event in enumerate(events):
        candidate = candidate_of(ranking, event, listed=events)
        support = candidate.support
        (main,) = (one for one in support.pulsars if one.name == candidate.tests["pulsar"])
        rows.append(
            {
                "index": rank,
                **candidate.fit.estimates(),
                "noise_convention": candidate.fit.noise_convention,
                "statistic": candidate.statistic,
                "vetoes": ", ".join(candidate.vetoes),
                **candidate.tests,
                "fitted_terms": ", ".join(candidate.tests["fitted_terms"]),
                "share": main.share,
                "fstat_without": main.fstat_without,
                "fstat_without_two": support.fstat_without_two,
                "rests_on": ", ".join(support.rests_on),
            }
        )
    return rows


def _null_trial(setup: TrialSetup, index: int) -> list[Row]:
    """Return the F and the statistic of one trial's best event. A vetoed statistic is 0."""
    ranking = ranking_of(setup)
    best = ranking.best(*trial_of(ranking.data, setup["step"], setup.seed, index))
    fstat = float(best.evidence.fstat[0]) if best else 0
    return [{"index": index, "fstat": fstat, "statistic": best.vetoed_statistic if best else 0}]


@functools.cache
def _binaries(setup: TrialSetup) -> Sources:
    """Return sources of equal masses, with the release's best candidate that they must outrank."""
    return Sources(ranking_of(setup), 1, setup.seed)


def limit_rows(setup: TrialSetup, index: int) -> list[Row]:
    """Return rows for one mass's limit, and for each of its sources, pixels and times."""
    mass, binaries = setup["masses_msun"][index], _binaries(setup)
    if not binaries.is_searched(mass):
        return []
    (limit,) = limits_at(binaries, [mass], setup["sources"], setup["checks"])
    values = limit.as_dict()
    del values["distance_95_is_rough"]  # a stored row holds numbers, and has the interval
    parts = {"sources": limit.reach_mpc.tolist(), "sky": values.pop("sky_distance_50_mpc")}
    to_beat = binaries.baseline.statistic
    rows: list[Row] = [{"index": index, "statistic": to_beat, **flat_record(values)}]
    for part, distances in parts.items():
        label: Row = {"variant": f"{setup['signal']} {part}", "total_mass_msun": mass}
        rows += [
            {**label, "index": at, "reach_mpc": mpc and float(f"{mpc:.4g}")}
            for at, mpc in enumerate(distances)
        ]
    label = {"variant": f"{setup['signal']} times", "total_mass_msun": mass}
    return rows + [
        {**label, "index": at, **flat_record(one)} for at, one in enumerate(values["by_time"])
    ]


def strain_rows(setup: TrialSetup, ranges: Any, **options: Any) -> list[Row]:
    """Return a row for each date, and a last one with the overall limit and the evidence."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the rows have them
        result = limits(
            setup.array,
            signal=setup["signal"],
            ranges=ranges,
            effort=setup["effort"],
            refit_noise=setup["refit_noise"],
            seed=setup.seed,
            **options,
        )
    rows = [_strain_row(at, "date", limit) for at, limit in enumerate(result.by_date)]
    evidence = {key: x for key, x in vars(result).items() if key.startswith("log_bayes")}
    return [*rows, _strain_row(len(rows), "overall", result.overall) | evidence]


def _strain_row(index: int, kind: str, limit: StrainLimit) -> Row:
    return {
        "index": index,
        "kind": kind,
        **limit.as_dict(),
        "set_by_prior": int(limit.set_by_prior),
        "set_by_sensitivity": int(limit.set_by_sensitivity),
    }
