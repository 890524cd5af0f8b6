"""A par file's timing model, without what PINT cannot or need not read."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.lines import number, numbered_lines

_NAMES = ("PSRJ", "PSR", "PSRB")
_ALIASES = {
    **dict.fromkeys(["SOLARN0", "NE1AU"], "NE_SW"),
    **{"CLOCK": "CLK", "E": "ECC", "A1DOT": "XDOT", "RA": "RAJ", "DEC": "DECJ"},
    **{"LAMBDA": "ELONG", "BETA": "ELAT", "PMLAMBDA": "PMELONG", "PMBETA": "PMELAT"},
}
# Noise is modelled elsewhere, and wideband dispersion measures are not used.
_NOISE = re.compile(
    r"(T2|DM|GLOBAL_)?(EFAC|EQUAD)|ECORR|RNAMP|RNIDX|TN(?!CHROMIDX$).*|DMJUMP|DMDATA|PL[A-Z]*(AMP|GAM)"
)
# Records of the last fit. The reference TOA only sets a constant, which is fitted anyway.
_RECORDS = re.compile(r"TZR(MJD|FRQ|SITE)|TRES|DMRES|CHI2R?|NTOA|NITS|MODE|INFO|IBOOT")
_SELECTORS = ("MJD", "FREQ", "TEL", "NAME")


@dataclass(frozen=True)
class Par:
    """The words after each key. Lines that select TOAs may repeat a key, and are kept whole."""

    values: dict[str, list[str]]
    selecting: list[list[str]]
    notes: list[str]

    @property
    def names(self) -> list[str]:
        return [self.values[key][0] for key in _NAMES if key in self.values]


def read_par(path: Path) -> Par:
    """Of a key that comes twice, the last value counts, as in tempo2."""
    par = Par({}, [], [])
    for _, line in numbered_lines(path):
        key, *words = re.split(r"\s#", line)[0].split()
        key = _ALIASES.get(key.upper(), key.upper())
        if not words or _NOISE.fullmatch(key) or _RECORDS.fullmatch(key):
            continue
        if "JUMP" in key and (words[0].upper() in _SELECTORS or re.match("-[A-Za-z_]", words[0])):
            par.selecting.append([key, *words])
            continue
        earlier = par.values.get(key, words)
        if earlier[0] == words[0] or number(earlier[0]) == number(words[0]):
            words = max(earlier, words, key=len)  # the one with the fit flag
        else:
            par.notes.append(f"the par file gives {key} more than once. The last value is used.")
        par.values[key] = words
    if not par.names:
        raise InputError(f"{path}: it has no PSRJ or PSR line, so it is not a par file. Add one.")
    if par.values.pop("DM_SERIES", [""])[0].upper() == "POLY":
        _to_taylor_series(par.values)
    return par


def _to_taylor_series(values: dict[str, list[str]]) -> None:
    for key, words in values.items():
        if re.fullmatch(r"DM\d", key):
            words[0] = repr(number(words[0]) * math.factorial(int(key[2])))
