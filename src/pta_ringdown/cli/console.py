"""What the commands print. Results go to standard output, and everything else to standard error."""

import functools
import json
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from pta_ringdown.search.fit import SignalFit


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A function to tell of each further fraction done.

    The bar shows only on a terminal, and only from the first call on.
    """
    with ExitStack() as stack:

        @functools.cache
        def started() -> Callable[[float], None]:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            return functools.partial(bar.advance, stack.enter_context(bar).add_task(label, total=1))

        lock = threading.Lock()

        def advance(fraction: float) -> None:
            if sys.stderr.isatty():
                with lock:
                    started()(fraction)

        yield advance


def print_json(content: Mapping[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def print_columns(rows: Iterable[Sequence[str]]) -> None:
    """Aligned plain text, which is never wrapped or read as markup."""
    cells = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )


def print_fit(fit: SignalFit) -> None:
    values = fit.as_dict()

    def show(key: str, style: str) -> str:
        return "none" if values[key] is None else format(values[key], style)

    gap = f"{show('t0_earliest_mjd', '.4f')} to {show('t0_latest_mjd', '.4f')}"
    angles = ", ".join(show(key, ".3f") for key in ("iota_rad", "psi_rad", "phase_rad"))
    remnant = f"{show('mass_msun', '.3g')} solar masses (redshifted), spin {show('spin', '.2f')}"
    print_columns(
        [
            ("F", f"{fit.fstat:.4f}"),
            ("SNR, sqrt(2F)", f"{fit.snr:.2f}"),
            ("position", f"RA {fit.point.ra_deg:.2f} deg, Dec {fit.point.dec_deg:+.2f} deg"),
            ("frequency", f"{show('frequency_hz', '.4g')} Hz"),
            (
                "damping time",
                f"{show('tau_days', '.4g')} days (Q = {show('quality_factor', '.3g')})",
            ),
            ("start", f"MJD {show('t0_mjd', '.4f')} (between samples: {gap})"),
            ("amplitude zeta", show("zeta", ".3g")),
            ("iota, psi, phase", f"{angles} rad"),
            ("remnant", "no black hole has so low a Q" if values["spin"] is None else remnant),
        ]
    )
