"""One TOA, from a line in tempo2's format or in the Princeton or Parkes format of tempo."""

import itertools
import math
import re
from dataclasses import dataclass

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim import known
from pta_ringdown.formats.par_tim.lines import finite, number, quoted
from pta_ringdown.units import SECONDS_PER_DAY

_MJD = re.compile(r"\d{5}(\.\d*)?", re.ASCII)
_FLAG = re.compile(r"-[^\d.\s]\S*")


@dataclass
class Toa:
    """One arrival time."""

    name: str
    radio_mhz: float
    mjd: str  # a float would lose microseconds
    error_us: float
    site: str
    flags: list[tuple[str, str]]  # a flag may come more than once
    offsets: dict[str, float]  # by the values of `known.OFFSET_FLAGS`

    @property
    def day(self) -> float:
        """The MJD with its clock offset, to a microsecond."""
        return float(self.mjd) + self.offsets["clock_s"] / SECONDS_PER_DAY


def is_toa(words: list[str]) -> bool:
    """Tell whether these are the words of a TOA in tempo2's format."""
    if len(words) < 5 or not _MJD.fullmatch(words[2]):
        return False
    # In a Princeton line the fifth word is the DM correction. A site may be one digit.
    return number(words[1]) >= 0 and (len(words[4]) == 1 or math.isnan(number(words[4])))


def toa_of(place: str, line: str, words: list[str]) -> Toa | None:
    """Return the line's TOA, or `None` if it looks like none. A damaged TOA is refused."""
    if re.fullmatch(r" .{40}\..{37}\S\s*", line) and len(line[55:79].split()) == 2:  # Parkes
        name, radio, mjd, error, site = line[1:25], line[25:34], line[34:55], line[63:71], line[79]
        flags = _unless_zero(place, "padd", "the phase offset", line[55:63])
    elif re.match(r"[\w@] ", line) and "." in line[29:31] and not is_toa(words):  # Princeton
        name, radio, mjd, error, site = line[2:15], line[15:24], line[24:44], line[44:53], line[0]
        flags = _unless_zero(place, "dmo", "the DM correction", line[68:78])
    elif is_toa(words):
        (name, radio, mjd, error, site), flags = words[:5], _flags(words[5:])
    elif re.search(r"\d{5}[.,]\d", line) or len(re.findall(r"\s[\d.,]+(?!\S)", line)) > 1:
        raise InputError(
            f"{place}: this is not a whole TOA. It needs a name, the frequency in MHz, the MJD, "
            "the error in µs and the site."
        )
    else:
        return None
    if not _MJD.fullmatch(mjd := mjd.strip()):
        raise InputError(f"{place}: {quoted(mjd)} is not an MJD. Correct it, or remove the line.")
    radio_mhz, error_us = finite(place, "the frequency", radio), finite(place, "the error", error)
    if radio_mhz < 0 or error_us < 0:
        raise InputError(f"{place}: the frequency or the error is negative. Correct it.")
    offsets = dict.fromkeys(known.OFFSET_FLAGS.values(), 0.0)
    for flag, value in flags:
        if flag in known.OFFSET_FLAGS:
            offsets[known.OFFSET_FLAGS[flag]] += finite(place, f"-{flag}", value)
        elif flag in known.NUMBER_FLAGS:
            finite(place, f"-{flag}", value)
    return Toa(name.strip(), radio_mhz, mjd, error_us, site, flags, offsets)


def _unless_zero(place: str, flag: str, what: str, column: str) -> list[tuple[str, str]]:
    """Return a column of a fixed format as the flag that has its meaning."""
    return [(flag, column.strip())] if column.strip() and finite(place, what, column) else []


def _flags(words: list[str]) -> list[tuple[str, str]]:
    """Return the flags and their values. A flag may lack its value."""
    return [
        (word[1:], "" if _FLAG.fullmatch(following) else following)
        for word, following in itertools.pairwise([*words, ""])
        if word[0] == "-" and _FLAG.fullmatch(word)
    ]
