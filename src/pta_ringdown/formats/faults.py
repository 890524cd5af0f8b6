"""Faults in single pulsars' files, gathered so that one does not hide another."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from pta_ringdown.errors import InputError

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
        messages = list(
            dict.fromkeys(text for name, text in self._found if name is None or name in chosen)
        )
        if messages:
            more = len(messages) - _MOST_SHOWN
            ending = f" There are {more} more faults." if more > 0 else ""
            raise InputError(" Also, ".join(messages[:_MOST_SHOWN]) + ending)
