"""The ranking statistic and the vetoes. docs/candidates.md says how they were set and measured."""

from collections.abc import Iterable

import numpy as np

from pta_ringdown.data.observations import Mask
from pta_ringdown.inference.detection.evidence import Evidence
from pta_ringdown.inference.detection.faults import Fault
from pta_ringdown.search.model import SignalModel, Veto
from pta_ringdown.units import FloatArray

# These four are in units of F.
_PULSAR_CREDIT, _SESSION_CREDIT = 25.0, 5.0  # the most that one of them adds to the statistic
_FROM_NOISE = 10.0  # what the rest of an array adds by chance, once the position is chosen
_COPY_GAIN = 6.0  # what a dispersive or a monopole copy of a real signal seldom adds by chance

_LEAST_SHARE = 0.2  # an event too weak to leave `_FROM_NOISE` must still leave this share
_SURVIVING_SHARE = 0.5  # of F; a fault that leaves less explains the event
_AS_GOOD = 0.9  # of a rival's F; templates have more parameters than an offset, and fit more noise
_DISAGREEMENT_CHANCE = 1e-3  # that noise makes a real signal's pulsars disagree
_MISMATCH = 0.05  # of SNR^2, allowed for what the templates lack

ONE_PULSAR = Veto(
    "one_pulsar",
    "Is it in more than one pulsar?",
    "It lies in one pulsar. The others add no more than noise would.",
)
ONE_SESSION = Veto(
    "one_session",
    "Is it in more than one observing session?",
    "It lies in one observing session of one back end, as a clock error would.",
)
DISPERSIVE = Veto(
    "dispersive",
    "Is it the same at all radio frequencies?",
    "It depends on radio frequency. A delay by plasma fits it better.",
)
GLITCH = Veto(
    "glitch",
    "Is it more than the trace of a glitch?",
    "It is the trace of a glitch, which the templates fit only in part.",
)
CLOCK = Veto(
    "clock",
    "Does it depend on the pulsars' directions?",
    "A clock error, which is the same in every pulsar, fits it as well or better.",
)
PULSARS_DISAGREE = Veto(
    "pulsars_disagree",
    "Do the pulsars agree on its size?",
    "The pulsars do not show what a wave from its direction would give each.",
)
RELEASES_DISAGREE = Veto(
    "releases_disagree",
    "Do the releases agree on its size?",
    "One release shows it, and another that should show it does not.",
)
REMAINDER = Veto(
    "remainder",
    "Is it more than what a louder candidate's subtraction leaves?",
    "It may be what the templates lack of a far louder candidate.",
)


def vetoes_for(model: SignalModel) -> dict[str, Veto]:
    """Return by name the vetoes that apply to this signal: the common ones, and then its own."""
    vetoes = [ONE_PULSAR, ONE_SESSION, DISPERSIVE, GLITCH, CLOCK]
    # A long signal has pulsar terms in the data, which the templates lack.
    if not model.point_type.outlasts_data:
        vetoes.append(PULSARS_DISAGREE)
    return {veto.name: veto for veto in (*vetoes, RELEASES_DISAGREE, REMAINDER, *model.vetoes)}


def statistic_of(evidence: Evidence) -> FloatArray:
    """Return S = min(F, F without the main pulsar + 25, F without the main session + 5)."""
    return np.minimum.reduce(
        [
            evidence.fstat,
            evidence.without_pulsar + _PULSAR_CREDIT,
            evidence.without_session + _SESSION_CREDIT,
        ]
    )


def statistic_cap(glitch: Fault | None, share: float) -> float:
    """Return the most that S may be: one pulsar's fault adds no more than a session does.

    `share` is what the integral over the red noise leaves of F.
    """
    return share * glitch.fstat_without + _SESSION_CREDIT if glitch else np.inf


def likelier_glitch(fstat: float, transient: Fault | None, spin: Fault | None) -> Fault | None:
    """Return the spin glitch if it takes most of F, unless the transient fits clearly better."""
    if spin and spin.fstat_without < _SURVIVING_SHARE * fstat:
        return transient if transient and _AS_GOOD * transient.fstat > spin.fstat else spin
    return transient


def explaining_faults(
    fstat: float, glitch: Fault | None, clock_error: Fault | None
) -> dict[str, Fault]:
    """Return by their vetoes' names the faults that take most of F, and that no rival outdoes."""
    taking = {
        name: fault
        for name, fault in {GLITCH.name: glitch, CLOCK.name: clock_error}.items()
        if fault and fault.fstat_without < _SURVIVING_SHARE * fstat
    }
    best = max([fstat, *(fault.fstat for fault in taking.values())])
    return {name: fault for name, fault in taking.items() if fault.fstat > _AS_GOOD * best}


def failures_of(model: SignalModel, evidence: Evidence) -> dict[str, Mask]:
    """Return for each common veto that rests on the evidence alone which series fail it."""
    from scipy import special

    by_chance = np.minimum(_FROM_NOISE, _LEAST_SHARE * evidence.fstat)
    allowed_gain = np.maximum(_COPY_GAIN, evidence.without_dispersive)
    allowed_chi_square = (
        special.chdtri(evidence.freedom, _DISAGREEMENT_CHANCE) + _MISMATCH * 2 * evidence.fstat
    )
    failures = {
        ONE_PULSAR.name: evidence.without_pulsar < by_chance,
        ONE_SESSION.name: evidence.without_session < by_chance,
        DISPERSIVE.name: evidence.dispersive_gain > allowed_gain,
        CLOCK.name: (evidence.monopole_gain > np.maximum(_COPY_GAIN, evidence.without_monopole))
        & (evidence.without_monopole < _SURVIVING_SHARE * evidence.fstat),
        PULSARS_DISAGREE.name: evidence.disagreement > allowed_chi_square,
    }
    applied = vetoes_for(model)
    return {name: fails for name, fails in failures.items() if name in applied}


def failed_vetoes(model: SignalModel, evidence: Evidence, others: Iterable[str]) -> tuple[str, ...]:
    """Return the common vetoes that the first series of the evidence fails.

    `others` names the failed vetoes that do not rest on it, such as the `explaining_faults`.
    """
    failed = {*others, *(name for name, fails in failures_of(model, evidence).items() if fails[0])}
    return tuple(name for name in vetoes_for(model) if name in failed)
