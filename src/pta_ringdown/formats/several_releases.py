"""Reading releases that share pulsars: each on its own first, and then joined."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.selection import SampleChoice, chosen_names
from pta_ringdown.errors import InputError
from pta_ringdown.formats.joining import Copy, join_copies, same_pulsars
from pta_ringdown.formats.sources import PulsarSources, open_sources


def share_pulsars(sources: PulsarSources, releases: Mapping[str, PulsarSources]) -> bool:
    """Tell whether any pulsar is in two releases, under one name or at one position."""
    if len(releases) < 2:
        return False
    each = [set(release.names) for release in releases.values()]
    return any(sum(bool(group & names) for names in each) > 1 for group in _groups(sources))


def joined_sources(
    sources: PulsarSources,
    releases: Mapping[str, PulsarSources],
    keep: Sequence[str],
    drop: Sequence[str],
    choice: SampleChoice,
    read: Callable[[PulsarSources, set[str], set[str]], PulsarArray],
) -> tuple[PulsarSources, SampleChoice]:
    """Return the chosen pulsars joined, and the choice of samples in the names that they now have.

    `read` gives one release under its own noise values, with the pulsars to keep and to leave out.
    """
    group_of = {name: group for group in _groups(sources) for name in group}
    keep, drop = (
        [x for name in given for x in group_of.get(name, [name])] for given in (keep, drop)
    )
    try:
        chosen = chosen_names(sources.names, keep, drop)
    except InputError as error:
        raise InputError(f"{sources.place}: {error}") from None

    def renamed(text: str) -> str:
        release, colon, name = text.partition(":")
        return release + colon + max(group_of.get(name, [name]))

    lists = {key: list(map(renamed, vars(choice)[key])) for key in ("releases", "exclude_releases")}
    choice = replace(choice, **lists)  # type: ignore[arg-type]
    copies = [
        Copy(name, pulsar)
        for name, release in releases.items()
        if (wanted := chosen.intersection(release.names))
        for pulsar in read(release, wanted if keep else set(), set(release.names) - wanted).pulsars
    ]
    joined = open_sources(PulsarArray(tuple(join_copies(copies, choice.has_release))), None)[0]
    unread = set(sources.names) - chosen
    return replace(
        joined,
        place=sources.place,
        unread=unread,
        is_picked=bool(keep),
        from_tables=sources.from_tables,
    ), choice


def _groups(sources: PulsarSources) -> list[set[str]]:
    """Return the names of each pulsar. Par files give no position until they have been timed."""
    return same_pulsars(sources.names, [timing.pulsar for timing in sources.timings])
