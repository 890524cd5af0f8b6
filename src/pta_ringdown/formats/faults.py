"""Faults in single pulsars' files, gathered so that one does not hide another."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from pta_ringdown.errors import InputError, listed

_MOST_SHOWN = 8  # the message is still one line


class Faults:
    """The errors met so far, each with the pulsar that it concerns, or None if that is unknown."""

    def __init__(self) -> None:
        self._found: list[tuple[str | None, str]] = []

    def add(self, pulsar: str | None, message: str) -> None:
        """Record one fault."""
        self._found.append((pulsar, message))

    @contextmanager
    def of(self, pulsar: str | None, place: str = "") -> Iterator[None]:
        """Record an InputError that the block raises, with `place` before it, and go on."""
        try:
            yield
        except InputError as error:
            self.add(pulsar, f"{place}: {error}" if place else str(error))

    def refuse(self, chosen: Collection[str]) -> None:
        """Raise one error that gives every fault which may concern a chosen pulsar."""
        places: dict[str, list[str]] = {}  # by cause, so that each cause is told once
        for text in dict.fromkeys(x for name, x in self._found if name is None or name in chosen):
            place, colon, cause = text.partition(": ")
            places.setdefault(colon + cause, []).append(place)
        messages = [listed(where, _MOST_SHOWN) + cause for cause, where in places.items()]
        if messages:
            more = len(messages) - _MOST_SHOWN
            ending = f" There are {more} more faults." if more > 0 else ""
            raise InputError(" Also, ".join(messages[:_MOST_SHOWN]) + ending)
