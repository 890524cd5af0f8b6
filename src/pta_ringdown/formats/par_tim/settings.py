"""The settings under which a par file is read: what it states, and its author's defaults."""

from pta_ringdown.formats.par_tim import known
from pta_ringdown.formats.par_tim.known import is_among
from pta_ringdown.formats.par_tim.lines import number
from pta_ringdown.formats.par_tim.par import Author, Par

_SWITCHES = ("PLANET_SHAPIRO", "CORRECT_TROPOSPHERE", "DILATEFREQ")
_VERSIONS = {"2": 2, "TEMPO1": 2, "5": 5, "TEMPO2": 5}


def settings_of(par: Par) -> dict[str, str]:
    """Return a value for each key of the defaults, and for UNITS if that is settled."""
    defaults = known.PINT_DEFAULTS if par.author is Author.PINT else known.TEMPO2_DEFAULTS
    if par.author is Author.TEMPO2:
        defaults = defaults | (known.TEMPO1_DEFAULTS if "TEMPO1" in par.last else {})
    stated = {
        key: _stated(par, key) for key in (*defaults, "UNITS", "T2CMETHOD") if key in par.last
    }
    if par.author is Author.UNSTATED:
        _note_defaults(par, [key for key in defaults if key not in stated])
    settings = defaults | stated
    if "EPHVER" in par.last and par.word("EPHVER") not in _VERSIONS:
        raise par.last["EPHVER"].refusal("It must be 5 for tempo2, or 2 for tempo.")
    if _VERSIONS.get(par.word("EPHVER")) == 2:
        settings |= known.EPHVER2_VALUES
        par.notes += [
            f"with EPHVER 2 tempo2 takes {key} {forced} in place of the par file's, and so do we."
            for key, forced in known.EPHVER2_VALUES.items()
            if stated.get(key, forced) != forced and number(stated[key]) != number(forced)
        ]
    if settings.get("T2CMETHOD") == "TEMPO":
        par.notes.append(
            "the Earth's rotation follows IAU 2000 and not tempo's older model (T2CMETHOD TEMPO), "
            "which can move residuals by 0.1 µs."
        )
    if settings["CLK"] == "TT(BIPM)" and par.author is Author.TEMPO2:
        par.notes.append("CLK TT(BIPM) is read as its latest version, where tempo2 takes TT(TAI).")
    if par.number("IPM", 1) == 0:
        settings["NE_SW"] = "0"
    return settings


def _stated(par: Par, key: str) -> str:
    word = par.word(key)
    if key in _SWITCHES:
        # tempo2 looks at the first letter only, so its own -1 means no.
        return "Y" if word[0] in ("1YT" if par.author is Author.PINT else "1Y") else "N"
    if key == "NE_SW":
        return str(par.last[key].value)
    if key == "UNITS":
        if word not in known.TIME_SCALES:
            raise par.last[key].refusal("It must be TCB or TDB.")
        return known.TIME_SCALES[word]
    if key == "ECL" and not is_among(word, known.OBLIQUITIES):
        raise par.last[key].refusal("Give IERS2010 or IERS2003.")
    return word


def _note_defaults(par: Par, absent: list[str]) -> None:
    """Name the defaults that matter, as a file for tempo or PINT would mean others."""
    # The obliquity and the dilation only shift the position and the dispersion measure.
    if absent := [key for key in absent if key not in ("ECL", "DILATEFREQ")]:
        taken = ", ".join(f"{key} {known.TEMPO2_DEFAULTS[key]}" for key in absent)
        par.notes.append(
            f"the par file has no EPHVER line, and takes tempo2's defaults: {taken}. "
            "If it was made for PINT or tempo, state the values."
        )
