"""What the package raises and warns about when its input is at fault."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is one line that names the place, the cause and the cure."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.split()))


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not as its author meant."""


@contextmanager
def one_line_errors() -> Iterator[None]:
    """For programs: end on bad input with its one line, status 1 and no traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")
