"""Checking what a caller passes, and taking NumPy's types wherever Python's go."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, is_dataclass
from typing import Any

import numpy as np

from pta_ringdown.errors import InputError

# The least and the most of each count. The most is far beyond what a result needs, and still fits
# a laptop's memory.
COUNT_LIMITS = {
    "seed": (0, math.inf),
    "threads": (1, math.inf),
    "count": (1, 200),
    "trials": (0, 1_000_000),
    "sources": (20, 100_000),  # fewer have no fifth percentile
    "checks": (0, 10_000),
    "dates": (1, 1000),
    "effort": (1, 64),
    "samples": (1, 1_000_000),
    "runs": (1, 100_000),
    "particles": (1, 100_000),
    "neighbourhood": (1, 100_000),
    "steps": (1, 1_000_000),
}


def checked_counts(**given: Any) -> dict[str, int]:
    """Return these counts as Python's integers, or refuse one outside its `COUNT_LIMITS`."""
    counts = {}
    for name, value in plain(given).items():
        least, most = COUNT_LIMITS[name]
        if not (isinstance(value, int | float) and value % 1 == 0):
            raise InputError(f"{name} is {value!r}. It must be a whole number.")
        if value < least:
            raise InputError(f"{name} is {value}. It starts at {least}.")
        if value > most:
            raise InputError(f"{name} is {value:,}, which is too many. The limit is {most:,}.")
        counts[name] = int(value)
    return counts


def plain(value: Any) -> Any:
    """Return the value in the types of JSON: no NumPy, no tuples and no dataclasses."""
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers, and pandas' series
        value = value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def as_list(given: Any) -> list[Any]:
    """Return one name or number, or any collection of them, as a list."""
    values = [] if given is None else plain(given)
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def make_fields_plain(instance: Any) -> None:
    """Turn a frozen dataclass's NumPy numbers into Python's, and its sequences into tuples."""
    for field in fields(instance):
        value = getattr(instance, field.name)
        if isinstance(value, np.generic | np.ndarray | list | tuple):
            value = plain(value)
            object.__setattr__(instance, field.name, tuple(value) if type(value) is list else value)
