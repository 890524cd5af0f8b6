"""Giving each pulsar its noise model, and saying once for the array what was assumed on the way."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.faults import Faults
from pta_ringdown.formats.noise.component_counts import Counts, likeliest_counts
from pta_ringdown.formats.noise.conventions import (
    CHANGES,
    DISPERSION_UNIT,
    TEMPONEST,
    TO_TNEQUAD,
    Reading,
    likeliest_readings,
)
from pta_ringdown.formats.noise.evidence import CHANCE, DECISIVE, releases
from pta_ringdown.formats.noise.recipe import NoiseRecipe
from pta_ringdown.formats.noise.spellings import JITTER, WHITE, Stated, respelled, sets_frequencies
from pta_ringdown.formats.timing import Timing
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.units import IntArray

_MOST_NAMED = 3  # a warning counts any more pulsars than these


@dataclass
class _StatedNoise:
    """One pulsar's noise values, and how they are to be read."""

    timing: Timing
    stated: Stated = field(default_factory=lambda: Stated({}, {}, [], []))
    reading: Reading = field(default_factory=Reading)
    counts: Counts = field(default_factory=lambda: Counts({}))

    @property
    def name(self) -> str:
        return self.timing.pulsar.name

    @property
    def values(self) -> dict[str, float]:
        """The values in enterprise's convention, with the counts that were chosen."""
        return self.reading.of(self.stated.values) | self.counts.values

    @property
    def has_levels(self) -> bool:
        return not all(map(sets_frequencies, self.stated.values))


def attach_noise(
    timings: Sequence[Timing],
    rows: Mapping[str, IntArray],
    convention: str,
    self_contained: Collection[str],
) -> list[Pulsar]:
    """Return the pulsars that `rows` names, in those rows and with their noise models.

    The other pulsars and rows have a say in how the values are read, so that a choice of data
    does not change it. The `self_contained` pulsars need no values.
    """
    faults, everyone = Faults(), list(map(_StatedNoise, timings))
    for one in everyone:
        with faults.of(one.name, one.timing.origin):
            one.stated = respelled(one.name, one.timing.noise_values, convention != "enterprise")
    for release in ([everyone[at] for at in group] for group in releases(timings)):
        if any(one.name in rows for one in release):
            _choose_readings(release, convention)
    chosen, pulsars, notices = [one for one in everyone if one.name in rows], [], defaultdict(list)
    for one in chosen:
        said = [*one.timing.notices, *(f"{doubt}." for doubt in one.stated.doubts)]
        with faults.of(one.name, one.timing.origin):
            _check_convention(one, convention)
            if one.name in self_contained and _keeps_its_model(one, rows[one.name]):
                pulsars.append(_with_own_model(one.timing, rows[one.name]))
            else:
                pulsars.append(_with_new_model(one, rows[one.name], said))
        if not (one.name in self_contained or one.has_levels):
            said.append("no noise values, so TOA uncertainties are taken as they are.")
        for notice in said:
            notices[notice].append(one.name)
    faults.refuse(rows)
    for notice, names in notices.items():
        warn(f"{listed(names)}: {notice}")
    if convention == "auto":
        _announce_conventions(chosen)
    elif not any(one.has_levels for one in chosen):
        warn(f"There are no noise values, so the convention {convention} is not used.")
    _announce_counts(chosen)
    if ignored := [key for p in pulsars if p.noise for key in p.noise.ignored_keys]:
        warn(f"These noise keys are not modelled: {listed(ignored, 12)}.")
    return pulsars


def _choose_readings(release: list[_StatedNoise], convention: str) -> None:
    """Set the convention and the counts of components of pulsars that vote together."""
    timings = [one.timing for one in release]

    def choose_convention() -> None:
        values = [one.stated.values | one.counts.values for one in release]
        for one, reading in zip(release, likeliest_readings(timings, values), strict=True):
            one.reading = reading

    if convention == "auto":
        choose_convention()
    elif convention == "temponest":
        for one in release:
            one.reading = TEMPONEST
    all_counts = likeliest_counts(timings, [one.values for one in release])
    for one, counts in zip(release, all_counts, strict=True):
        one.counts = counts
    # The wrong counts may have made a change of convention look good.
    if convention == "auto" and any(one.counts.values and one.reading.changes for one in release):
        choose_convention()


def _check_convention(one: _StatedNoise, convention: str) -> None:
    """Refuse a convention for a `Pulsar` whose values were read by another, and are converted."""
    noise, values = one.timing.pulsar.noise, one.stated.values
    if convention == "auto" or noise is None or not values:
        return
    if convention == "enterprise":
        agrees = noise.convention == convention
    else:
        pending = TO_TNEQUAD.apply if noise.convention == convention else TEMPONEST.of
        agrees = noise.convention != "t2equad" and pending(values) == values
    if not agrees:
        raise InputError(
            f"their noise values have been read already, and not all as {convention}'s. "
            "Give noise_convention when you read the files, or give the values again as noise."
        )


def _keeps_its_model(one: _StatedNoise, rows: IntArray) -> bool:
    """Tell whether there are no values to build a model from, or it has been built already."""
    pulsar = one.timing.pulsar
    return not one.timing.noise_values or (bool(pulsar.noise) and rows.size == pulsar.mjd.size)


