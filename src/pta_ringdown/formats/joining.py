"""Joining the copies of a pulsar that several releases hold, with no new timing solution.

The residuals are concatenated. Each release keeps its own timing model, as a block of the design
matrix, and all its own noise but for the red noise, which the pulsar has once. Real releases do not
agree on a pulsar's dispersion noise (docs/joining.md). A noise key that holds for one release ends
its label in `@RELEASE`.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pta_ringdown.data.aliases import find_aliases
from pta_ringdown.data.array import Pulsar
from pta_ringdown.data.observations import RELEASE, Mask, Observations
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.noise.recipe import NoiseRecipe, key_of
from pta_ringdown.formats.noise.spellings import JITTER, PROCESS, SHAPE, WHITE
from pta_ringdown.noise.power_law import MAX_COMPONENTS, PowerLaw
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

_RED = "red_noise"  # the start of its keys
SAME_PLACE_RAD = math.radians(1)  # some files and catalogs take the position from the name
_ABSORBED_HARMONICS = 2  # a spin-down fit takes most of these
# Two releases may cut one observation into other TOAs, which then lie within its length.
_SAME_OBSERVATION_DAYS = 0.02
# Under another back end's name, a TOA is the same only if it has this time, frequency and sigma.
_SAME_TOA_DAYS, _SAME_RADIO, _SAME_SIGMA = 1 / SECONDS_PER_DAY, 1e-3, 0.05


class Copy(NamedTuple):
    """A pulsar as one release has it."""

    release: str
    pulsar: Pulsar


def same_pulsars(names: Sequence[str], pulsars: Sequence[Pulsar]) -> list[set[str]]:
    """Return these names in sets that are one pulsar, as far as the `pulsars`' positions show."""
    directions = unit_vectors([p.ra_deg for p in pulsars], [p.dec_deg for p in pulsars])
    groups = {name: {name} for name in names}
    for indices in find_aliases([p.name for p in pulsars], directions):
        group = set().union(*(groups[pulsars[at].name] for at in indices))
        groups |= dict.fromkeys(group, group)
    return [group for name, group in groups.items() if name == max(group)]


def from_release(pulsar: Pulsar, release: str) -> Pulsar:
    """Return the pulsar with this release on each TOA, unless it has been joined already."""
    if (seen := pulsar.observed).release_names:
        return pulsar
    flags = {**seen.flags, RELEASE: np.full(pulsar.mjd.size, release)}
    return replace(pulsar, observations=replace(seen, flags=flags))


def join_copies(copies: Sequence[Copy], is_chosen: Callable[[str, str], bool]) -> list[Pulsar]:
    """Return each pulsar once, under its J name if it has one. TOAs that repeat are left out.

    `is_chosen` tells whether the user wants a release of a pulsar. Those that are not wanted
    displace no TOA of the others.
    """
    pulsars, repeats = [], Counter[tuple[str, str]]()
    for names in same_pulsars([x.pulsar.name for x in copies], [x.pulsar for x in copies]):
        name, own = max(names), [x for x in copies if x.pulsar.name in names]
        if len(releases := {x.release for x in own}) == 1:  # which may have two names for it
            pulsars += [from_release(x.pulsar, x.release) for x in own]
            continue
        if len(releases) < len(own):
            raise InputError(f"{listed(sorted(names))} are one pulsar, twice in one release.")
        own.sort(key=lambda x: (not is_chosen(x.release, name), -np.ptp(x.pulsar.mjd), x.release))
        kept: list[Copy] = []
        for release, pulsar in own:
            new = np.ones(pulsar.mjd.size, bool)
            for earlier in kept:
                repeated = new & _repeats(pulsar, earlier.pulsar)
                repeats[release, earlier.release] += int(repeated.sum())
                new &= ~repeated
            if new.any():
                kept.append(
                    Copy(release, pulsar if new.all() else pulsar.subset(np.flatnonzero(new)))
                )
        pulsars.append(_joined(name, kept, [is_chosen(x.release, name) for x in kept]))
    for (release, other), count in (+repeats).items():
        warn(f"{count} TOAs of {release} are in {other} too, so only those of {other} are used.")
    return pulsars


