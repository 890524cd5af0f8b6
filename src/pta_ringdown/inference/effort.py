"""How much work one run may ask for. More is refused before any of it starts."""

from pta_ringdown.errors import InputError

# Each is far beyond what a result needs, and still fits a laptop's memory.
MOST = {"trials": 1_000_000, "sources": 100_000, "checks": 10_000, "samples": 1_000_000}


def check_effort(**counts: int) -> None:
    """Refuse a count that exceeds the limit of its name in `MOST`."""
    for name, count in counts.items():
        if count > MOST[name]:
            raise InputError(f"{count:,} {name} are too many. The limit is {MOST[name]:,}.")
