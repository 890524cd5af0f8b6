"""What each veto made of a candidate, in words and with the numbers behind it."""

from typing import NamedTuple

import numpy as np

from pta_ringdown.inference.detection.candidates import Candidate
from pta_ringdown.inference.detection.layout import Layout
from pta_ringdown.inference.detection.vetoes import (
    CLOCK,
    DISPERSIVE,
    GLITCH,
    ONE_PULSAR,
    ONE_SESSION,
    PULSARS_DISAGREE,
    RELEASES_DISAGREE,
    REMAINDER,
    vetoes_for,
)
from pta_ringdown.plots.text_rows import glitch_words
from pta_ringdown.search.model import SignalModel


class Verdict(NamedTuple):
    """One veto's question about a candidate, its outcome, and the finding in words."""

    veto: str
    question: str
    outcome: str  # "passes", "fails" or "not tested"
    words: str


def verdicts_of(model: SignalModel, candidate: Candidate) -> list[Verdict]:
    """Return the verdict of each veto that applies to this signal."""
    dispersion = candidate.data.split(Layout(candidate.data).dispersion)
    without_radio = sum(not own.any() for own in dispersion)
    findings = {
        ONE_PULSAR.name: _pulsar_finding(candidate),
        ONE_SESSION.name: _session_finding(candidate),
        DISPERSIVE.name: _dispersive_finding(candidate, without_radio),
        GLITCH.name: _glitch_finding(candidate),
        CLOCK.name: _clock_finding(candidate),
        PULSARS_DISAGREE.name: _agreement_finding(candidate),
        RELEASES_DISAGREE.name: _releases_finding(candidate),
        REMAINDER.name: _remainder_finding(candidate),
        **{x.name: x.finding(candidate.fit, x.name in candidate.vetoes) for x in model.vetoes},
    }
    verdicts = []
    for name, veto in vetoes_for(model).items():
        is_compared = candidate.tests.get("releases_freedom") or name in candidate.vetoes
        if veto is RELEASES_DISAGREE and not is_compared:
            continue  # no two releases could see it
        outcome, words = "passes", findings[name]
        if words is None:
            outcome, words = "not tested", "The list was made by a version without this test."
        elif name in candidate.vetoes:
            outcome, words = "fails", f"{veto.reason} {words}"
        elif veto is DISPERSIVE and not np.ptp(np.concatenate(dispersion)):
            lack = "only one radio frequency" if dispersion[0].any() else "no radio frequencies"
            outcome, words = "not tested", f"The data have {lack}, so this test could not be made."
        verdicts.append(Verdict(name, veto.question, outcome, words))
    return verdicts


def _tested(candidate: Candidate) -> float:
    """Return F in the noise of the tests. In older results that is the fit's own noise."""
    return candidate.tests.get("tested_fstat", candidate.fit.fstat)


def _pulsar_finding(candidate: Candidate) -> str:
    tests = candidate.tests
    return (
        f"Without {tests['pulsar']}, the pulsar whose removal costs most, F goes from "
        f"{_tested(candidate):.1f} to {tests['fstat_without_pulsar']:.1f}."
    )


def _session_finding(candidate: Candidate) -> str:
    tests = candidate.tests
    backend = tests["session_backend"]
    whose = f"back end {backend}" if backend else "one pulsar, whose back end has no name,"
    return (
        f"The weightiest session is that of {whose} at MJD {tests['session_mjd']:.1f}. Without "
        f"it, F goes from {_tested(candidate):.1f} to {tests['fstat_without_session']:.1f}."
    )


def _dispersive_finding(candidate: Candidate, without_radio: int) -> str:
    tests = candidate.tests
    words = (
        f"A copy of the signal that scales as a plasma's delay, ν⁻², adds "
        f"{tests['dispersive_gain']:z.1f} to F. The signal adds "
        f"{tests['fstat_without_dispersive']:z.1f} to the F of that copy alone."
    )
    if without_radio:
        count = f"{without_radio} of {len(candidate.data.pulsars)}"
        words += f" The copy leaves out {count} pulsars, for lack of radio frequencies."
    return words


def _glitch_finding(candidate: Candidate) -> str | None:
    if "glitch_pulsar" not in (tests := candidate.tests):
        return None
    if tests["glitch_pulsar"] is None:
        return "In no pulsar does a glitch both add to the fit and fit the residuals far better."
    return (
        f"On its own, {glitch_words(tests)} has an F of {tests['glitch_fstat']:.1f}. Without it, "
        f"F goes from {_tested(candidate):.1f} to {tests['fstat_without_glitch']:.1f}."
    )


def _clock_finding(candidate: Candidate) -> str | None:
    if "clock_backend" not in (tests := candidate.tests):
        return None
    words = (
        f"A copy of the signal that is the same in every pulsar adds {tests['monopole_gain']:z.1f} "
        f"to F. The signal adds {tests['fstat_without_monopole']:z.1f} to the F of that copy alone."
    )
    if (backend := tests["clock_backend"]) is None:
        return words
    whose = f"back end {backend}" if backend else "all pulsars"
    return (
        f"{words} A common offset of {whose} at MJD {tests['clock_mjd']:.1f} has an F of "
        f"{tests['clock_fstat']:.1f} on its own. Without it, F goes from "
        f"{_tested(candidate):.1f} to {tests['fstat_without_clock']:.1f}."
    )


def _agreement_finding(candidate: Candidate) -> str:
    freedom = candidate.tests["disagreement_freedom"]
    return (
        "The pulsars' own amplitudes, against those of the joint fit, have a chi-square of "
        f"{candidate.tests['disagreement_chi_square']:.1f} for {freedom} "
        f"degree{'s' * (freedom != 1)} of freedom."
    )


def _releases_finding(candidate: Candidate) -> str:
    chi_square, freedom = (
        candidate.tests.get(f"releases_{x}", 0) for x in ("chi_square", "freedom")
    )
    return (
        f"The releases' own amplitudes, against the joint fit's, have a chi-square of "
        f"{chi_square:.1f} for {freedom} degree{'s' * (freedom != 1)} of freedom."
    )


def _remainder_finding(candidate: Candidate) -> str | None:
    if "remainder_of" not in candidate.tests:
        return None
    if rank := candidate.tests["remainder_of"]:
        return f"That is candidate {rank}."
    return "" if REMAINDER.name in candidate.vetoes else "No louder candidate accounts for it."
