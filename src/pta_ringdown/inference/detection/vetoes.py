"""The ranking statistic and the vetoes. docs/candidates.md says how they were set and measured."""

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.observations import Mask
from pta_ringdown.inference.detection.evidence import Evidence
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.model import SignalModel, Veto
from pta_ringdown.units import FloatArray

# These four are in units of F.
_PULSAR_CREDIT, _SESSION_CREDIT = 25.0, 5.0  # the most that one of them adds to the statistic
_FROM_NOISE = 10.0  # what the rest of an array adds by chance, once the position is chosen
_DISPERSIVE_GAIN = 6.0  # what a dispersive copy of a real signal seldom adds by chance

_LEAST_SHARE = 0.2  # an event too weak to leave `_FROM_NOISE` must still leave this share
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
PULSARS_DISAGREE = Veto(
    "pulsars_disagree",
    "Do the pulsars agree on its size?",
    "The pulsars do not show what a wave from its direction would give each.",
)


def vetoes_for(model: SignalModel) -> dict[str, Veto]:
    """Return by name the vetoes that apply to this signal: the common ones, and then its own."""
    vetoes = [ONE_PULSAR, ONE_SESSION, DISPERSIVE]
    # A long signal has pulsar terms in the data, which the templates lack.
    if not model.point_type.outlasts_data:
        vetoes.append(PULSARS_DISAGREE)
    return {veto.name: veto for veto in (*vetoes, *model.vetoes)}


def statistic_of(evidence: Evidence) -> FloatArray:
    """Return S = min(F, F without the main pulsar + 25, F without the main session + 5)."""
    return np.minimum.reduce(
        [
            evidence.fstat,
            evidence.without_pulsar + _PULSAR_CREDIT,
            evidence.without_session + _SESSION_CREDIT,
        ]
    )


def failures_of(model: SignalModel, evidence: Evidence) -> dict[str, Mask]:
    """Return for each common veto that applies which series of the evidence fail it."""
    from scipy import special

    by_chance = np.minimum(_FROM_NOISE, _LEAST_SHARE * evidence.fstat)
    allowed_gain = np.maximum(_DISPERSIVE_GAIN, evidence.without_dispersive)
    allowed_chi_square = (
        special.chdtri(evidence.freedom, _DISAGREEMENT_CHANCE) + _MISMATCH * 2 * evidence.fstat
    )
    failures = {
        ONE_PULSAR.name: evidence.without_pulsar < by_chance,
        ONE_SESSION.name: evidence.without_session < by_chance,
        DISPERSIVE.name: evidence.dispersive_gain > allowed_gain,
        PULSARS_DISAGREE.name: evidence.disagreement > allowed_chi_square,
    }
    applied = vetoes_for(model)
    return {name: fails for name, fails in failures.items() if name in applied}


def failed_vetoes(
    model: SignalModel, evidence: Evidence, data: PulsarArray, point: Signal
) -> tuple[str, ...]:
    """Return the vetoes that the first series of the evidence fails. It is `data`'s residuals."""
    common = [name for name, fails in failures_of(model, evidence).items() if fails[0]]
    fstat = float(evidence.fstat[0])
    return (*common, *(veto.name for veto in model.vetoes if veto.fails(data, point, fstat)))
