"""Noise values that are given apart from the data, and how they replace the stored ones."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.data.observations import Observations
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.faults import Faults
from pta_ringdown.formats.noise.conventions import depends_on_convention
from pta_ringdown.formats.noise.files import (
    VERSION_KEY,
    Pair,
    add_value,
    flattened,
    noise_files,
    noise_pairs,
    pulsar_named_by,
)
from pta_ringdown.formats.noise.recipe import NoiseRecipe
from pta_ringdown.formats.noise.spellings import belongs_to, respelled, sets_frequencies
from pta_ringdown.formats.timing import Timing
from pta_ringdown.storage.records import check_version

NoiseValues = Mapping[str, Any] | str | Path | Iterable[Mapping[str, Any] | str | Path]
_DICTIONARY = "The noise dictionary"
# For the warning that a stored term is dropped: each term's name, and how its keys end.
_TERMS = {
    "red noise": "red_noise_log10_A",
    "dispersion noise": "dm_gp_log10_A",
    "chromatic noise": "chrom_gp_log10_A",
    "dip": "_t0",
    "ECORR": "log10_ecorr",
    "EQUAD": "equad",
    "EFAC": "efac",
}


@dataclass
class _PulsarValues:
    """One pulsar's given values, under the keys of their files."""

    origin: str = ""  # the file that holds the levels of its noise
    values: dict[str, Any] = field(default_factory=dict)
    settled_keys: set[str] = field(default_factory=set)  # those that this package wrote

    @property
    def has_levels(self) -> bool:
        """Whether there is more than counts of components and spans."""
        return not all(map(sets_frequencies, self.values))


@dataclass(frozen=True)
class GivenNoise:
    """The values in some noise files or dictionaries, for each pulsar that they may serve."""

    place: str  # for messages
    pulsars: dict[str, _PulsarValues]

    @property
    def with_levels(self) -> list[str]:
        """The pulsars whose stored levels of noise are replaced."""
        return [name for name, given in self.pulsars.items() if given.has_levels]

    def check(self, chosen: Collection[str], convention: str, faults: Faults) -> None:
        """Add to `faults` the errors that the chosen pulsars' values show without their data."""
        for name, given in self.pulsars.items():
            if not (name in chosen and given.values):
                continue
            with faults.of(name, given.origin):
                check_values(name, given.values, convention)
            others = {k: x for k, x in given.values.items() if k not in given.settled_keys}
            if given.settled_keys and depends_on_convention(_readable(name, others)):
                faults.add(
                    name,
                    f"{self.place}: {name} has values from a noise fit and from another file, "
                    "whose convention may differ. Give it one of the two.",
                )

    def refuse_if_foreign(self) -> None:
        """Refuse values of which none belongs to any of the pulsars."""
        if not any(given.values for given in self.pulsars.values()):
            raise InputError(
                f"{self.place}: no key starts with the name of a pulsar, such as "
                f"{min(self.pulsars)}_."
            )

    def warn_of_gaps(self, chosen: Collection[str]) -> None:
        """Name the chosen pulsars that get no levels of noise from here."""
        names = [name for name in self.pulsars if name in chosen]
        if lacking := [name for name in names if not self.pulsars[name].has_levels]:
            warn(f"{self.place} has no values for {listed(lacking)}. They keep their own.")

    def applied_to(self, timing: Timing) -> Timing:
        """Return the pulsar with the given levels of noise in place of all its own.

        It keeps its stored counts of components and spans, where none are given.
        """
        pulsar, name = timing.pulsar, timing.pulsar.name
        given = self.pulsars.get(name)
        if not (given and given.values and (given.has_levels or timing.noise_values)):
            return timing
        stored = timing.noise_values or _implied_values(pulsar)
        bare = replace(pulsar, noise=None, sigma_s=pulsar.observed.sigma_s)
        if not given.has_levels:
            return replace(timing, pulsar=bare, noise_values=_merged(name, stored, given.values))
        settled = bool(given.settled_keys)
        # A noise fit states each count that is not the default, so it inherits none.
        kept = {
            key: value
            for key, value in stored.items()
            if sets_frequencies(key) and not (settled and key.casefold().endswith("components"))
        }
        values, notices = _merged(name, kept, given.values), timing.notices
        if lost := " or ".join(sorted(_terms(name, stored) - _terms(name, values))):
            notices += (f"{self.place} has no {lost}, so the stored one is dropped.",)
        return replace(
            timing,
            pulsar=bare,
            origin=given.origin,
            noise_values=values,
            settled=settled,
            notices=notices,
        )


