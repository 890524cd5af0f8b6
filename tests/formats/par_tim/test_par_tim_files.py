"""Pairing and reading par and tim files, which takes no PINT."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pta_ringdown import InputError
from pta_ringdown.data.array import Pulsar
from pta_ringdown.data.observations import Observations
from pta_ringdown.formats.noise.recipe import NoiseRecipe
from pta_ringdown.formats.par_tim import TimingFiles, find_timing_files
from pta_ringdown.formats.par_tim.clocks import own_clock_files
from pta_ringdown.formats.par_tim.job import prepare
from pta_ringdown.formats.par_tim.tim import read_tim

A, B = "J0101+0101", "B0202-02"
MODEL = "EPHVER 5\nRAJ 01:01\nDECJ 01:01\nF0 100 1\nPEPOCH 55000\n"
TOA = "x 1400 55000.1234567890123456 1.5 pks"


def lay_out(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")


def job_of(root, par="", tim=TOA):
    lay_out(root, {"a.par": f"PSRJ {A}\n{MODEL}{par}", "a.tim": f"FORMAT 1\n{tim}"})
    return prepare(TimingFiles(A, root / "a.par", root / "a.tim"))


@pytest.mark.parametrize(
    ("par", "tim"),
    [
        ("{}.par", "{}.tim"),
        ("{0}/{0}.par", "{0}/{0}_all.tim"),
        ("par/{}_PINT_20220305.nb.par", "tim/{}_PINT_20220301.nb.tim"),
        ("par/{}_9yv1.gls.par", "tim/{}_9yv1.tim"),
    ],
)
def test_layouts(tmp_path, par, tim):
    right = [TimingFiles(n, tmp_path / par.format(n), tmp_path / tim.format(n)) for n in (B, A)]
    for files in right:
        part = files.tim.with_name(f"{files.name}_part.tim")
        texts = {files.par: f"PSR {files.name}", files.tim: f"INCLUDE {part.name}", part: TOA}
        lay_out(tmp_path, texts | {files.tim.parent / "tims/unused.tim": TOA})
    assert find_timing_files(tmp_path) == right
    assert find_timing_files(right[0].par) == find_timing_files(right[0].tim) == right[:1]
    assert right[0] in find_timing_files(right[0].par.parent)


def test_a_lone_pair_needs_no_common_name_and_other_files_give_nothing(tmp_path):
    lay_out(tmp_path, {"a.csv": "", "sub/best.par": f"PSRJ {A}", "sub/all.tim": TOA})
    assert [files.name for files in find_timing_files(tmp_path / "sub")] == [A]
    assert not any(find_timing_files(tmp_path / name) for name in ("", "a.csv", "absent.par"))


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ([f"{A}.par"], "no tim file"),
        ([f"{A}.par", f"{B}.tim"], "no tim file"),
        ([f"{A}.par", f"{A}_a.tim", f"{A}_b.tim"], "could go with"),
        ([f"{A}.gls.par", f"{A}.t2.par", f"{A}.tim"], "also has the par file"),
    ],
)
def test_unpaired_and_ambiguous_files(tmp_path, names, cause):
    lay_out(tmp_path, dict.fromkeys(names, f"PSRJ {A}"))
    with pytest.raises(InputError, match=cause):
        find_timing_files(tmp_path)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({f"{B}.tim": TOA}, "no par file"),
        ({f"{B}.par": f"PSR {B}"}, "no tim file"),
        ({f"{B}.par": "\0\0", f"{B}.tim": "\0\0"}, "not a text file"),
        ({f"{B}.a.par": f"PSR {B}", f"{B}.b.par": f"PSR {B}", f"{B}.tim": TOA}, "also has the par"),
    ],
)
def test_one_pulsars_fault_waits_until_it_is_chosen(tmp_path, files, cause):
    lay_out(tmp_path, files | {f"{A}.par": f"PSRJ {A}\n{MODEL}", f"{A}.tim": TOA})
    bad, good = find_timing_files(tmp_path)
    assert (bad.name, prepare(good)[0].name) == (B, A)
    with pytest.raises(InputError, match=cause):
        prepare(bad)


def test_of_two_par_files_the_one_with_the_plain_name_is_read(tmp_path):
    lay_out(
        tmp_path, dict.fromkeys([f"{A}.par", "old.par"], f"PSRJ {A}\n{MODEL}") | {f"{A}.tim": TOA}
    )
    (files,) = find_timing_files(tmp_path)
    assert prepare(files)[1] == [f"{A}.par is read, and not old.par."]


def test_a_release_brings_its_own_clock_files_only(tmp_path):
    lay_out(tmp_path, dict.fromkeys(["release/clockfiles/own.clk", "clock/other.clk"], ""))
    for par in ("release/a.par", "release/par/a.par", f"release/DR2new+/{A}/a.par"):
        assert list(own_clock_files(tmp_path / par)) == ["own.clk"]


def test_commands_hold_within_their_own_file(tmp_path):
    inner = f"FORMAT 1\n{TOA}\nTIME -1\nEFAC 2\n{TOA} -to 0.25 -addsat 3\nEND\n{TOA}"
    outer = f"TIME 10\nINCLUDE tims/in.tim\n{TOA}\nSKIP\nTIME 5\n{TOA}\nNOSKIP\nEMAX 1\n{TOA}"
    lay_out(tmp_path, {"tims/in.tim": inner, "out.tim": outer})
    toas = read_tim(tmp_path / "out.tim").toas
    assert [(toa.offsets["clock_s"], toa.error_us) for toa in toas] == [
        (0, 1.5),
        (2.25, 3),
        (10, 1.5),
    ]


@pytest.mark.parametrize(
    ("commands", "errors"),
    [
        ("EQUAD 2\nEFAC 2", [5]),
        ("SIGMA 3\nEFAC 2", [6]),
        ("ESET 3\nEFAC 2", [3]),
        ("EFAC 4\nEMIN 2", [6]),
        ("EMAX 1\nEMAX -1\nEFLOOR 2", [2]),
        ("T2EFAC -f a 2\nT2EQUAD -f a 2\nT2EFAC -f b 7\nGLOBAL_EFAC 3", [15]),
    ],
)
def test_errors_are_rescaled_in_the_order_of_tempo2(tmp_path, commands, errors):
    assert job_of(tmp_path, tim=f"{commands}\n{TOA} -f a")[0].arrivals.error_us == errors


def test_comments_and_names_that_look_like_commands(tmp_path):
    lines = [f"{mark}{TOA}" for mark in ("C ", " C ", "c ", "#", "I ", "C", "time_", "end", " C")]
    lay_out(tmp_path, {"a.tim": "\n".join(lines)})
    tim = read_tim(tmp_path / "a.tim")
    assert [toa.name for toa in tim.toas] == ["time_x", "endx", "Cx"]
    assert "1 TOAs of a.tim start with C" in tim.notes[0]


def test_the_fixed_formats_of_tempo(tmp_path):
    princeton = f"{'3':15}{1410.5:9}{'55000.1234567890123':20}{2.5:9}{0.125:25}"
    parkes = f" {'name':24}{1410.5:9}{'  55000.1234567890123':21}{0.25:8}{2.5:8}{'7':>9}"
    lay_out(tmp_path, {"a.tim": f"{princeton}\n{parkes}\n"})
    toas = read_tim(tmp_path / "a.tim").toas
    assert {(t.radio_mhz, t.mjd, t.error_us) for t in toas} == {
        (1410.5, "55000.1234567890123", 2.5)
    }
    assert [(t.site, t.offsets["turns"], t.offsets["dm"]) for t in toas] == [
        ("3", 0, 0.125),
        ("7", 0.25, 0),
    ]


def test_flags_keep_their_case_and_may_lack_a_value(tmp_path):
    job, _ = job_of(tmp_path, tim=f"{TOA} -B 20CM -bare -dm -1.5\n{TOA} -B 10CM")
    assert job.arrivals.flags == {"B": ["20CM", "10CM"], "bare": ["", ""], "dm": ["-1.5", ""]}


@pytest.mark.parametrize(
    "lines",
    [
        "ECORR -f a 0.1\nTNRedAmp -14\nRNAMP 0.1D-1",
        "F0 100 1\nTRACK -2\nSTART 56000\nPHOFF 0.3\nDMXR1_0002 55000\nDMXF1_0002 430",
    ],
)
def test_lines_that_change_nothing(tmp_path, lines):
    (job, notes), (plain, _) = job_of(tmp_path, lines), job_of(tmp_path)
    assert sorted(job.par.splitlines()) == sorted(plain.par.splitlines()) and not notes
    assert replace(job, par="") == replace(plain, par="")


ORBIT = "PB 2\nA1 3\nT0 55000\n"


@pytest.mark.parametrize(
    ("par", "tim", "said"),
    [
        ("TOFFSET 0 0 0 0 pks 1\nNO_SS_SHAPIRO\nSWM 1", TOA, ": TOFFSET, NO_SS_SHAPIRO, SWM."),
        ("TNShapeletEvent 1 55000 9 2 1e-3", TOA, "residuals: TNShapeletEvent."),
        (f"BINARY T2\n{ORBIT}PB_2 9", TOA, "residuals: PB_2."),
        (f"BINARY BT\n{ORBIT}ECCDOT 1e-14\nDR 0", TOA, "are not applied: ECCDOT."),
        ("DMX_0004 1e-3 1", TOA, "DMX_0004 lacks its range"),
        ("PX", TOA, "PX has no value"),
        ("F0 100", TOA, "F0 more than once"),
        ("TRACK 100", TOA, "TRACK 100 is not applied"),
        ("TRACK -2", f"{TOA} -pn 1\n{TOA}", "only some TOAs have a pulse number"),
        ("T2CMETHOD TEMPO", TOA, "IAU 2000"),
        ("JUMP TEL pks 1e-3 0", TOA, "Check the sign"),
        ("", f"{TOA} -telx 1 -phase 0.1", "residuals: -phase, -telx."),
        ("", f"{TOA}\nDITHER 3", "start with 'DITHER' (first in a.tim, line 3)"),
        ("", f"{TOA} -pp_dm 20 -pp_dme 1e-4", "26% of a ringdown's SNR"),
    ],
)
def test_what_is_not_applied_is_named(tmp_path, par, tim, said):
    (note,) = job_of(tmp_path, par, tim)[1]
    assert said in note


@pytest.mark.parametrize(
    ("mark", "wind", "clock", "warned"),
    [
        ("EPHVER 5", True, "TT(TAI)", False),
        ("UNITS TCB", True, "TT(TAI)", False),
        ("UNITS TDB", True, "TT(TAI)", True),
        ("# PINT_version: 1.0", False, "TT(BIPM)", False),
    ],
)
def test_the_defaults_are_those_of_the_files_author(tmp_path, mark, wind, clock, warned):
    lay_out(tmp_path, {"a.par": f"PSR {A}\n{MODEL.replace('EPHVER 5', mark)}", "a.tim": TOA})
    job, notes = prepare(*find_timing_files(tmp_path))
    assert ("NE_SW 4 " in job.par, job.clock, bool(notes)) == (wind, clock, warned)


def test_only_a_fit_flag_frees_a_parameter(tmp_path):
    ranges = "".join(f"DMXR1_000{n} 5{n}000\nDMXR2_000{n} 5{n}900\n" for n in (1, 3))
    jumps = "JUMP -f a\nJUMP -f b 1e-6\nJUMP -f c 1e-6 1\n"
    job, _ = job_of(tmp_path, f"{ranges}DMX_0001 1e-4 5e-5\nDMX_0003 0 1 5e-5\n{jumps}")
    assert [term.name for term in job.terms if term.fitted] == ["DMX_0003", "JUMP1", "JUMP3"]


def test_pulse_numbers_take_their_additions(tmp_path):
    job, _ = job_of(tmp_path, "TRACK -2", f"{TOA} -pn 0\n{TOA} -pn 7 -pnadd 2\n{TOA} -pn 9")
    assert job.arrivals.pulse_numbers == [0, 9, 11]


@pytest.mark.parametrize(
    ("lines", "sigma_us"),
    [
        ("TNGlobalEF 2\nTNEF -f a 3", [9, 3]),
        ("T2EFAC -f a 2\nTNEF -f a 3\nTNEF -g x 5", [45, 7.5]),
        ("T2EQUAD -f a 1.2\nT2EQUAD -g x 1.6", [2.5, math.hypot(1.5, 1.6)]),
        ("TNGlobalEF 2\nTNGlobalEQ -5.39794\nTNEF -f a 3", [15, 5]),
        ("TNEF -g y 2", [3, 1.5]),  # the first of a flag's two values
    ],
)
def test_every_white_noise_line_that_matches_a_toa_counts(tmp_path, lines, sigma_us):
    job, _ = job_of(tmp_path, lines, f"{TOA} -f a -g y -g x\n{TOA} -f b -g x")
    bare = np.full(2, 1.5e-6)
    seen = Observations(bare, np.array(["a", "b"]), flags=job.arrivals.flags)
    pulsar = Pulsar(A, 0, 0, np.ones(2), np.zeros(2), bare, observations=seen)
    values = NoiseRecipe(pulsar, job.white_noise).by_backend()
    assert 1e6 * NoiseRecipe(pulsar, values).white_sigma_s == pytest.approx(sigma_us)


def test_a_repeated_value_and_a_range_of_dates_are_reported(tmp_path):
    tim = f"{TOA}\n{TOA.replace('55000', '56000')}"
    job, notes = job_of(tmp_path, "NE_SW 4\nSOLARN0 7\nFINISH 55500 1", tim)
    assert "NE_SW 7 " in job.par and len(job.arrivals.mjd) == 1
    assert "SOLARN0 more than once" in notes[0] and "1 TOAs lie outside" in notes[1]


@pytest.mark.parametrize(
    ("par", "tim", "cause"),
    [
        ("", "", "a.tim: it has no TOAs"),
        ("", "x 1400 55000.12", "line 2: this is not a whole TOA"),
        ("", TOA.replace("1.5", "0"), "line 2: the error is not above 0"),
        ("", TOA.replace("1.5", "nan"), "line 2: the error is 'nan'"),
        ("", "INCLUDE gone.tim", "line 2: the included file gone.tim is missing"),
        ("", "INCLUDE a.tim", "includes itself"),
        ("UNITS UTC", TOA, "a.par, line 7: UNITS is 'UTC'"),
        ("SOLARN0 4,5", TOA, "line 7: SOLARN0 is '4,5'"),
        ("DECJ 95:00", TOA, "DECJ is '95:00'"),
        ("PEPOCH 2455000.5", TOA, "Give an MJD"),
        ("PMELONG 3", TOA, "not both"),
        ("JUMP -f", TOA, "JUMP chooses no TOAs"),
        ("PB 2", TOA, "PB needs a BINARY line"),
        (f"BINARY MSS\n{ORBIT}", TOA, "BINARY is 'MSS'"),
        (f"BINARY ELL1\n{ORBIT}", TOA, "needs TASC"),
        (f"BINARY DD\n{ORBIT}E 1.2", TOA, "E is '1.2'"),
    ],
)
def test_bad_files_are_named_in_one_line(tmp_path, par, tim, cause):
    with pytest.raises(InputError, match=cause):
        job_of(tmp_path, par, tim)
