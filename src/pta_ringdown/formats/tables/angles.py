"""Angles in tables: their headings, their units and their sexagesimal forms."""

import math
import re
from enum import IntEnum

from pta_ringdown.formats.tables.columns import Column, stems

_DEGREES = {"deg": 1.0, "rad": 180 / math.pi, "arcmin": 1 / 60, "arcsec": 1 / 3600}
_DEGREES |= dict.fromkeys(["degree", "degrees", "d"], 1.0)
_DEGREES |= dict.fromkeys(["radian", "radians"], 180 / math.pi)
DMS = ("dms", "d_m_s", "dd_mm_ss", "dd_mm_ss_s", "dd_mm_ss_ss")
HMS = ("hms", "h_m_s", "hh_mm_ss", "hh_mm_ss_s", "hh_mm_ss_ss")
VIZIER = "vizier"  # numbers in degrees, or sexagesimal hours
DEGREES = _DEGREES | dict.fromkeys(DMS, 1.0)
_HOURS = dict.fromkeys(["hours", "hour", "hourangle", "h", "hr", "hrs", *HMS], 15.0)

RA = Column(
    "ra_deg",
    stems("ra")
    | stems("rajd radeg ra_icrs raicrs", "deg")
    | stems("raj2000", VIZIER)
    | stems("raj ra_j2000 ra2000 right_ascension"),
    {"deg": 1.0, "hours": 15.0} | DEGREES | _HOURS | {VIZIER: 1.0},
    evident=(24, 360),
    angle=True,
    required=False,
)
DEC = Column(
    "dec_deg",
    stems("dec")
    | stems("decjd dedeg decdeg de_icrs deicrs dec_icrs decj dej2000 decj2000", "deg")
    | stems("dec_j2000 de2000 dec2000 de decl declination"),
    DEGREES,
    evident=(math.pi / 2, math.inf),
    angle=True,
    required=False,
)


class Form(IntEnum):
    """The form in which an angle is written, which may show its unit."""

    NUMBER = 0
    SEXAGESIMAL = 1
    HOURS = 2
    DEGREES = 3


_TYPOGRAPHY = str.maketrans(
    "\u2212\u2013\u00a0\u202f,\u2032\u2019\u2033\u201d\u00ba\u02b0\u1d50\u02e2", "--  .''\"\"°hms"
)
_FIELD = r"\d+(?:\.\d*)?"
_ANGLE = re.compile(
    rf"""([-+]?)\ *({_FIELD})(?:\ *(h|deg|d|°)\ *|:|\ +)
    (?:({_FIELD})(?:(?:\ *[m']\ *|:|\ +)(?:({_FIELD})\ *(?:s|"|'')?)?)?)?""",
    re.VERBOSE | re.IGNORECASE,
)
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.\d*[dD]\d+|\d+[dD]\d|\d+ \d{3}.*)")  # 1.5D2, 1 000


def parse_sexagesimal(cell: str) -> tuple[float, Form] | None:
    """Read an angle in units of its first field, or return None if the cell has another form."""
    text = cell.translate(_TYPOGRAPHY).strip()
    if not (match := _ANGLE.fullmatch(text)) or _PLAIN_NUMBER.fullmatch(text):
        return None
    sign, first, letter, *rest = match.groups()
    fields = [first, *filter(None, rest)]
    # Programs round 59.996 s up to 60.00.
    if any("." in field for field in fields[:-1]) or any(float(x) > 60 for x in fields[1:]):
        raise ValueError(f"is {text}, which is not an angle. Minutes and seconds run from 0 to 60")
    value = sum(float(field) / 60**place for place, field in enumerate(fields))
    form = Form.SEXAGESIMAL if not letter else Form.HOURS if letter in "hH" else Form.DEGREES
    return -value if sign == "-" else value, form