def _repeats(pulsar: Pulsar, earlier: Pulsar) -> Mask:
    """Tell which TOAs of the pulsar the earlier copy has too."""
    from scipy.spatial import KDTree

    def is_near(own: FloatArray, others: FloatArray) -> Mask:
        return KDTree(others).query(own, p=np.inf)[0] < 1

    both = pulsar.observed, earlier.observed
    columns = [(pulsar.mjd / _SAME_TOA_DAYS, earlier.mjd / _SAME_TOA_DAYS)]
    columns.append((np.log(both[0].sigma_s) / _SAME_SIGMA, np.log(both[1].sigma_s) / _SAME_SIGMA))
    if both[0].radio_mhz is not None and both[1].radio_mhz is not None:
        own, other = (np.log(np.clip(x.radio_mhz, 1, 1e9)) / _SAME_RADIO for x in both)  # type: ignore[arg-type]
        columns.append((own, other))
    repeated = is_near(*map(np.column_stack, zip(*columns, strict=True)))
    for backend in set(both[0].backends.tolist()) & set(both[1].backends.tolist()) - {""}:
        rows, others = (x.backends == backend for x in both)
        times = pulsar.mjd[rows, None], earlier.mjd[others, None]
        repeated[rows] |= is_near(*(x / _SAME_OBSERVATION_DAYS for x in times))
    return repeated


def _joined(name: str, copies: Sequence[Copy], chosen: Sequence[bool]) -> Pulsar:
    """Return one pulsar with the TOAs of all these copies, and with its noise model."""
    pulsars = [x.pulsar for x in copies]
    if any(len(p.observed.release_names) > 1 for p in pulsars):
        raise InputError(f"{name} has been joined already. Name each of its releases on its own.")
    directions = unit_vectors([p.ra_deg for p in pulsars], [p.dec_deg for p in pulsars])
    if (directions.T @ directions).min() < math.cos(SAME_PLACE_RAD):
        places = listed([x.release for x in copies])
        raise InputError(f"{name} has different positions in {places}, so it is not one pulsar.")
    mjd, residual_s = (
        np.concatenate([getattr(p, x) for p in pulsars]) for x in ("mjd", "residual_s")
    )
    users = Counter(backend for p in pulsars for backend in set(p.observed.backends.tolist()))
    shared_names = [backend for backend, count in users.items() if count > 1]
    seen = _observations(name, copies, shared_names)
    first, distances = pulsars[0], (p.distance_kpc for p in pulsars if p.distance_kpc)
    place = name, first.ra_deg, first.dec_deg
    pulsar = Pulsar(*place, mjd, residual_s, seen.sigma_s, None, seen, next(distances, None))
    recipes = [NoiseRecipe(p, _values_of(p)) for p in pulsars]
    values: dict[str, float] = {}
    for copy, recipe in zip(copies, recipes, strict=True):
        values |= _own_values(recipe, copy.release, shared_names)
    wanted = [x for x, is_wanted in zip(recipes, chosen, strict=True) if is_wanted] or recipes
    values |= _red_noise_values(wanted, float(np.ptp(mjd)))
    pulsar = NoiseRecipe(pulsar, values).attached(_design(pulsars))
    assert pulsar.noise
    noises = [p.noise for p in pulsars if p.noise]
    conventions = {noise.convention for noise in noises} or {pulsar.noise.convention}
    noise = replace(
        pulsar.noise,
        terms=(*pulsar.noise.terms, *[x.common for x in noises if x.common][:1]),
        ignored_keys=tuple(key for x in noises for key in x.ignored_keys),
        convention=conventions.pop() if len(conventions) == 1 else "mixed",
    )
    return replace(pulsar, noise=noise)


