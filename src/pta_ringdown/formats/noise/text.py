"""Noise values in plain text: the lines of a par file, or a key and a number on each line."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.formats.numbers import parse_number
from pta_ringdown.storage.files import read_text

_NAME_LINES = ("PSRJ", "PSR", "PSRB")
# Tempo's RNAMP is in microseconds times the root of a year of 365.24 days.
_PER_RNAMP = 2 * math.pi * math.sqrt(3) / (86400 * 365.24 * 1e6)
# A par file's word: our key, and the factor to take before the logarithm, if one is to be taken.
_PAR_WORDS: dict[str, tuple[str, float | None]] = {
    **dict.fromkeys(("EFAC", "T2EFAC", "TNEF", "TNGLOBALEF"), ("efac", None)),
    **dict.fromkeys(("EQUAD", "T2EQUAD"), ("log10_t2equad", 1e-6)),
    **dict.fromkeys(("TNEQ", "TNGLOBALEQ"), ("log10_tnequad", None)),
    **dict.fromkeys(("ECORR", "TNECORR"), ("log10_ecorr", 1e-6)),
    "RNAMP": ("red_noise_log10_A", _PER_RNAMP),
    "RNIDX": ("red_noise_gamma", None),
    **{
        f"TN{word}{ending}": (f"{prefix}_{parameter}", None)
        for word, prefix in {"RED": "red_noise", "DM": "dm_gp", "CHROM": "chrom_gp"}.items()
        for ending, parameter in {"AMP": "log10_A", "GAM": "gamma", "C": "components"}.items()
    },
    "TNCHROMIDX": ("chrom_gp_idx", None),
}
_OTHER_NOISE = re.compile(r"TN(?!SUBTRACT)\w+|DMEFAC|DMEQUAD|\w*JITTER")


def read_noise_text(path: Path) -> tuple[list[str], list[tuple[str, Any]]]:
    """The names that a par file gives its pulsar, and the values."""
    numbered = enumerate(
        (line.partition("#")[0].split() for line in read_text(path).splitlines()), 1
    )
    lines = [(at, words) for at, words in numbered if len(words) > 1 and words[0] != "C"]
    names = [words[1] for word in _NAME_LINES for _, words in lines if words[0].upper() == word]
    if names or path.suffix.lower() == ".par":
        return names, list(_par_values(path, lines))
    if not lines:
        raise InputError(f"{path}: this noise file has no values.")
    for at, words in lines:
        if len(words) != 2:
            raise InputError(f"{path}, line {at}: this is neither JSON nor a key and a number.")
    return [], [(key.rstrip(":"), value) for _, (key, value) in lines]


def _par_values(path: Path, lines: list[tuple[int, list[str]]]) -> Iterator[tuple[str, Any]]:
    # Some files give the red noise in both forms, and TempoNest's has more digits.
    repeats = ("RNAMP", "RNIDX") if any(w[0].upper() == "TNREDAMP" for _, w in lines) else ()
    for at, (word, *rest) in lines:
        if word.upper() in _PAR_WORDS and word.upper() not in repeats:
            key, factor = _PAR_WORDS[word.upper()]
            label, rest = _label(rest)
            try:
                value = parse_number(rest[0] if rest else "", ".")
            except ValueError as error:
                raise InputError(f"{path}, line {at}: {word} {error}.") from None
            if factor and value < 0:
                raise InputError(f"{path}, line {at}: {word} is {value:g}, and cannot be negative.")
            yield label + key, math.log10(max(value * factor, 1e-99)) if factor else value
        elif word.upper() not in repeats and _OTHER_NOISE.fullmatch(word.upper()):
            yield f"{word}_line_{at}", rest[-1]


def _label(words: list[str]) -> tuple[str, list[str]]:
    """The samples that a line chooses, as `Observations.named` takes them, and its other words."""
    first = words[0].lower()
    if first in ("freq", "mjd"):
        return f"{first}={':'.join(words[1:3])}_", words[3:]
    if first == "tel" or re.match(r"-[a-z]", first):
        flag = "telescope" if first == "tel" else words[0][1:]
        return f"{flag}={''.join(words[1:2])}_", words[2:]
    return "", words
