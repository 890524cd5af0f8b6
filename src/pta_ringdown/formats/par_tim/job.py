"""One pulsar's par and tim files, rewritten in memory as the plain text that PINT reads rightly."""

import math
import re
from dataclasses import dataclass

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.layout import TimingFiles
from pta_ringdown.formats.par_tim.lines import number
from pta_ringdown.formats.par_tim.par import Par, read_par
from pta_ringdown.formats.par_tim.tim import Toa, read_tim

_TIME_SCALES = {"TCB": "TCB", "SI": "TCB", "TDB": "TDB"}
_NOT_FOR_PINT = {
    "PSRJ",
    "PSR",
    "PSRB",
    "UNITS",
    "EPHVER",
    "TRACK",
    "EPHEM",
    "CLK",
    "START",
    "FINISH",
}


@dataclass(frozen=True)
class Job:
    """All that a pulsar's feather file depends on, but for the clocks and the software."""

    name: str
    par: str  # with no UNITS, EPHEM or CLK
    tim: str
    flags: dict[str, list[str]]
    time_scales: list[str]  # the likelier first, if the par file names none
    from_tempo2: bool
    ephemeris: str
    clock: str
    pulse_numbers: bool


def prepare(files: TimingFiles) -> tuple[Job, list[str]]:
    """The job, and what the user should know of the repairs."""
    par, tim = read_par(files.par), read_tim(files.tim)
    stated = {key: words[0].upper() for key, words in par.values.items()}
    for keys in (("F0",), ("RAJ", "ELONG"), ("DECJ", "ELAT"), ("PEPOCH",)):
        if not stated.keys() & keys:
            raise InputError(f"{files.par}: {' or '.join(keys)} is missing. Give a whole model.")
    from_tempo2 = number(stated.get("EPHVER", "")) >= 5
    if "UNITS" not in stated:
        scales = ["TCB", "TDB"] if from_tempo2 else ["TDB", "TCB"]
    elif stated["UNITS"] in _TIME_SCALES:
        scales = [_TIME_SCALES[stated["UNITS"]]]
    else:
        raise InputError(f"{files.par}: UNITS is {stated['UNITS']}. It must be TCB or TDB.")
    toas = _within_dates(par, tim.toas)
    if not toas:
        raise InputError(f"{files.par}: no TOA lies between START and FINISH. Remove those lines.")
    rows = [dict(toa.flags) for toa in toas]
    flags = {key: [row.get(key, "") for row in rows] for key in sorted(set().union(*rows))}
    numbered = number(stated.get("TRACK", "")) == -2 and all(flags.get("pn", [""]))
    toa_lines = [_toa_line(toa) for toa in toas]
    if numbered:
        toa_lines = [f"{line} -pn {pn}" for line, pn in zip(toa_lines, flags["pn"], strict=True)]
    par_lines = [f"PSR {files.name}"]
    par_lines += [
        " ".join([k, *words]) for k, words in par.values.items() if k not in _NOT_FOR_PINT
    ]
    par_lines += _jumps(par, toas, toa_lines)
    notes = par.notes + tim.notes
    if cut := len(tim.toas) - len(toas):
        notes.append(f"{cut} TOAs lie outside the par file's START and FINISH, and are left out.")
    if "pp_dm" in flags:
        notes.append("the dispersion measures of the wideband TOAs are not used.")
    job = Job(
        files.name,
        "\n".join([*par_lines, ""]),
        "\n".join(["FORMAT 1", *toa_lines, ""]),
        flags,
        scales,
        from_tempo2,
        stated.get("EPHEM", ""),
        stated.get("CLK", ""),
        numbered,
    )
    return job, notes


def _within_dates(par: Par, toas: list[Toa]) -> list[Toa]:
    """START and FINISH select TOAs if they have the flag 1. Otherwise they are a record."""
    start, finish = (
        number(words[0]) if (words := par.values.get(key, []))[1:2] == ["1"] else math.nan
        for key in ("START", "FINISH")
    )
    slack = 1e-3  # days, as those dates are rounded
    return [t for t in toas if not (float(t.mjd) < start - slack or float(t.mjd) > finish + slack)]


def _toa_line(toa: Toa) -> str:
    """Under a plain name, as PINT takes some names for commands or for other formats."""
    line = f"toa {toa.radio_mhz!r} {toa.mjd} {toa.error_us!r} {toa.site}"
    offsets = {"to": toa.offset_s, "phase": toa.offset_turns}
    return line + "".join(f" -{key} {value!r}" for key, value in offsets.items() if value)


def _jumps(par: Par, toas: list[Toa], toa_lines: list[str]) -> list[str]:
    """The par file's jumps. Each marks its TOAs' lines with a flag of its own.

    PINT keeps only the last value of a repeated flag, where tempo2 matches any of them.
    """
    rows: dict[tuple[str, str], list[int]] = {}
    for row, toa in enumerate(toas):
        for key, value in {(f"-{key.lower()}", value) for key, value in toa.flags}:
            rows.setdefault((key, value), []).append(row)
    named = {tuple(words[1:3]) for words in par.selecting}
    in_tim = [
        ["JUMP", *p, "0", "1"] for p in sorted(rows) if p[0] == "-tim_jump" and p not in named
    ]
    lines = []
    for at, (key, selector, *words) in enumerate(par.selecting + in_tim):
        if not (words and re.fullmatch("-.*|name", selector.lower())):
            lines.append(" ".join([key, selector, *words]))
            continue
        if selector.lower() == "name":
            chosen = [row for row, toa in enumerate(toas) if words[0] in toa.name]
        else:
            chosen = rows.get((selector.lower(), words[0]), [])
        for row in chosen:
            toa_lines[row] += f" -chosen{at} yes"
        if chosen:
            lines.append(" ".join([key, f"-chosen{at}", "yes", *words[1:]]))
    return lines
