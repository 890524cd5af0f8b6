"""What the package raises and warns about when its input is at fault."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is one line that names the place, the cause and the cure."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.split()))


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not as its author meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def listed(names: Sequence[str], most: int = 8) -> str:
    """For a message: the first few, and how many more there are."""
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


@contextmanager
def one_line_errors() -> Iterator[None]:
    """End a program on bad input or a system's refusal with one line, status 1 and no traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")
    except OSError as error:  # such as a full disk, under a temporary file or standard output
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}.")
