"""From paths or from objects in memory to an array with its noise."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from pta_ringdown.data.array import CORRELATIONS, HELLINGS_DOWNS, PulsarArray
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.data.common_noise import common_law, is_correlated, with_common_noise
from pta_ringdown.data.ledger import Entry
from pta_ringdown.data.overlap import warn_of_disagreements
from pta_ringdown.data.selection import SampleChoice, as_names, chosen_names
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.faults import Faults
from pta_ringdown.formats.joining import SAME_PLACE_RAD, from_release
from pta_ringdown.formats.noise.accounting import close_ledger, with_entries
from pta_ringdown.formats.noise.attaching import attach_noise
from pta_ringdown.formats.noise.common import FIELDS, common_keys, stated_fields
from pta_ringdown.formats.noise.conventions import CONVENTIONS
from pta_ringdown.formats.noise.given import (
    PRIORITIES,
    GivenNoise,
    NoiseValues,
    check_values,
    read_given_noise,
)
from pta_ringdown.formats.several_releases import joined_sources, share_pulsars
from pta_ringdown.formats.size_limits import check_counts, check_memory
from pta_ringdown.formats.sources import (
    PulsarSources,
    open_sources,
    par_noise_values,
    record_damage,
    time_with_pint,
)
from pta_ringdown.formats.tables.catalog import read_catalog
from pta_ringdown.formats.timing import Timing
from pta_ringdown.noise.power_law import COMMON_RED_NOISE, PowerLaw
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.units import FloatArray, IntArray, share_of

Names = str | Iterable[str]
_LAW_FIELDS = {field.name for field in fields(PowerLaw)}


def read_data(
    source: str | Path | PulsarArray | Iterable[Any] | Any,
    *,
    noise: NoiseValues | None = None,
    noise_priority: str | None = None,
    noise_convention: str = "auto",
    common_noise: PowerLaw | Mapping[str, float] | bool | None = None,
    common_correlation: str | None = None,
    timing_model: bool = False,
    catalog: str | Path | None = None,
    clock_dir: str | Path | None = None,
    pulsars: Names = (),
    exclude: Names = (),
    first_mjd: float = -math.inf,
    last_mjd: float = math.inf,
    backends: Names = (),
    exclude_backends: Names = (),
    flags: Names = (),
    exclude_flags: Names = (),
    radio_range_mhz: Sequence[float] | FloatArray | None = None,
    releases: Names = (),
    exclude_releases: Names = (),
    progress: Callable[[float], None] = lambda fraction: None,
    ledger: list[Entry] | None = None,
) -> PulsarArray:
    """Read pulsar timing data, and give each pulsar its noise model.

    An array in memory keeps whatever the arguments leave unsaid. A pulsar that is in several
    releases is joined into one, as docs/joining.md describes.

    Parameters
    ----------
    source : path, PulsarArray, Pulsar, enterprise Pulsar, or a list of any of these
        A path is a file or a folder of feather files, par and tim files, or residuals as text.
        In a list, each folder, table, array or inner list is a release.
    noise : dict, path, or a list of these, optional
        Noise values, or files or folders of them. A pulsar that they name takes all its levels
        of noise from them.
    noise_priority : {"first", "last"}, optional
        Which of those wins where two give one quantity different values. By default that is
        refused.
    noise_convention : {"auto", "enterprise", "temponest"}
        How to read noise values; "auto" lets the likelihood decide. Values that this package
        wrote are never converted. Those of an array in memory have been read already, so a
        convention that would have read them otherwise is refused.
    common_noise : bool, PowerLaw or dict, optional
        A red process in every pulsar, over the span of the chosen data. True is the one that the
        noise values state, as with `gw_log10_A`, or else that of the NANOGrav 15-year set. A dict
        such as {"gamma": 3} changes some fields of that one. By default, a data release has it,
        and a table has it only if the noise values state it.
    common_correlation : {"hellings-downs", "none"}, optional
        How that process is correlated between pulsars. By default it is as gravitational waves
        are, by the curve of Hellings & Downs (1983).
    timing_model : bool
        Give a generic timing model to the pulsars that have none.
    catalog : path, optional
        A catalog of distances, and of the positions that residual files lack.
    clock_dir : path, optional
        A folder of clock files, to read par and tim files offline.
    pulsars, exclude : str or list of str
        The pulsars to keep, by default all, and those to leave out.
    first_mjd, last_mjd : float
        The dates to keep, as Modified Julian Dates.
    backends, exclude_backends : str or list of str
        The back ends to keep and to leave out. They may hold the wildcards * and ?.
    flags, exclude_flags : str or list of str
        The TOAs to keep and to leave out, each as "name=value".
    radio_range_mhz : pair of float, optional
        The lowest and the highest radio frequency to keep, in MHz.
    releases, exclude_releases : str or list of str
        The releases to keep and to leave out, by their folders' names. "RELEASE:PULSAR" holds for
        that pulsar alone.
    progress : callable, optional
        It is called with each further fraction of the par and tim files that has been read.
    ledger : list, optional
        It receives an entry for each noise key and each column of the catalog, with the `source`,
        the `key`, the number of `toas` that it is applied to, and if that is 0 the `reason`.

    Returns
    -------
    PulsarArray
        The chosen pulsars in order of name, with residuals and uncertainties in seconds.

    Raises
    ------
    InputError
        If an argument or a chosen pulsar's file is at fault. What is only doubtful, and any
        conversion, draws an `InputWarning`.

    Examples
    --------
    >>> import numpy as np
    >>> from pta_ringdown import Pulsar, read_data
    >>> mjd = np.arange(58000, 60000, 20)
    >>> pulsar = Pulsar("J1909-3744", 287.4, -37.7, mjd, np.zeros(100), np.full(100, 1e-7))
    >>> data = read_data(pulsar, noise={"J1909-3744_efac": 2}, first_mjd=59000)
    >>> data.mjd.size, float(data.sigma_s[0])
    (50, 2e-07)
    """
    _check_noise_options(noise_convention, common_noise, common_correlation, timing_model)
    if noise_priority not in (None, *PRIORITIES):
        raise InputError(f"noise_priority is {noise_priority!r}. Use {' or '.join(PRIORITIES)}.")
    keep, drop = as_names(pulsars), as_names(exclude)
    choice = SampleChoice.checked(
        first_mjd,
        last_mjd,
        backends,
        exclude_backends,
        flags,
        exclude_flags,
        radio_range_mhz,
        releases,
        exclude_releases,
    )
    positions = read_catalog(catalog, need_distance=False) if catalog else None
    sources, parts = (
        (source, {}) if isinstance(source, PulsarSources) else open_sources(source, positions)
    )
    release_of = {name: key for key, part in parts.items() for name in part.names if len(parts) > 1}
    if share_pulsars(sources, parts):
        alone: dict[str, Any] = {
            "noise_convention": noise_convention,
            "timing_model": timing_model,
            "ledger": ledger,
        }

        def read_part(part: PulsarSources, kept: set[str], dropped: set[str]) -> PulsarArray:
            share = share_of(progress, len(part.untimed) / (len(sources.untimed) or 1))
            clocks = clock_dir if part.untimed else None
            return read_data(
                part, pulsars=kept, exclude=dropped, clock_dir=clocks, progress=share, **alone
            )

        sources, choice = joined_sources(sources, parts, keep, drop, choice, read_part)
        keep, drop, release_of, clock_dir = [], sorted(sources.unread), {}, None
    faults = Faults()
    names = _chosen_pulsars(sources, keep, drop, faults)
    entries: list[Entry] = []
    layers = _noise_layers(sources, names, noise, noise_convention, faults, entries, noise_priority)
    if positions and not sources.from_tables and np.isnan(positions.distance_kpc).all():
        warn(f"{catalog} has no distances, and the data have their own positions. It is not used.")
    if clock_dir and not sources.untimed:
        warn(f"There are no par and tim files, so the clock files in {clock_dir} are not used.")

    # Only now, with all else checked, may PINT take its minutes.
    untimed = [files for files in sources.untimed if files.name in names]
    timings = [*sources.timings, *time_with_pint(untimed, clock_dir, progress)]
    if release_of:
        timings = [
            replace(x, pulsar=from_release(x.pulsar, release_of[x.pulsar.name])) for x in timings
        ]
    timings.sort(key=lambda timing: timing.pulsar.name)
    check_counts(sources.place, len(timings), sum(timing.pulsar.mjd.size for timing in timings))
    chosen = [timing.pulsar for timing in timings if timing.pulsar.name in names]
    try:
        pairs = zip(chosen, choice.rows(chosen), strict=True)
    except InputError as error:
        raise InputError(f"{sources.place}: {error}") from None
    rows = {pulsar.name: kept for pulsar, kept in pairs if kept.size}
    if positions:
        timings = _with_distances(timings, rows, positions, str(catalog))
    timings = [with_entries(x) if x.pulsar.name in rows else x for x in timings]
    entries += (stored := [entry for timing in timings for entry in timing.entries.values()])
    for layer in layers:
        timings = list(map(layer.applied_to, timings))
    if timing_model:
        timings = list(map(_with_timing_model, timings))
    in_force = [part for layer in reversed(layers) for part in layer.entries_in_force(rows)]
    law, from_file = _common_process(rows, common_noise, [*in_force, stored], sources)
    if common_correlation == HELLINGS_DOWNS and law is None:
        raise InputError("There is no common process to correlate. Add one with --common-noise.")
    data = PulsarArray(tuple(attach_noise(timings, rows, noise_convention, sources.self_contained)))
    # An array in memory keeps its choice.
    chosen_before = {is_correlated(x.pulsar) for x in sources.timings if x.pulsar.name in rows}
    unsaid = common_correlation is None and (True in chosen_before or False not in chosen_before)
    data = with_common_noise(data, law, unsaid or common_correlation == HELLINGS_DOWNS, from_file)
    data.warn_of_aliases()
    close_ledger(entries, sources.names, rows, bool(keep) or sources.is_picked)
    if ledger is not None:
        ledger += [*entries, *(positions.ledger_for(data) if positions else ())]
    cells = sum(pulsar.mjd.size * pulsar.noise.columns for pulsar in data.pulsars if pulsar.noise)
    check_memory(sources.place, 8 * cells)
    warn_of_disagreements(data)
    return data


def _check_noise_options(
    convention: Any, common_noise: Any, correlation: Any, timing_model: Any
) -> None:
    def is_switch(value: Any) -> bool:
        return value is None or (np.ndim(value) == 0 and value in (False, True))

    if convention not in list(CONVENTIONS):
        raise InputError(f"noise_convention is {convention}. Use {', '.join(CONVENTIONS)}.")
    is_part = isinstance(common_noise, Mapping) and common_noise.keys() <= _LAW_FIELDS
    if not (is_part or isinstance(common_noise, PowerLaw) or is_switch(common_noise)):
        raise InputError(
            f"common_noise is {common_noise!r}. Use True, False, a PowerLaw or its fields."
        )
    if not (correlation is None or (isinstance(correlation, str) and correlation in CORRELATIONS)):
        raise InputError(f"common_correlation is {correlation!r}. Use {' or '.join(CORRELATIONS)}.")
    if not is_switch(timing_model):
        raise InputError("timing_model is a switch. Use True or False.")


def _chosen_pulsars(
    sources: PulsarSources, keep: Sequence[str], drop: Sequence[str], faults: Faults
) -> set[str]:
    """Return the names of the chosen pulsars, and add the faults of the sources to `faults`."""
    record_damage(sources, keep, faults)
    first_origins: dict[str, str] = {}
    for name, origin in sources.origins:
        if name in first_origins:
            twin = first_origins[name]
            faults.add(name, f"{origin}: pulsar {name} is there twice, also as {twin}.")
        first_origins.setdefault(name, origin)
    try:
        return chosen_names(sources.names, keep, drop)
    except InputError as error:
        faults.refuse(sources.names)  # a damaged file may be why a pulsar is not found
        raise InputError(f"{sources.place}: {error}") from None


def _noise_layers(
    sources: PulsarSources,
    chosen: set[str],
    noise: NoiseValues | None,
    convention: str,
    faults: Faults,
    ledger: list[Entry],
    priority: str | None,
) -> list[GivenNoise]:
    """Return the values that replace stored ones: each release's own folder, and then `noise`.

    All the faults of the chosen pulsars that are known by now are refused here, together.
    """
    layers = (
        [] if noise is None else [read_given_noise(noise, sources.names, faults, ledger, priority)]
    )
    replaced = {name for layer in layers for name in layer.with_levels}
    remarks = []
    for folders, names in sources.noise_folders.items():
        if not chosen.intersection(names) - replaced:
            continue
        if len(folders) > 1:
            several = listed(list(map(str, folders)))
            remarks.append(f"There are noise files in {several}. Choose one with --noise.")
            continue
        left = [name for name in names if name not in replaced]
        start = len(ledger)
        layers.insert(0, read_given_noise(folders[0], left, faults, ledger, priority))
        for entry in (x for x in ledger[start:] if x.key.split("_")[0] in replaced):
            entry.leave_out(f"replaced by {layers[-1].place}", harmless=True)
        remarks.append(f"The noise values are those in {folders[0]}. --noise names others.")
    for layer in layers:
        layer.check(chosen, convention, faults)
        replaced.update(layer.with_levels)
    _check_stored_values(sources, chosen, chosen - replaced, convention, faults)
    faults.refuse(chosen)
    if noise is not None:
        layers[-1].refuse_if_foreign()
    for layer in layers:
        layer.warn_of_gaps(chosen)
    for remark in remarks:
        warn(remark)
    return layers


def _check_stored_values(
    sources: PulsarSources, chosen: set[str], in_use: set[str], convention: str, faults: Faults
) -> None:
    """Check the values that come with the data, for the pulsars in which they are `in_use`."""
    stored = [(x.pulsar.name, x.origin, x.noise_values) for x in sources.timings]
    for files in (files for files in sources.untimed if files.name in chosen):
        with faults.of(files.name):
            stored.append((files.name, str(files.par), par_noise_values(files)))
    for name, origin, values in stored:
        if values and name in in_use:
            with faults.of(name, origin):
                check_values(name, values, convention)


def _with_distances(
    timings: list[Timing], chosen: Collection[str], catalog: Catalog, place: str
) -> list[Timing]:
    """Give the chosen pulsars the catalog's distances, and say what of the catalog is not used."""
    result, unlisted, elsewhere = [], [], []
    for timing in timings:
        pulsar = timing.pulsar
        row = catalog.row_of(pulsar.name) if pulsar.name in chosen else None
        if row is not None:
            own = unit_vectors(pulsar.ra_deg, pulsar.dec_deg)
            stated = unit_vectors(catalog.ra_deg[row], catalog.dec_deg[row])
            if np.linalg.norm(own - stated) > SAME_PLACE_RAD:
                elsewhere.append(pulsar.name)
            if (kpc := float(catalog.distance_kpc[row])) > 0:
                pulsar = replace(pulsar, distance_kpc=kpc, observations=pulsar.observed)
        elif pulsar.name in chosen:
            unlisted.append(pulsar.name)
        result.append(replace(timing, pulsar=pulsar))
    if unlisted:
        warn(f"{place} does not list {listed(unlisted)}, so it is not used for them.")
    if elsewhere:
        warn(f"{listed(elsewhere)}: the data's own position is used, and {place} has another.")
    return result


