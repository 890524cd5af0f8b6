"""One pulsar's par and tim files, rewritten in memory as all that a worker needs to time it."""

import math
from dataclasses import dataclass, replace
from typing import Any

from pta_ringdown.errors import InputError
from pta_ringdown.formats.noise.spellings import WHITE
from pta_ringdown.formats.noise.text import read_noise_text
from pta_ringdown.formats.par_tim import known
from pta_ringdown.formats.par_tim.arrivals import Arrivals, arrivals_of
from pta_ringdown.formats.par_tim.known import Use, is_among, use_of
from pta_ringdown.formats.par_tim.layout import TimingFiles
from pta_ringdown.formats.par_tim.lines import number
from pta_ringdown.formats.par_tim.model_lines import as_lines, model_parameters
from pta_ringdown.formats.par_tim.orbit import Binary, binary_of
from pta_ringdown.formats.par_tim.par import Author, Line, Par, read_par
from pta_ringdown.formats.par_tim.par_terms import terms_of
from pta_ringdown.formats.par_tim.settings import settings_of
from pta_ringdown.formats.par_tim.terms import Term
from pta_ringdown.formats.par_tim.tim import read_tim
from pta_ringdown.formats.pulsar_names import short_list

_FIT_RECORDS = {"NTOA": "ntoa", "TRES": "tres_us", "CHI2R": "chi2r"}


@dataclass(frozen=True)
class Job:
    """All that a pulsar's feather file depends on, but for the clocks and the software."""

    name: str
    author: str  # the name of an `Author`
    par: str  # what PINT computes, with no UNITS, EPHEM or CLK
    overrides: dict[str, float]  # values that are set once PINT has read `par`
    tempo2_orbit: bool
    terms: list[Term]
    arrivals: Arrivals
    time_scales: list[str]  # the likelier first, if the par file names none
    dilated: bool  # whether radio frequencies are taken to the barycentric time scale
    ephemeris: str
    clock: str
    stated_fit: dict[str, float]  # the par file's record of its last fit
    white_noise: dict[str, float]  # which that fit included

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Job":
        """Rebuild a job from its fields, after JSON has turned the named tuples into lists."""
        terms = [Term(*term) for term in fields["terms"]]
        return replace(cls(**fields), terms=terms, arrivals=Arrivals(*fields["arrivals"]))


def prepare(files: TimingFiles) -> tuple[Job, list[str]]:
    """Return the job, and what the user should know of how the files were read."""
    if files.fault:
        raise InputError(files.fault)
    par, tim = read_par(files.par), read_tim(files.tim)
    settings = settings_of(par)
    # PINT's own orbits need no translation, and its further parameters are left to it.
    own_orbit = par.author is Author.PINT and par.word("BINARY") != "T2"
    binary = Binary("", {}, {}) if own_orbit else binary_of(par)
    parameters = model_parameters(par, settings) | binary.parameters
    lines = ["PSR pulsar", *as_lines(parameters), *[f"BINARY {binary.name}"] * bool(binary.name)]
    switches = ["PLANET_SHAPIRO", "CORRECT_TROPOSPHERE", *["ECL"] * ("ELONG" in parameters)]
    lines += [f"{key} {settings[key]}" for key in switches]
    lines += [" ".join([x.written, *x.words]) for x in _left_to_pint(par, own_orbit)]
    arrivals = arrivals_of(par, tim)
    either = ["TCB", "TDB"] if par.author is Author.TEMPO2 else ["TDB", "TCB"]
    job = Job(
        name=files.name,
        author=par.author.name,
        par="\n".join([*lines, ""]),
        overrides=binary.overrides,
        tempo2_orbit=bool(binary.name),
        terms=terms_of(par, tim),
        arrivals=arrivals,
        time_scales=[settings["UNITS"]] if "UNITS" in settings else either,
        dilated=settings["DILATEFREQ"] == "Y",
        ephemeris=par.word("EPHEM"),
        clock=settings["CLK"],
        stated_fit=_stated_fit(par),
        white_noise={k: v for k, v in read_noise_text(files.par)[1] if WHITE.fullmatch(k)},
    )
    return job, [*filter(None, [files.note]), *par.notes, *tim.notes]


def _left_to_pint(par: Par, own_orbit: bool) -> list[Line]:
    """Return the further lines of a file that PINT wrote. Of any other file, name them."""
    further = [line for line in par.lines if use_of(line.key) is None]
    if par.number("SWM"):  # the two programs number their models of the solar wind differently
        further += par.matching("SWM SWP")
    if par.author is Author.PINT:
        chromatic = any(is_among(line.key, r"CM\w*") for line in further)
        further += par.matching("TNCHROMIDX") if chromatic else []
        return further + (par.matching(known.PARAMETERS[Use.ORBIT]) if own_orbit else [])
    if names := list(dict.fromkeys(line.written for line in further)):
        par.notes.append(
            "these lines of the par file are not applied, and could change the residuals: "
            f"{short_list(names)}."
        )
    return []


def _stated_fit(par: Par) -> dict[str, float]:
    stated = {ours: number(par.word(key)) for key, ours in _FIT_RECORDS.items()}
    return {key: value for key, value in stated.items() if 0 < value < math.inf}
