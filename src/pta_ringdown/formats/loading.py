"""From a path or from enterprise's objects to an array with its noise."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.selection import SampleChoice, chosen_names
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.attaching import NoiseValues, attach_noise, with_values
from pta_ringdown.formats.conventions import CONVENTIONS
from pta_ringdown.formats.limits import check_counts, check_memory
from pta_ringdown.formats.noise_file import full_keys
from pta_ringdown.formats.sources import Source, read_sources
from pta_ringdown.formats.timing import Timing, timing_of
from pta_ringdown.noise.model import NoiseModel, generic_design
from pta_ringdown.noise.power_law import COMMON_RED_NOISE, PowerLaw
from pta_ringdown.noise.terms import Process
from pta_ringdown.storage.files import as_paths


def read_data(
    source: str | Path | PulsarArray | Iterable[Any] | Any,
    *,
    noise: NoiseValues | None = None,
    noise_convention: str = "auto",
    common_noise: PowerLaw | bool | None = None,
    timing_model: bool = False,
    catalog: str | Path | None = None,
    clock_dir: str | Path | None = None,
    pulsars: Sequence[str] = (),
    exclude: Sequence[str] = (),
    first_mjd: float = -math.inf,
    last_mjd: float = math.inf,
    backends: Sequence[str] = (),
    exclude_backends: Sequence[str] = (),
    flags: Sequence[str] = (),
    exclude_flags: Sequence[str] = (),
    radio_range_mhz: tuple[float, float] | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> PulsarArray:
    """Read feather files, par and tim files, residuals as text, or enterprise `Pulsar` objects.

    `noise` is a noise dictionary, or files or folders of values. A pulsar that it names takes all
    its values from it. `noise_convention` is "enterprise", "temponest", or "auto" to let the data
    decide. `common_noise` is on by default, except for text; `True` is the amplitude of the
    NANOGrav 15-year set. `timing_model` gives a generic one to pulsars that have none. An array in
    memory keeps whatever these leave unsaid.

    `catalog` has the positions for residuals that lack them, and `clock_dir` PINT's clock files.
    `flags` are given as "name=value". `progress` follows the reading of par and tim files.
    """
    if noise_convention not in CONVENTIONS:
        raise InputError(f"noise_convention is {noise_convention}. Use {', '.join(CONVENTIONS)}.")
    pulsars, exclude, *parts = map(
        _many, (pulsars, exclude, backends, exclude_backends, flags, exclude_flags)
    )
    choice = SampleChoice(
        first_mjd, last_mjd, parts[0], parts[1], parts[2], parts[3], radio_range_mhz
    )
    source = list(source) if isinstance(source, Iterator) else source
    if paths := as_paths(source):
        place = listed(list(map(str, paths)), 2)
        read = read_sources(paths, pulsars, exclude, catalog, clock_dir, progress)
    else:
        place, read = "The pulsars", _in_memory(source, noise is not None or timing_model)
    timings = sorted(read.timings, key=lambda timing: timing.pulsar.name)
    check_counts(place, len(timings), sum(timing.pulsar.mjd.size for timing in timings))
    _refuse_twins(read.timings)
    if noise is None and (noise := read.noise_folder):
        warn(f"The noise values are those in {noise}. --noise names others.")
    try:
        names = chosen_names(sorted(read.names), pulsars, exclude)
        chosen = [timing.pulsar for timing in timings if timing.pulsar.name in names]
        rows = {
            p.name: kept for p, kept in zip(chosen, choice.rows(chosen), strict=True) if kept.size
        }
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if noise is not None:
        timings = with_values(timings, noise, rows)
    if timing_model:
        timings = list(map(_with_timing_model, timings))
    data = PulsarArray(tuple(attach_noise(timings, rows, noise_convention, read.is_table)))
    if common_noise is None:
        common_noise = _common_noise_of(source) or not read.is_table
    if common_noise:
        data = with_common_noise(data, COMMON_RED_NOISE if common_noise is True else common_noise)
    check_memory(place, sum(8 * p.mjd.size * p.noise.columns for p in data.pulsars if p.noise))
    return data


def with_common_noise(data: PulsarArray, law: PowerLaw) -> PulsarArray:
    """Give each pulsar its own draw of one red process, over the whole array's span."""
    common = Process("common", law.over(data.mjd))
    return PulsarArray(
        tuple(
            replace(p, noise=(p.noise or NoiseModel(p.mjd, p.sigma_s)).with_term(common))
            for p in data.pulsars
        )
    )


def _many(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else list(names)


def _in_memory(source: Any, remodel: bool) -> Source:
    items = source.pulsars if isinstance(source, PulsarArray) else source
    items = list(items) if isinstance(items, Iterable) else [items]
    if not items:
        raise InputError("The array has no pulsars.")
    timings = [
        _as_timing(item, remodel)
        if isinstance(item, Pulsar)
        else timing_of(item, f"Pulsar {getattr(item, 'name', at)}")
        for at, item in enumerate(items)
    ]
    names = [timing.pulsar.name for timing in timings]
    return Source(timings, names, is_table=isinstance(items[0], Pulsar))


def _as_timing(pulsar: Pulsar, remodel: bool) -> Timing:
    if not (remodel and pulsar.noise and pulsar.observations):
        return Timing(pulsar, "The pulsars")
    bare = replace(pulsar, noise=None, sigma_s=pulsar.observed.sigma_s)
    values = full_keys(pulsar.name, pulsar.observed.noise_values)
    return Timing(bare, "The pulsars", pulsar.noise.design, values, settled=True)


def _common_noise_of(source: Any) -> PowerLaw | None:
    noise = source.pulsars[0].noise if isinstance(source, PulsarArray) else None
    return noise.processes.get("common") if noise else None


def _with_timing_model(timing: Timing) -> Timing:
    has_one = timing.design is not None and timing.design.size
    return timing if has_one else replace(timing, design=generic_design(timing.pulsar.mjd))


def _refuse_twins(timings: list[Timing]) -> None:
    seen: dict[str, str] = {}
    for timing in timings:
        name = timing.pulsar.name
        if name in seen:
            raise InputError(
                f"{timing.origin}: pulsar {name} is there twice, also as {seen[name]}."
            )
        seen[name] = timing.origin
