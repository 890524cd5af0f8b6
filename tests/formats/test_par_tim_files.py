"""Pairing and reading par and tim files, which takes no PINT."""

import pytest

from pta_ringdown import InputError
from pta_ringdown.formats.par_tim import TimingFiles, find_timing_files
from pta_ringdown.formats.par_tim.clocks import own_clock_files
from pta_ringdown.formats.par_tim.job import prepare
from pta_ringdown.formats.par_tim.tim import read_tim

A, B = "J0101+0101", "B0202-02"
MODEL = "RAJ 01:01\nDECJ 01:01\nF0 100 1\nPEPOCH 55000\n"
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
        ([f"{A}.par", f"{A}.tim", f"{B}.tim"], f"{B}.tim: it has no par file"),
        ([f"{A}.par", f"{A}_a.tim", f"{A}_b.tim"], "could go with"),
        ([f"{A}.gls.par", f"{A}.t2.par", f"{A}.tim"], "also has the par file"),
    ],
)
def test_unpaired_and_ambiguous_files(tmp_path, names, cause):
    lay_out(tmp_path, dict.fromkeys(names, f"PSRJ {A}"))
    with pytest.raises(InputError, match=cause):
        find_timing_files(tmp_path)


def test_a_release_brings_its_own_clock_files_only(tmp_path):
    lay_out(tmp_path, dict.fromkeys(["release/clockfiles/own.clk", "clock/other.clk"], ""))
    for par in ("release/a.par", "release/par/a.par", f"release/{A}/a.par"):
        assert list(own_clock_files(tmp_path / par)) == ["own.clk"]


def test_commands_hold_within_their_own_file(tmp_path):
    inner = f"FORMAT 1\n{TOA}\nTIME -1\nEFAC 2\n{TOA} -to 0.25 -addsat 3\nEND\n{TOA}"
    outer = f"TIME 10\nINCLUDE tims/in.tim\n{TOA}\nSKIP\nTIME 5\n{TOA}\nNOSKIP\nEMAX 1\n{TOA}"
    lay_out(tmp_path, {"tims/in.tim": inner, "out.tim": outer})
    toas = read_tim(tmp_path / "out.tim").toas
    assert [(toa.offset_s, toa.error_us) for toa in toas] == [(0, 1.5), (2.25, 3), (10, 1.5)]


def test_comments_and_names_that_look_like_commands(tmp_path):
    lines = [f"{mark}{TOA}" for mark in ("C ", " C ", "c ", "#", "I ", "C", "time_", "end", " C")]
    lay_out(tmp_path, {"a.tim": "\n".join(lines)})
    tim = read_tim(tmp_path / "a.tim")
    assert [toa.name for toa in tim.toas] == ["time_x", "endx", "Cx"]
    assert "1 TOAs of a.tim start with C" in tim.notes[0]


def test_the_fixed_formats_of_tempo(tmp_path):
    princeton = f"{'3':15}{1410.5:9}{'55000.1234567890123':20}{2.5:9}"
    parkes = f" {'name':24}{1410.5:9}{'  55000.1234567890123':21}{0.25:8}{2.5:8}{'7':>9}"
    lay_out(tmp_path, {"a.tim": f"{princeton}\n{parkes}\n"})
    toas = read_tim(tmp_path / "a.tim").toas
    assert {(t.radio_mhz, t.mjd, t.error_us) for t in toas} == {
        (1410.5, "55000.1234567890123", 2.5)
    }
    assert [(toa.site, toa.offset_turns) for toa in toas] == [("3", 0), ("7", 0.25)]


def test_flags_keep_their_case_and_may_lack_a_value(tmp_path):
    job, _ = job_of(tmp_path, tim=f"{TOA} -B 20CM -bare -dm -1.5\n{TOA} -B 10CM")
    assert job.flags == {"B": ["20CM", "10CM"], "bare": ["", ""], "dm": ["-1.5", ""]}


@pytest.mark.parametrize(
    "lines",
    [
        "T2EFAC -f a 1.1\nECORR -f a 0.1\nTNRedAmp -14\nRNAMP 0.1D-1\nTNEF -group a 1",
        "F0 100.0\nTRACK -2\nJUMP -f absent 0 1\nSTART 56000",
    ],
)
def test_lines_that_change_nothing(tmp_path, lines):
    assert job_of(tmp_path, lines) == job_of(tmp_path)


def test_a_repeated_value_and_a_range_of_dates_are_reported(tmp_path):
    tim = f"{TOA}\n{TOA.replace('55000', '56000')}"
    job, notes = job_of(tmp_path, "NE_SW 4\nSOLARN0 7\nFINISH 55500 1", tim)
    assert "NE_SW 7\n" in job.par and "56000" not in job.tim
    assert "NE_SW more than once" in notes[0] and "1 TOAs lie outside" in notes[1]


@pytest.mark.parametrize(
    ("par", "tim", "cause"),
    [
        ("", "", "a.tim: it has no TOAs"),
        ("", "x 1400 55000.12", "line 2: this is not a whole TOA"),
        ("", TOA.replace("1.5", "0"), "line 2: the error is not above 0"),
        ("", TOA.replace("1.5", "nan"), "line 2: the error is 'nan'"),
        ("", "INCLUDE gone.tim", "line 2: the included file gone.tim is missing"),
        ("", "INCLUDE a.tim", "includes itself"),
        ("UNITS UTC", TOA, "a.par: UNITS is UTC"),
    ],
)
def test_bad_files_are_named_in_one_line(tmp_path, par, tim, cause):
    with pytest.raises(InputError, match=cause):
        job_of(tmp_path, par, tim)
