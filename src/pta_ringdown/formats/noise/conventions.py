"""Which convention stated noise values follow. No key shows it, but the likelihood does."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.formats.noise.evidence import (
    Evidence,
    Values,
    evidence_of,
    normal_equations,
    prior_variances,
    vote,
)
from pta_ringdown.formats.noise.recipe import NoiseRecipe
from pta_ringdown.formats.timing import Timing

CONVENTIONS = ("auto", "enterprise", "temponest")
# From TempoNest's amplitude of dispersion noise to that of the delay at 1400 MHz.
_TEMPONEST_OFFSET = math.log10(math.sqrt(12) * math.pi / (1400**2 * 2.41e-4))


class Change(NamedTuple):
    """One way in which stated values may differ from enterprise's, and its conversion."""

    convention: str
    words: str
    apply: Callable[[Values], dict[str, float]]


def _dispersion_unit(values: Values) -> dict[str, float]:
    return {key: x + _TEMPONEST_OFFSET * (key == "dm_gp_log10_A") for key, x in values.items()}


def _renaming(old: str, new: str) -> Callable[[Values], dict[str, float]]:
    def rename(values: Values) -> dict[str, float]:
        return {
            k if k.replace(old, new) in values else k.replace(old, new): x
            for k, x in values.items()
        }

    return rename


CHANGES = DISPERSION_UNIT, TO_TNEQUAD, TO_T2EQUAD = (
    Change("temponest", "dispersion amplitudes are in TempoNest's unit", _dispersion_unit),
    Change("temponest", "t2equad is TempoNest's tnequad", _renaming("t2equad", "tnequad")),
    Change("t2equad", "EQUAD is tempo2's t2equad", _renaming("tnequad", "t2equad")),
)


class Reading(NamedTuple):
    """The changes that hold for a pulsar, and what each that was tried adds to its ln L."""

    changes: tuple[Change, ...] = ()
    gains: dict[Change, float] = {}  # noqa: RUF012

    @property
    def convention(self) -> str:
        """The name under which results record this reading."""
        return self.changes[0].convention if self.changes else "enterprise"

    def of(self, values: Values) -> dict[str, float]:
        """Convert stated values to enterprise's convention."""
        for change in self.changes:
            values = change.apply(values)
        return dict(values)


TEMPONEST = Reading((DISPERSION_UNIT, TO_TNEQUAD))
_UNITS = AS_STATED, _CONVERTED = ((), (DISPERSION_UNIT,))
_EQUADS = ((), (TO_TNEQUAD,), (TO_T2EQUAD,))
_EvidenceTable = dict[tuple[Change, ...], Evidence]  # by the changes made


def depends_on_convention(values: Values) -> bool:
    """Tell whether any convention reads these values in another way than enterprise's."""
    return any(change.apply(values) != values for change in CHANGES)


def likeliest_readings(timings: Sequence[Timing], values: Sequence[Values]) -> list[Reading]:
    """Choose how to read one release's values: the unit of dispersion noise, and then EQUAD."""
    tables = list(map(_evidence_table, timings, values))
    unit_gains = [_best(table, _CONVERTED) - _best(table, AS_STATED) for table in tables]
    units = [_CONVERTED if taken else AS_STATED for taken in vote(np.array(unit_gains))]
    to_tnequad, to_t2equad = (
        np.array(
            [
                table[unit].specific_gain(table[*unit, change])
                for table, unit in zip(tables, units, strict=True)
            ]
        )
        for change in (TO_TNEQUAD, TO_T2EQUAD)
    )
    takes_t2equad = vote(to_t2equad)
    takes_tnequad = vote(to_tnequad) & ~(takes_t2equad & (to_t2equad > 0))
    readings = []
    for at, (table, unit) in enumerate(zip(tables, units, strict=True)):
        equad = (TO_TNEQUAD,) if takes_tnequad[at] else (TO_T2EQUAD,) if takes_t2equad[at] else ()
        gains = {DISPERSION_UNIT: table[_CONVERTED].log_likelihood - table[()].log_likelihood}
        gains |= {x: table[*unit, x].log_likelihood - table[unit].log_likelihood for x in equad}
        readings.append(Reading((*unit, *equad), gains))
    return readings


def _best(table: _EvidenceTable, unit: tuple[Change, ...]) -> float:
    """Return the largest ln L with this unit, over the forms of EQUAD."""
    return max(table[*unit, *equad].log_likelihood for equad in _EQUADS)


def _evidence_table(timing: Timing, stated: Values) -> _EvidenceTable:
    """Weigh every reading of a pulsar's values. All are equal if its data cannot tell."""
    choices = [(*unit, *equad) for equad, unit in product(_EQUADS, _UNITS)]
    no_preference = dict.fromkeys(choices, Evidence(0, 0, False))
    if not depends_on_convention(stated):
        return no_preference
    pulsar = timing.pulsar
    try:
        basis = NoiseRecipe(pulsar, stated).model(timing.design).timing_basis
        variants = [Reading(changes).of(stated) for changes in choices]
        found: list[Evidence | None] = []
        equations = {}  # readings with the same white noise share theirs
        for at, values in enumerate(variants):
            if variants.index(values) < at:
                found.append(found[variants.index(values)])
                continue
            model = NoiseRecipe(pulsar, values).model(None)
            if (white := model.sigma_s.tobytes()) not in equations:
                equations[white] = normal_equations(model, basis, pulsar.residual_s)
            solution = equations[white].solve(prior_variances(model))
            found.append(evidence_of(solution, pulsar.mjd, pulsar.mjd.size - basis.shape[1]))
    except (InputError, np.linalg.LinAlgError):  # a bad value is refused when its model is built
        return no_preference
    table = {changes: one for changes, one in zip(choices, found, strict=True) if one}
    return table if len(table) == len(choices) else no_preference
