"""The jumps, DMX ranges and other linear terms that a par file asks for."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.known import is_among
from pta_ringdown.formats.par_tim.par import Author, Line, Par
from pta_ringdown.formats.par_tim.terms import DISPERSION_S, Term
from pta_ringdown.formats.par_tim.tim import Tim
from pta_ringdown.formats.par_tim.toa_lines import Toa
from pta_ringdown.formats.pulsar_names import short_list
from pta_ringdown.units import DAYS_PER_YEAR

_ADVANCE = -1.0  # the scale of a term that tempo2 adds to the residual
_DIP_REFERENCE_GHZ = 1.4
_LINEAR_INTERPOLATION = 2  # the value of SIFUNC


def terms_of(par: Par, tim: Tim) -> list[Term]:
    """Return every linear term of the timing model."""
    kinds = (_profile_changes, _dmx, _dm_model, _yearly_dm, _waves, _interpolated, _dips)
    return [*(term for kind in kinds for term in kind(par)), *_jumps(par, tim)]


def _dispersion(name: str, value: float, fitted: bool, shape: str, *numbers: float) -> Term:
    return Term(name, value, fitted, DISPERSION_S, -2, False, shape, numbers, before_orbit=True)


def _profile_changes(par: Par) -> Iterator[Term]:
    for line in par.matching(r"FD[1-9]\d?"):
        term = Term(line.key, float(line.value), line.fitted, 1, int(line.key[2:]), True)
        yield term._replace(before_orbit=par.author is Author.TEMPO2)


def _dmx(par: Par) -> Iterator[Term]:
    lines = par.matching(r"DMX_\d{1,5}")
    if lines and "DMMODEL" in par.last:
        par.notes.append("DMX is not applied beside DMMODEL, as in tempo2.")
        return
    for line in lines:
        count = int(line.key[4:])
        edges = [f"DMXR1_{count}", f"DMXR2_{count}"]
        if not par.last.keys() >= set(edges):
            par.notes.append(f"{line.written} lacks its range of dates, and is not applied.")
            continue
        dates = map(par.number, edges)
        term = _dispersion(f"DMX_{count:04}", float(line.value), line.fitted, "window", *dates)
        yield term._replace(error=line.error)


def _nodes(lines: list[Line]) -> Iterator[tuple[float, tuple[float, float, float]]]:
    """Yield the value of each line `KEY mjd value`, with its date and those of its neighbours."""
    dates = [float(line.value) for line in lines]
    for at, line in enumerate(lines):
        if at and dates[at] <= dates[at - 1]:
            raise line.refusal("The dates must increase from line to line.")
        around = dates[max(at - 1, 0)], dates[at], dates[min(at + 1, len(dates) - 1)]
        yield float(line.exact(1)), around


def _dm_model(par: Par) -> Iterator[Term]:
    """Yield the interpolated DM, and the achromatic common mode that tempo2 fits beside it."""
    dispersive, common = par.matching("DMOFF _DM"), par.matching("DMOFF _CM")
    if "DMMODEL" not in par.last:
        par.notes += [f"{x.written} is not applied without DMMODEL." for x in dispersive + common]
        return
    fitted = par.last["DMMODEL"].fitted
    for at, (value, dates) in enumerate(_nodes(dispersive), 1):
        yield _dispersion(f"DMOFF_{at}", value, fitted, "ramps", *dates)
    for at, (_, dates) in enumerate(_nodes(common), 1):
        yield Term(f"CM_{at}", 0, fitted, _ADVANCE, shape="ramps", numbers=dates)
    if fitted and common:
        par.notes.append(
            "DMMODEL also fits a common mode, which absorbs any signal slower than its grid."
        )


def _yearly_dm(par: Par) -> Iterator[Term]:
    epoch = par.number("DMEPOCH", par.number("PEPOCH"))
    for line in par.matching("DM_[SC]1YR"):
        shape = "sine" if line.key == "DM_S1YR" else "cosine"
        per_day = math.tau / DAYS_PER_YEAR
        yield _dispersion(line.key, float(line.value), line.fitted, shape, epoch, per_day)


def _waves(par: Par) -> Iterator[Term]:
    """Yield the harmonics of WAVE_OM, whose fit flag frees all their amplitudes."""
    lines, per_day = par.matching(r"WAVE\d{1,4}"), par.number("WAVE_OM")
    if lines and not per_day:
        raise lines[0].refusal("It needs a WAVE_OM other than 0.")
    epoch = par.number("WAVEEPOCH", par.number("PEPOCH"))
    for line in lines:
        for at, shape in enumerate(("sine", "cosine")):
            name, fitted = f"{line.key}_{shape}", par.last["WAVE_OM"].fitted
            numbers = (epoch, per_day * int(line.key[4:]))
            yield Term(name, float(line.exact(at)), fitted, _ADVANCE, shape=shape, numbers=numbers)
    if lines:
        par.notes.append("the WAVE terms of the par file remove any signal as slow as they are.")


def _interpolated(par: Par) -> Iterator[Term]:
    lines = sorted(par.matching(r"IFUNC\d{1,4}"), key=lambda line: int(line.key[5:]))
    if not lines:
        return
    if par.number("SIFUNC") != _LINEAR_INTERPOLATION:
        par.notes.append("the IFUNC lines are not applied, as only SIFUNC 2 is known.")
        return
    for line, (value, dates) in zip(lines, _nodes(lines), strict=True):
        fitted = par.last["SIFUNC"].fitted
        yield Term(line.key, value, fitted, _ADVANCE, shape="ramps", numbers=dates)
    par.notes.append("the IFUNC terms of the par file remove any signal slower than their grid.")


def _dips(par: Par) -> Iterator[Term]:
    for line in par.matching(r"EXPPH_\d\d?"):
        start, days, index = (f"EXP{part}{line.key[5:]}" for part in ("EP", "TAU", "INDEX"))
        if start not in par.last or par.number(days) <= 0:
            raise line.refusal(f"It needs {start}, and {days} above 0.")
        if abs(power := par.number(index, -2)) > 20:
            raise par.last[index].refusal("Give an index between -20 and 20.")
        scale_s, numbers = (
            _ADVANCE / _DIP_REFERENCE_GHZ**power,
            (par.number(start), par.number(days)),
        )
        yield Term(
            line.key, float(line.value), line.fitted, scale_s, power, False, "decay", numbers
        )
    if held := [x.written for x in par.matching(r"EXP(EP|TAU|INDEX)_\d+") if x.fitted]:
        par.notes.append(f"{short_list(held)} cannot be fitted, so the par file's value stays.")


def _jumps(par: Par, tim: Tim) -> Iterator[Term]:
    """Yield the par file's jumps, and a fitted one for each pair of JUMP lines in the tim file."""
    lines, counts = par.matching(r"JUMP FDJUMP[1-9]\d? FDJUMPDM"), Counter[str]()
    flagged = _rows_by_flag(par, tim.toas)
    named = {tuple(line.words[:2]) for line in lines}
    in_tim = [pair for pair in sorted(flagged) if pair[0] == "-tim_jump" and pair not in named]
    if in_tim and par.author is Author.TEMPO2:
        par.notes.append("the JUMP lines of the tim file are fitted, as in tempo but not tempo2.")
    for line in lines + [Line("", "JUMP", "JUMP", list(pair)) for pair in in_tim]:
        counts[line.key] += 1
        term = _jump_kind(par, line, counts[line.key])
        selector, size = (
            line.words[0].upper(),
            3 if is_among(line.words[0].upper(), "MJD FREQ") else 2,
        )
        if len(line.words) < size or not is_among(selector, r"MJD FREQ NAME TEL -[^\d.]\S*"):
            raise InputError(
                f"{line.place}: {line.written} chooses no TOAs. Give a flag and its value, "
                "MJD or FREQ and a range, or NAME or TEL and a name."
            )
        # A jump with no value is fitted. One with a value is fitted only if its flag says so.
        rest = replace(line, words=line.words[size:] or ["0", "1"])
        term = term._replace(value=float(rest.value), fitted=rest.words[1:2] == ["1"])
        if selector != "TEL":
            yield term._replace(rows=_chosen(par, line, tim.toas, flagged))
            continue
        if term.value and par.author is Author.TEMPO2:
            par.notes.append(
                f"{line.written} TEL shifts that site's TOAs, where tempo2 shifts all the others. "
                "Check the sign of its value."
            )
        yield term._replace(site=line.words[1])