def _with_timing_model(timing: Timing) -> Timing:
    has_one = timing.design is not None and timing.design.size
    return timing if has_one else replace(timing, design=timing.pulsar.generic_design())


def _common_process(
    rows: Mapping[str, IntArray],
    option: Any,
    layers: Sequence[Sequence[Entry]],
    sources: PulsarSources,
) -> tuple[PowerLaw | None, bool]:
    """Return the common process, and whether noise values state it. The `option` overrides them."""
    is_off = option is not None and not isinstance(option, Mapping | PowerLaw) and not option
    changes = asdict(option) if isinstance(option, PowerLaw) else option
    changes = changes if isinstance(changes, Mapping) else {}
    stated = stated_fields(layers, _LAW_FIELDS if is_off else changes, sum(map(len, rows.values())))
    held = {x.pulsar.name: x.pulsar for x in sources.timings if x.pulsar.name in rows}
    # An array in memory remembers what its files stated.
    remembered = {FIELDS[k]: x for one in held.values() for k, x in common_keys(one).items()}
    if is_off:
        return None, False
    if stated or option is not None:
        stated = stated or remembered
        return replace(COMMON_RED_NOISE, **{**stated, **changes}), bool(stated)
    # What each pulsar would have by default, if it were read alone.
    laws = {
        name: common_law(held[name]) if name in sources.self_contained else COMMON_RED_NOISE
        for name in rows
    }
    return _default_common_law(laws), bool(remembered)


def _default_common_law(laws: dict[str, PowerLaw | None]) -> PowerLaw | None:
    """Return the one common process of an array in which some pulsars have one."""
    distinct = set(laws.values()) - {None}
    if len(distinct) > 1:
        raise InputError("The pulsars have different common processes. Choose with common_noise.")
    if distinct and (without := [name for name, law in laws.items() if law is None]):
        warn(
            f"{listed(without)}: the common process of the other pulsars is added. "
            "--no-common-noise leaves it out of all."
        )
    return next(iter(distinct), None)