def _observations(
    name: str, copies: Sequence[Copy], shared_backends: Sequence[str]
) -> Observations:
    """Concatenate the observations. A back end's name that two releases use gets its release."""
    import pyarrow as pa

    seen = [from_release(x.pulsar, x.release).observed for x in copies]
    radios = [x.radio_mhz for x in seen if x.radio_mhz is not None]
    if 0 < len(radios) < len(seen):
        raise InputError(
            f"{name} has radio frequencies in only some releases, so it is not joined."
        )

    def column(flag: str, one: Observations, release: str) -> Any:
        labels = one.flags.get(flag) if flag != RELEASE else None
        if labels is None:
            return pa.repeat(release * (flag == RELEASE), one.sigma_s.size)
        chunks = [labels] if isinstance(labels, np.ndarray | pa.Array) else labels
        return pa.chunked_array(chunks).cast(pa.string()).combine_chunks()

    pairs = list(zip(seen, (x.release for x in copies), strict=True))
    flags = {
        flag: pa.concat_arrays([column(flag, *pair) for pair in pairs])
        for flag in dict.fromkeys(flag for x in seen for flag in x.flags)
    }
    backends = [
        np.where(
            np.isin(x.backends, shared_backends), np.char.add(x.backends, f"@{release}"), x.backends
        )
        for x, release in pairs
    ]
    # Without noise values, a pulsar's own uncertainties are all that it says of its white noise.
    sigma_s = [
        x.sigma_s if x.noise_values else c.pulsar.sigma_s for x, c in zip(seen, copies, strict=True)
    ]
    radio_mhz = np.concatenate(radios) if radios else None
    return Observations(
        np.concatenate(sigma_s), np.concatenate(backends), radio_mhz, flags, is_joined=True
    )


def _design(pulsars: Sequence[Pulsar]) -> FloatArray | None:
    """Return the timing models as blocks. A copy with none gets a spin-down, if another has one."""
    from scipy.linalg import block_diag

    if not any(p.has_timing_model for p in pulsars):
        return None
    blocks = (
        p.noise.design if p.noise and p.has_timing_model else p.generic_design(3) for p in pulsars
    )
    return block_diag(*blocks)


def _values_of(pulsar: Pulsar) -> Mapping[str, float]:
    """Return the noise values. A simulated pulsar has none, so they are taken from its model."""
    if pulsar.observed.noise_values or not pulsar.noise:
        return pulsar.observed.noise_values
    if {term.name for term in pulsar.noise.terms} - {"red", "common"}:
        raise InputError(f"{pulsar.name} has noise terms but no noise values, so it is not joined.")
    law = pulsar.noise.processes.get("red")
    return _keys(_RED, law) if law else {}


def _own_values(
    recipe: NoiseRecipe, release: str, shared_backends: Sequence[str]
) -> dict[str, float]:
    """Return a copy's values but for its red noise, under keys that choose its TOAs alone."""
    values, backends = dict(recipe.values), set(recipe.seen.backends.tolist())
    for prefix, process in recipe.processes.items():  # each keeps its frequencies
        values |= _keys(prefix, process.law)
    values |= recipe.spans()
    own = {}
    for key, value in values.items():
        if found := PROCESS.fullmatch(key):
            is_unused = found[1] not in recipe.processes and f"{found[1]}_log10_rho_0" not in values
            if is_unused or (
                found[1] == _RED and _RED in recipe.processes and "log10_rho" not in found[2]
            ):
                continue
        found = found or SHAPE.fullmatch(key) or WHITE.fullmatch(key) or JITTER.fullmatch(key)
        label = (found and found[1]) or ""
        if label not in backends:
            scoped = key_of(label, f"@{release}")
        else:
            scoped = f"{label}@{release}" if label in shared_backends or not label else label
        own[key_of(scoped, key.removeprefix(label).lstrip("_"))] = value
    return own


def _red_noise_values(recipes: Sequence[NoiseRecipe], span_days: float) -> dict[str, float]:
    """Return the strongest of the stated power laws, up to the highest frequency of any."""
    laws = [x.processes[_RED].law for x in recipes if _RED in x.processes]
    if not laws:
        return {}
    count = max(math.ceil(x.components * span_days / (x.span_days or 1) - 1e-6) for x in laws)
    joined = [
        replace(x, components=min(count, MAX_COMPONENTS), span_days=span_days or 1) for x in laws
    ]
    law = max(joined, key=lambda x: x.variances()[_ABSORBED_HARMONICS : x.components].sum())
    return _keys(_RED, replace(law, span_days=None))


def _keys(prefix: str, law: PowerLaw) -> dict[str, float]:
    values = {"log10_A": law.log10_amplitude, "gamma": law.gamma, "components": law.components}
    values |= {"span_days": law.span_days} if law.span_days else {}
    return {f"{prefix}_{key}": value for key, value in values.items()}
