"""What the commands print. Results go to standard output, and everything else to standard error."""

import functools
import json
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from pta_ringdown.units import Progress


@contextmanager
def progress_bar(label: str, after_time: str = "left") -> Iterator[Progress]:
    """Give the block a function that advances a progress bar by each further fraction done.

    The bar shows only on a terminal, and only from the first call on.
    """
    with ExitStack() as stack:

        @functools.cache
        def started() -> Progress:
            from pta_ringdown.cli.bar import new_bar

            bar = new_bar(after_time)
            return functools.partial(bar.advance, stack.enter_context(bar).add_task(label, total=1))

        lock = threading.Lock()

        def advance(fraction: float) -> None:
            if sys.stderr.isatty():
                with lock:
                    started()(fraction)

        yield advance


def print_json(content: Mapping[str, Any]) -> None:
    """Print one JSON object on one line."""
    print(json.dumps(content, allow_nan=False))


def print_columns(rows: Iterable[Sequence[str]]) -> None:
    """Print rows as aligned plain text, which is never wrapped or read as markup."""
    cells = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
