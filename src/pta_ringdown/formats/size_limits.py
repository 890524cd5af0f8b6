"""How much input the package takes. Larger input is refused before it is loaded."""

from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.storage.files import reading
from pta_ringdown.storage.memory import free_bytes

MAX_PULSARS = 10_000
MAX_SAMPLES = 25_000_000
MAX_TABLE_BYTES = 8_000_000_000


def check_counts(place: object, pulsars: int = 0, samples: int = 0) -> None:
    """Refuse more pulsars or samples than the limits."""
    for count, limit, noun in (
        (pulsars, MAX_PULSARS, "pulsars"),
        (samples, MAX_SAMPLES, "samples"),
    ):
        if count > limit:
            raise InputError(f"{place}: more than the limit of {limit:,} {noun}. Use fewer.")


def check_memory(place: object, needed_bytes: float) -> None:
    """Refuse data whose matrices, with a quarter more to work in, exceed the free memory."""
    free = free_bytes()
    if 1.25 * needed_bytes > free:
        raise InputError(
            f"{place}: its matrices need {1.25 * needed_bytes / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free. Use fewer pulsars or dates, or a larger machine."
        )


def check_table_size(path: Path, encoding: str) -> None:
    """Refuse a text table by its size or its count of lines."""
    with reading(path):
        size = path.stat().st_size
        if size > MAX_TABLE_BYTES:
            raise InputError(f"{path}: more than the limit of {MAX_TABLE_BYTES / 1e9:g} GB.")
        if size > MAX_SAMPLES:
            lines = -1
            with path.open(encoding=encoding, errors="replace") as file:
                while block := file.read(1 << 22):
                    lines += block.count("\n")
                    check_counts(path, samples=lines)
