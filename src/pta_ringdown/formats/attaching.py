"""Giving each pulsar its noise model, and saying once for the array what was assumed on the way."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.conventions import CHANGES, TEMPONEST, Reading, likeliest_readings
from pta_ringdown.formats.noise_file import flattened, read_noise_file
from pta_ringdown.formats.noise_keys import NoiseRecipe
from pta_ringdown.formats.noise_spellings import JITTER, WHITE, Stated, belongs_to, respelled
from pta_ringdown.formats.timing import Timing
from pta_ringdown.storage.files import as_paths
from pta_ringdown.storage.records import check_version
from pta_ringdown.units import IntArray

NoiseValues = Mapping[str, Any] | str | Path | Sequence[str | Path]
_KINDS = {
    "red noise": "red_noise_log10_A",
    "dispersion noise": "dm_gp_log10_A",
    "chromatic noise": "chrom_gp_log10_A",
    "dip": "_t0",
    "ECORR": "log10_ecorr",
    "EQUAD": "equad",
}


def with_values(timings: list[Timing], noise: NoiseValues, chosen: Collection[str]) -> list[Timing]:
    """A pulsar that `noise` names takes its values from there, but keeps counts that it lacks."""
    names = [timing.pulsar.name for timing in timings]
    given = flattened(noise) if isinstance(noise, Mapping) else read_noise_file(noise, names)
    origin = (
        "The noise dictionary"
        if isinstance(noise, Mapping)
        else ", ".join(map(str, as_paths(noise)))
    )
    if settled := "format_version" in given:
        check_version(origin, given.pop("format_version"))
    by_start = defaultdict(list)
    for key in given:
        by_start[key.casefold().partition("_")[0]].append(key)
    result, unnamed = [], []
    for name, timing in zip(names, timings, strict=True):
        candidates = by_start[name.casefold().partition("_")[0]]
        own = {key: given[key] for key in candidates if belongs_to(name, key)}
        if all(_is_count(key) for key in own):
            unnamed += [name] * (name in chosen)
            result.append(replace(timing, noise_values=_merged(name, timing.noise_values, own)))
            continue
        counts = {key: value for key, value in timing.noise_values.items() if _is_count(key)}
        new = replace(
            timing, noise_values=_merged(name, counts, own), origin=origin, settled=settled
        )
        if lost := _kinds(timing) - _kinds(new):
            notice = f"{origin} has no {' or '.join(sorted(lost))}, so the stored one is dropped."
            new = replace(new, notices=(*new.notices, notice))
        result.append(new)
    if len(unnamed) == len(chosen) and not any(
        belongs_to(x, key) for x in unnamed for key in given
    ):
        raise InputError(
            f"{origin}: no key starts with the name of a pulsar, such as {unnamed[0]}_."
        )
    if unnamed:
        warn(f"{origin} has no values for {listed(unnamed)}. They keep their own.")
    return result


def attach_noise(
    timings: list[Timing], rows: Mapping[str, IntArray], convention: str, from_table: bool
) -> list[Pulsar]:
    """The pulsars that `rows` names, in those rows. All the data have a say in the convention."""
    stated = []
    for timing in timings:
        with _blaming(timing, fatal=timing.pulsar.name in rows):
            stated.append(Stated({}, {}, [], []))
            stated[-1] = respelled(
                timing.pulsar.name, timing.noise_values, convention != "enterprise"
            )
    if convention == "auto":
        readings = likeliest_readings(timings, [one.values for one in stated])
    else:
        forced = TEMPONEST if convention == "temponest" else Reading()
        readings = [Reading() if timing.settled else forced for timing in timings]
    pulsars, notices, changed = [], defaultdict(list), defaultdict(list)
    for timing, own, reading in zip(timings, stated, readings, strict=True):
        if (name := timing.pulsar.name) not in rows:
            continue
        said = [*timing.notices, *(f"{doubt}." for doubt in own.doubts)]
        if from_table and not timing.noise_values and timing.design is None:
            pulsars.append(_cut(timing.pulsar, rows[name]))
        else:
            with _blaming(timing):
                pulsars.append(_modelled(timing, own, reading, rows[name], said))
            if not (from_table or any(not _is_count(key) for key in own.values)):
                said.append("no noise values, so TOA uncertainties are taken as they are.")
        for notice in said:
            notices[notice].append(name)
        for change, taken, gain in zip(CHANGES, reading.taken, reading.gains, strict=True):
            if taken and convention == "auto" and change.apply(own.values) != own.values:
                changed[change.words].append((name, gain))
    for notice, names in notices.items():
        warn(f"{listed(names)}: {notice}")
    _announce(changed)
    if ignored := [key for p in pulsars if p.noise for key in p.noise.ignored_keys]:
        warn(f"These noise keys are not modelled: {listed(ignored, 12)}.")
    return pulsars


def _modelled(
    timing: Timing, stated: Stated, reading: Reading, rows: IntArray, said: list[str]
) -> Pulsar:
    values = NoiseRecipe(timing.pulsar, reading.of(stated.values)).by_backend()
    design = timing.design
    recipe = whole = NoiseRecipe(timing.pulsar, values)
    if rows.size < timing.pulsar.mjd.size:
        # Each process keeps the frequencies for which its values were fitted.
        spans = {
            f"{key}_span_days": term.law.span_days or 1 for key, term in whole.processes.items()
        }
        recipe = NoiseRecipe(timing.pulsar.subset(rows), values | spans)
        design = None if design is None else design[rows]
        whole.model(None)
    pulsar = recipe.attached(design)
    efac, inside, outside = recipe.white_levels
    bare = np.isnan(efac) & (inside + outside == 0)
    lacking = bare.any() and any(map(WHITE.fullmatch, values))
    if lacking and (backends := [x for x in np.unique(recipe.seen.backends[bare]).tolist() if x]):
        said.append(f"no noise values for the back end {listed(backends)}, so its EFAC is 1.")
    # The values of a back end that is not in the data mean nothing, unless others lack theirs.
    absent = {x[1] for x in map(WHITE.fullmatch, whole.unmatched) if x and not lacking}
    absent -= {label for label in absent if label.startswith(("freq=", "telescope="))}
    labels = {key: WHITE.fullmatch(key) or JITTER.fullmatch(key) for key in whole.unmatched}
    ignored = [
        stated.given_as.get(key, f"{pulsar.name}_{key}")
        for key, found in labels.items()
        if not (found and (found[1] or "").removeprefix("basis_ecorr_") in absent)
    ]
    for key in (key for key in values if key.endswith("_components") and not values[key]):
        if key.replace("components", "log10_A") in values:
            said.append(f"{key} is 0 or null, so that process is left out despite its values.")
    assert pulsar.noise
    noise = replace(
        pulsar.noise, ignored_keys=(*stated.unknown, *ignored), convention=reading.convention
    )
    return replace(pulsar, noise=noise)


def _cut(pulsar: Pulsar, rows: IntArray) -> Pulsar:
    return pulsar if rows.size == pulsar.mjd.size else pulsar.subset(rows)


def _announce(changed: Mapping[str, list[tuple[str, float]]]) -> None:
    parts = []
    for words in (change.words for change in CHANGES if change.words in changed):
        names, gains = zip(*changed[words], strict=True)
        where = listed(names) if len(names) <= 3 else f"{len(names)} pulsars"
        parts.append(f"{words} ({where}; ln L gains {sum(gains):.0f})")
    if parts:
        warn(
            f"The data show that {' and that '.join(parts)}, so the noise values were converted. "
            "--noise-convention enterprise takes them as stated."
        )


@contextmanager
def _blaming(timing: Timing, fatal: bool = True) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if fatal:
            raise InputError(f"{timing.origin}: {error}") from None


def _is_count(key: str) -> bool:
    return key.strip().casefold().endswith("components")


def _merged(name: str, stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The given values, and the stored ones but for the counts that are given."""
    new = _readable(name, {key: value for key, value in given.items() if _is_count(key)})
    kept = {
        k: v
        for k, v in stored.items()
        if not (_is_count(k) and _readable(name, {k: v}).keys() & new)
    }
    return kept | dict(given)


def _readable(name: str, given: Mapping[str, Any]) -> dict[str, float]:
    try:
        return respelled(name, given).values
    except InputError:
        return {}


def _kinds(timing: Timing) -> set[str]:
    keys = _readable(timing.pulsar.name, timing.noise_values)
    return {kind for kind, ending in _KINDS.items() if any(key.endswith(ending) for key in keys)}
