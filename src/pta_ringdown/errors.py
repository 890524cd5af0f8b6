"""What the package raises and warns about when its input is at fault."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """The error for input that cannot be used. It is a `ValueError`.

    Parameters
    ----------
    message : str
        The place, the cause and the cure. It is put on one line.

    Examples
    --------
    >>> from pta_ringdown import InputError, PulsarArray
    >>> try:
    ...     PulsarArray([])
    ... except InputError as error:
    ...     print(error)
    The array has no pulsars.
    """

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.split()))


class InputWarning(UserWarning):
    """The warning for input that can be used, but perhaps not as its author meant.

    Examples
    --------
    Treat every such doubt as an error within a block:

    >>> import warnings
    >>> from pta_ringdown import InputWarning, SearchRanges
    >>> with warnings.catch_warnings(action="error", category=InputWarning):
    ...     try:
    ...         SearchRanges(t0_mjd=(50000, 59000)).cut_to(58000, 60000)
    ...     except InputWarning as doubt:
    ...         print(str(doubt).split(". ")[-1])
    It is cut to 58000 to 59000.
    """


def warn(message: str) -> None:
    """Issue an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=2)


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return the first few names for a message, and how many more there are."""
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