def _jump_kind(par: Par, line: Line, count: int) -> Term:
    if line.key == "JUMP":
        return Term(f"JUMP{count}", 0, False, _ADVANCE)
    if line.key == "FDJUMPDM":
        return Term(f"FDJUMPDM{count}", 0, False, DISPERSION_S, -2)
    scale = par.word("FDJUMP_SCALE") or ("LOG" if par.author is Author.PINT else "")
    if not scale:
        par.notes.append(
            "FDJUMP is read as a power of the frequency, as tempo2 did until 2023. "
            "For powers of its logarithm, add the line FDJUMP_SCALE LOG."
        )
    order = int(line.key[6:])
    return Term(f"FD{order}JUMP{count}", 0, False, 1, order, is_among(scale, "LOG Y.* T.* 1"))


def _flag_name(par: Par, flag: str) -> str:
    """Return a flag's name for matching. Only tempo2 tells -B from -b."""
    return flag if par.author is Author.TEMPO2 else flag.lower()


def _rows_by_flag(par: Par, toas: list[Toa]) -> dict[tuple[str, str], list[int]]:
    rows: dict[tuple[str, str], list[int]] = {}
    for row, toa in enumerate(toas):
        for pair in {(_flag_name(par, f"-{flag}"), value) for flag, value in toa.flags}:
            rows.setdefault(pair, []).append(row)
    return rows


def _chosen(
    par: Par, line: Line, toas: list[Toa], flagged: dict[tuple[str, str], list[int]]
) -> list[int]:
    selector, word = line.words[:2]
    if selector.upper() == "NAME":
        return [row for row, toa in enumerate(toas) if word in toa.name]
    if selector.upper() in ("MJD", "FREQ"):
        low, high = float(line.exact(1)), float(line.exact(2))
        values = (toa.day if selector.upper() == "MJD" else toa.radio_mhz for toa in toas)
        return [row for row, value in enumerate(values) if low <= value < high]
    return flagged.get((_flag_name(par, selector), word), [])
