"""From a path or from enterprise's objects to an array with its noise."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.selection import by_date, by_name
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.feather import is_feather, read_feathers, timing_of
from pta_ringdown.formats.limits import check_counts, check_memory
from pta_ringdown.formats.noise_file import read_noise_file
from pta_ringdown.formats.noise_keys import Timing, belongs_to, with_noise
from pta_ringdown.formats.residual_table import read_residual_table
from pta_ringdown.noise.model import NoiseModel, generic_design
from pta_ringdown.noise.power_law import COMMON_RED_NOISE, PowerLaw
from pta_ringdown.noise.terms import Process

NoiseValues = Mapping[str, Any] | str | Path


def read_data(
    source: str | Path | PulsarArray | Iterable[Any],
    *,
    noise: NoiseValues | None = None,
    common_noise: PowerLaw | bool | None = None,
    timing_model: bool = False,
    pulsars: Sequence[str] = (),
    exclude: Sequence[str] = (),
    first_mjd: float = -math.inf,
    last_mjd: float = math.inf,
) -> PulsarArray:
    """Read a residual table, a feather file, a folder of them, or enterprise `Pulsar` objects.

    An array in memory counts as a table; `noise` and `timing_model` replace its noise models.

    `noise` is a noise dictionary or the path of one. A pulsar that it names takes all its values
    from it. `common_noise` is on by default, except for a table; `True` is the amplitude of the
    NANOGrav 15-year set. `timing_model` gives a generic one to pulsars that have none.
    """
    place = str(source) if isinstance(source, str | Path) else "The pulsars"
    if isinstance(source, str | Path) and not is_feather(Path(source)):
        source = read_residual_table(source)
    table = isinstance(source, PulsarArray)
    if isinstance(source, PulsarArray):
        timings = [Timing(pulsar, place) for pulsar in source.pulsars]
    elif isinstance(source, str | Path):
        timings = read_feathers(Path(source))
    else:
        timings = [
            timing_of(
                item, f"Pulsar {getattr(item, 'name', at)}", getattr(item, "noisedict", None) or {}
            )
            for at, item in enumerate(source)
        ]
    check_counts(place, len(timings), sum(timing.pulsar.mjd.size for timing in timings))
    _refuse_twins(timings)
    timings.sort(key=lambda timing: timing.pulsar.name)
    try:
        chosen = set(by_name(PulsarArray(tuple(t.pulsar for t in timings)), pulsars, exclude).names)
        data = modelled([t for t in timings if t.pulsar.name in chosen], noise, timing_model, table)
        data = by_date(data, first_mjd, last_mjd)
    except InputError as error:
        raise (
            error if str(error).startswith((place, str(noise))) else InputError(f"{place}: {error}")
        ) from None
    common = not table if common_noise is None else common_noise
    if common:
        data = with_common_noise(data, COMMON_RED_NOISE if common is True else common)
    check_memory(place, sum(8 * p.mjd.size * p.noise.columns for p in data.pulsars if p.noise))
    return data


def modelled(
    timings: list[Timing], noise: NoiseValues | None, timing_model: bool, from_table: bool
) -> PulsarArray:
    """Attach each pulsar's noise, and warn once for each of what is left out."""
    if noise is not None:
        timings = _with_values(timings, noise)
    pulsars = []
    for timing in timings:
        if timing_model and (timing.design is None or not timing.design.size):
            timing = replace(timing, design=generic_design(timing.pulsar.mjd))
        if from_table and not timing.noise_values and timing.design is None:
            pulsars.append(timing.pulsar)
            continue
        pulsars.append(pulsar := with_noise(timing))
        if not (from_table or any(value is not None for value in timing.noise_values.values())):
            _warn(
                f"{pulsar.name} has no noise values, so its TOA uncertainties are taken "
                "as they are."
            )
        if pulsar.noise and (ignored := pulsar.noise.ignored_keys):
            unclear = any(key.casefold().endswith("_log10_equad") for key in ignored)
            hint = (
                " Rename log10_equad to log10_tnequad or log10_t2equad, whichever it is." * unclear
            )
            _warn(f"{pulsar.name}: these noise keys are not modelled: {', '.join(ignored)}.{hint}")
    return PulsarArray(tuple(pulsars))


def with_common_noise(data: PulsarArray, law: PowerLaw) -> PulsarArray:
    """Give each pulsar its own draw of one red process, over the whole array's span."""
    common = Process("common", law.over(data.mjd))
    return PulsarArray(
        tuple(
            replace(p, noise=(p.noise or NoiseModel(p.mjd, p.sigma_s)).with_term(common))
            for p in data.pulsars
        )
    )


def _with_values(timings: list[Timing], noise: NoiseValues) -> list[Timing]:
    values = noise if isinstance(noise, Mapping) else read_noise_file(noise)
    origin = "The noise dictionary" if isinstance(noise, Mapping) else str(noise)
    by_start: dict[str, list[str]] = {}
    for key in values:
        by_start.setdefault(key.strip().casefold().partition("_")[0], []).append(key)
    result, unnamed = [], []
    for timing in timings:
        name = timing.pulsar.name
        candidates = by_start.get(name.casefold().partition("_")[0], [])
        own = {key: values[key] for key in candidates if belongs_to(name, key)}
        if not own:
            unnamed.append(name)
        elif lost := _process_names(timing) - _process_names(replace(timing, noise_values=own)):
            _warn(
                f"{name}: {origin} has no {' or '.join(sorted(lost))}, so the stored one "
                "is dropped."
            )
        result.append(replace(timing, noise_values=own, origin=origin) if own else timing)
    if len(unnamed) == len(timings):
        raise InputError(
            f"{origin}: no key starts with the name of a pulsar, such as {unnamed[0]}_."
        )
    if unnamed:
        _warn(f"{origin} has no values for {', '.join(unnamed)}. They keep their own.")
    return result


def _process_names(timing: Timing) -> set[str]:
    marks = {
        "red noise": ("_red_noise_log10_a", "_rn_log10_a"),
        "dispersion noise": ("_dm_gp_log10_a",),
        "ECORR": ("_log10_ecorr",),
        "EQUAD": ("equad",),
    }
    keys = [
        key.strip().casefold() for key, value in timing.noise_values.items() if value is not None
    ]
    return {name for name, ends in marks.items() if any(key.endswith(ends) for key in keys)}


def _refuse_twins(timings: list[Timing]) -> None:
    seen: dict[str, str] = {}
    for timing in timings:
        name = timing.pulsar.name
        if name in seen:
            raise InputError(
                f"{timing.origin}: pulsar {name} is there twice, also as {seen[name]}."
            )
        seen[name] = timing.origin


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
