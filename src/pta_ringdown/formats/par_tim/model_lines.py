"""The spin, the astrometry and the dispersion of a par file, in the form that PINT reads."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim import known
from pta_ringdown.formats.par_tim.known import Use, is_among
from pta_ringdown.formats.par_tim.par import Author, Line, Par

_EQUATORIAL, _ECLIPTIC = "RAJ DECJ PMRA PMDEC", "ELONG ELAT PMELONG PMELAT"
_SEXAGESIMAL = re.compile(r"([-+]?)(\d{1,2})(?::([0-5]?\d|60)(?::((?:[0-5]?\d|60)(?:\.\d*)?))?)?")
_EPOCHS = r"PEPOCH POSEPOCH DMEPOCH T0 TASC GLEP_\d+"
_MJD_RANGE = (15_000, 100_000)  # the years 1900 to 2132, so a Julian date falls outside
_P1_UNIT = Decimal("1e-15")
_LARGEST_PLAIN_P1 = 1e-9  # no pulsar slows faster, so a larger P1 is in that unit


class Parameter(NamedTuple):
    """A value for PINT, which is fitted or not."""

    value: Decimal
    fitted: bool = False
    error: float = 0.0


Parameters = dict[str, Parameter]


def parameter_of(line: Line) -> Parameter:
    """Return a line's numbers, in the unit that its key normally has."""
    value = _angle(line) if line.key in ("RAJ", "DECJ") else line.value
    if is_among(line.key, _EPOCHS) and not _MJD_RANGE[0] < value < _MJD_RANGE[1]:
        raise line.refusal("Give an MJD.")
    if is_among(line.key, "F0 P0 PB FB0") and value <= 0:
        raise line.refusal("It must be above 0.")
    if line.key == "ELAT" and abs(value) > 90:
        raise line.refusal("Give degrees between -90 and 90.")
    if is_among(line.key, known.SCALED_RATES) and abs(value) > known.LARGEST_PLAIN_RATE:
        value = value.scaleb(-12)
    return Parameter(value, line.fitted and not is_among(line.key, r"\w+EPOCH"), line.error)


def model_parameters(par: Par, settings: dict[str, str]) -> Parameters:
    """Return all the parameters that PINT computes, except those of the orbit."""
    given = {line.key: parameter_of(line) for line in par.matching(known.PARAMETERS[Use.MODEL])}
    _from_period(par, given)
    given = _with_glitches_renumbered(par, given)
    ecliptic = "ELONG" in given or "ELAT" in given
    needed = ("F0", "PEPOCH", *(("ELONG", "ELAT") if ecliptic else ("RAJ", "DECJ")))
    if missing := [key for key in needed if key not in given]:
        raise InputError(f"{par.path}: {missing[0]} is missing. Give a whole model.")
    if mixed := par.matching(_EQUATORIAL if ecliptic else _ECLIPTIC):
        raise mixed[0].refusal("Give either equatorial or ecliptic coordinates, not both.")
    if ecliptic and par.author is Author.TEMPO2:  # it fits both or neither
        fitted = given["ELONG"].fitted or given["ELAT"].fitted
        given |= {key: given[key]._replace(fitted=fitted) for key in ("ELONG", "ELAT")}
    if par.word("DM_SERIES").startswith("P"):  # a plain polynomial, where PINT has Taylor's
        for key in [key for key in given if is_among(key, r"DM\d")]:
            given[key] = given[key]._replace(value=given[key].value * math.factorial(int(key[2])))
    if "DMMODEL" in par.last and par.word("DMMODEL") != "DM":
        given["DM"] = Parameter(par.last["DMMODEL"].value, "DM" in given and given["DM"].fitted)
    wind = Parameter(Decimal(settings["NE_SW"]), "NE_SW" in given and given.pop("NE_SW").fitted)
    if wind.value or wind.fitted or par.author is Author.PINT:
        given["NE_SW"] = wind
    defaults = {
        "DM": Parameter(Decimal(0)),
        "POSEPOCH": given["PEPOCH"],
        "DMEPOCH": given["PEPOCH"],
    }
    return defaults | gaps_in(given, "F") | gaps_in(given, "DM") | given


def gaps_in(given: Parameters, prefix: str) -> Parameters:
    """Return zeros for the derivatives below the highest one, as PINT needs them all."""
    orders = [int(key[len(prefix) :]) for key in given if is_among(key, rf"{prefix}\d+")]
    keys = (f"{prefix}{order}" for order in range(1, max(orders, default=0)))
    return {key: Parameter(Decimal(0)) for key in keys if key not in given}


def as_lines(parameters: Parameters) -> list[str]:
    """Write par lines that always have a fit flag, since PINT fits some parameters without one."""
    return [
        f"{key} {_sexagesimal(value) if key in ('RAJ', 'DECJ') else value} {fitted:d} {error!r}"
        for key, (value, fitted, error) in parameters.items()
    ]


def _from_period(par: Par, given: Parameters) -> None:
    period, slowing = given.pop("P0", None), given.pop("P1", None)
    if period and "F0" not in given:
        given["F0"] = Parameter(1 / period.value, period.fitted)
    if slowing and "F0" in given and "F1" not in given:
        rate = slowing.value
        if abs(rate) > _LARGEST_PLAIN_P1:
            rate *= _P1_UNIT
        elif rate:
            par.notes.append("P1 is read in s/s, although tempo2 would take it in units of 1e-15.")
        given["F1"] = Parameter(-rate * given["F0"].value ** 2, slowing.fitted)
    if twice := [key for key in "01" if {f"P{key}", f"F{key}"} <= par.last.keys()]:
        par.notes.append(f"the par file has both P{twice[0]} and F{twice[0]}. The latter is used.")


def _with_glitches_renumbered(par: Par, given: Parameters) -> Parameters:
    """Number the glitches from 1 without a gap, as PINT needs."""
    epochs = sorted(int(key[5:]) for key in given if key.startswith("GLEP_"))
    result = {key: x for key, x in given.items() if not key.startswith("GL")}
    for key in (key for key in given if key.startswith("GL")):
        kind, _, count = key.partition("_")
        if int(count) not in epochs:
            raise par.last[key].refusal(f"It needs GLEP_{count}. Add that.")
        result[f"{kind}_{epochs.index(int(count)) + 1}"] = given[key]
    return result


def _angle(line: Line) -> Decimal:
    """Return RAJ or DECJ in seconds of time or of arc."""
    form, limit = ("hh:mm:ss.s", 24) if line.key == "RAJ" else ("dd:mm:ss.s", 90)
    if not (parts := _SEXAGESIMAL.fullmatch(line.words[0])) or not line.words[0].isascii():
        raise line.refusal(f"Give it as {form}.")
    whole, minutes, seconds = (Decimal(part or 0) for part in parts.groups()[1:])
    total = 3600 * whole + 60 * minutes + seconds
    if total > 3600 * limit or (parts[1] == "-" and line.key == "RAJ"):
        raise line.refusal(f"Give it as {form}.")
    return -total if parts[1] == "-" else total


def _sexagesimal(seconds: Decimal) -> str:
    minutes, rest = divmod(abs(seconds), 60)
    return f"{'-' * (seconds < 0)}{int(minutes) // 60}:{int(minutes) % 60:02}:{rest:.15f}"