def read_given_noise(noise: NoiseValues, names: Sequence[str], faults: Faults) -> GivenNoise:
    """Sort the values by pulsar. What is wrong with a pulsar's file goes into `faults`."""
    parts = _parts(noise)
    given = {name: _PulsarValues() for name in names}
    by_first_word = defaultdict(list)
    for name in sorted(names, key=len, reverse=True):  # so that A_1_efac goes to A_1 before A
        by_first_word[_first_word(name)].append(name)
    for origin, pairs in _contents(parts, names, faults):
        versions = [value for key, value in pairs if key == VERSION_KEY]
        for version in versions:
            check_version(origin, version)
        for key, value in pairs:
            owners = [name for name in by_first_word[_first_word(key)] if belongs_to(name, key)]
            if not owners:
                continue
            own = given[owners[0]]
            own.origin = own.origin if own.has_levels else origin
            with faults.of(owners[0]):
                add_value(own.values, key, value, origin)
            if versions:
                own.settled_keys.add(key)
    places = (_DICTIONARY if isinstance(part, Mapping) else str(part) for part in parts)
    return GivenNoise(listed(list(dict.fromkeys(places)), 3), given)


def check_values(name: str, values: Mapping[str, Any], convention: str) -> None:
    """Raise the errors that a pulsar's noise values show without its data."""
    ones = np.ones(2)
    seen = Observations(ones, np.full(2, ""), radio_mhz=1400 * ones)
    stand_in = Pulsar(name, 0, 0, np.array([55000.0, 60000.0]), ones, ones, observations=seen)
    NoiseRecipe(stand_in, respelled(name, values, convention != "enterprise").values).model(None)


def _parts(noise: Any) -> list[Mapping[str, Any] | Path]:
    single = isinstance(noise, Mapping | str | os.PathLike) or not isinstance(noise, Iterable)
    parts = [noise] if single else list(noise)
    if not (parts and all(isinstance(x, Mapping | str | os.PathLike) for x in parts)):
        raise InputError("noise must be a dictionary, a file or a folder, or a list of these.")
    return [part if isinstance(part, Mapping) else Path(part) for part in parts]


def _contents(
    parts: Sequence[Mapping[str, Any] | Path], names: Sequence[str], faults: Faults
) -> Iterator[tuple[str, list[Pair]]]:
    """Yield the name and the contents of each dictionary or file that can be read."""
    for part in parts:
        if isinstance(part, Mapping):
            yield _DICTIONARY, list(flattened(part).items())
            continue
        for file in noise_files(part):
            pairs: list[Pair] = []
            with faults.of(pulsar_named_by(file, names) if file.exists() else None):
                pairs = noise_pairs(file, names)
            yield str(file), pairs


def _first_word(key: str) -> str:
    return key.casefold().partition("_")[0]


def _implied_values(pulsar: Pulsar) -> dict[str, Any]:
    """Say in keys what a simulated pulsar or a table has in its model, though it has no values."""
    values: dict[str, Any] = {}
    if pulsar.noise and (law := pulsar.noise.processes.get("red")):
        values |= {"red_noise_log10_A": law.log10_amplitude, "red_components": law.components}
    if not np.array_equal(pulsar.sigma_s, pulsar.observed.sigma_s):
        values["efac"] = float(np.median(pulsar.sigma_s / pulsar.observed.sigma_s))
    return {f"{pulsar.name}_{key}": value for key, value in values.items()}


def _merged(name: str, stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Add the given values to the stored ones, less those that are given in another spelling."""
    new = _readable(name, given).keys()
    kept = {k: v for k, v in stored.items() if not _readable(name, {k: v}).keys() & new}
    return kept | dict(given)


def _readable(name: str, values: Mapping[str, Any]) -> dict[str, float]:
    try:
        return respelled(name, values).values
    except InputError:  # it is raised again if this pulsar is among the chosen
        return {}


def _terms(name: str, values: Mapping[str, Any]) -> set[str]:
    keys = _readable(name, values)
    return {term for term, ending in _TERMS.items() if any(key.endswith(ending) for key in keys)}