def _with_own_model(timing: Timing, rows: IntArray) -> Pulsar:
    pulsar = timing.pulsar
    if timing.design is not (pulsar.noise.design if pulsar.noise else None):
        noise = pulsar.noise or NoiseModel(pulsar.mjd, pulsar.sigma_s)
        pulsar = replace(pulsar, noise=replace(noise, design=timing.design))
    return pulsar if rows.size == pulsar.mjd.size else pulsar.subset(rows)


def _with_new_model(one: _StatedNoise, rows: IntArray, said: list[str]) -> Pulsar:
    """Build the model of these rows from the values, and add to `said` what the user must know."""
    given, design = one.timing.pulsar, one.timing.design
    values = NoiseRecipe(given, one.values).by_backend()
    recipe = whole = NoiseRecipe(given, values)
    if rows.size < given.mjd.size:
        # Each process keeps the frequencies for which its values were fitted.
        spans = {
            f"{key}_span_days": term.law.span_days or 1 for key, term in whole.processes.items()
        }
        recipe = NoiseRecipe(given.subset(rows), values | spans)
        design = None if design is None else design[rows]
        whole.model(None)  # to find the keys that match no TOA even before the cut
    pulsar = recipe.attached(design)
    assert pulsar.noise
    if given.noise:  # its values were read before, and what there is to say was said then
        ignored, convention = given.noise.ignored_keys, given.noise.convention
    else:
        ignored, convention = _ignored_keys(one, recipe, whole, said), one.reading.convention
        said += [
            f"{key} is 0 or null, so that process is left out despite its values."
            for key, count in values.items()
            if key.endswith("_components")
            and not count
            and key.replace("components", "log10_A") in values
        ]
    return replace(pulsar, noise=replace(pulsar.noise, ignored_keys=ignored, convention=convention))


def _ignored_keys(
    one: _StatedNoise, recipe: NoiseRecipe, whole: NoiseRecipe, said: list[str]
) -> tuple[str, ...]:
    """Return the keys that are unknown or match no TOA. Add to `said` the back ends without any."""
    efac, t2equad, tnequad = recipe.white_levels
    bare = np.isnan(efac) & (t2equad + tnequad == 0)
    lacking = bare.any() and any(map(WHITE.fullmatch, whole.values))
    if lacking and (backends := [x for x in np.unique(recipe.seen.backends[bare]).tolist() if x]):
        said.append(f"no noise values for the back end {listed(backends)}, so its EFAC is 1.")
    # The values of a back end that is not in the data mean nothing, unless others lack theirs.
    absent = {x[1] for x in map(WHITE.fullmatch, whole.unmatched) if x and not lacking}
    absent -= {label for label in absent if label.startswith(("freq=", "telescope="))}
    labels = {key: WHITE.fullmatch(key) or JITTER.fullmatch(key) for key in whole.unmatched}
    unmatched = [
        one.stated.given_as.get(key, f"{one.name}_{key}")
        for key, found in labels.items()
        if not (found and (found[1] or "").removeprefix("basis_ecorr_") in absent)
    ]
    return (*one.stated.unknown, *unmatched)


def _announce_conventions(chosen: Sequence[_StatedNoise]) -> None:
    parts = []
    for change in CHANGES:
        gains = {
            one.name: one.reading.gains[change]
            for one in chosen
            if change in one.reading.changes
            and change.apply(one.stated.values) != one.stated.values
        }
        if gains:
            parts.append(f"{change.words} ({_where_and_gain(gains)})")
    if parts:
        warn(
            f"The data show that {' and that '.join(parts)}, so the noise values were converted. "
            "--noise-convention enterprise takes them as stated."
        )
    # The wrong unit makes the noise 43 times too strong, so even a hint of it is told.
    unconverted = {
        one.name: gain
        for one in chosen
        if DISPERSION_UNIT not in one.reading.changes
        and (gain := one.reading.gains.get(DISPERSION_UNIT, 0))
    }
    if sum(unconverted.values()) > CHANCE:
        warn(
            f"The data hint that {DISPERSION_UNIT.words} ({_where_and_gain(unconverted)}), but too "
            "weakly to convert them. Say which it is with --noise-convention."
        )


def _announce_counts(chosen: Sequence[_StatedNoise]) -> None:
    if gains := {one.name: one.counts.gain for one in chosen if one.counts.values}:
        warn(
            "The noise values lack counts of components, and the data prefer the PPTA's counts to "
            f"30 each ({_where_and_gain(gains)}), so those are used. Keys such as "
            "NAME_dm_gp_components set others."
        )
    left = (one for one in chosen if not one.counts.values)
    if gains := {one.name: one.counts.gain for one in left if one.counts.shape_gain > DECISIVE}:
        warn(
            "The noise values lack counts of components. The PPTA's counts fit better than 30 each "
            f"({_where_and_gain(gains)}), but a loud signal or a glitch may be why, so 30 are "
            "used. Keys such as NAME_dm_gp_components set others."
        )


def _where_and_gain(gains: Mapping[str, float]) -> str:
    where = listed(list(gains)) if len(gains) <= _MOST_NAMED else f"{len(gains)} pulsars"
    return f"{where}; ln L gains {sum(gains.values()):.0f}"
