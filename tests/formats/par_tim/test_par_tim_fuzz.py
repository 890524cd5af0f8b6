"""Damaged par and tim files give a job or one line of error, and nothing else."""

import json
import random
import re
import tomllib
import warnings
from pathlib import Path

from pta_ringdown import InputError
from pta_ringdown.formats.par_tim import find_timing_files
from pta_ringdown.formats.par_tim.job import prepare

STORED = tomllib.loads(Path(__file__).with_name("tempo2_cases.toml").read_text())
PARS = [
    ["PSRJ J0707+2121", "TNEF -be A 2", "TNGlobalEQ -7", "EFAC MJD 1 2 3", "TRACK -2", "NTOA 3"]
    + [line for line in STORED["base"] if line.split()[0] not in case.get("without", [])]
    + case.get("par", [])
    for case in STORED["cases"].values()
]
TIM = [
    *["FORMAT 1", "a 1400 55000.5 1 pks -be A -pn 1 -pnadd 1", "TIME 1", "EFAC 2", "PHASE 1"],
    *["JUMP", "b 430 56000.5 2 pks -be B -pn 9 -dm 23 -padd 0.1", "JUMP", "T2EQUAD -be A 1"],
    *["INFO 2", "GLOBAL_EFAC 2", f"{'7':15}{1410.5:9}{'55000.1234567890123':20}{2.5:9}{0.1:25}"],
]
WORDS = [
    *["", "0", "-0", "-1", "1", "2", "nan", "inf", "1e308", "-1e308", "1e999", "1e-999", "1D2"],
    *["9" * 400, "1,5", "١٢", "²", "\0", "\x85", "#", "C", "-", "--", "-to", "KIN", "99:99", "T2"],
    *["INCLUDE", "INCLUDE a.tim", "INCLUDE .", "SKIP", "END", "JUMP", "MJD", "TEL", "PHASE", "F0"],
    *["CLOCK", "FB99", "DMMODEL", "WAVE1", "START", "BINARY", "UNITS", "EPHVER", "TEMPO1", "\n"],
]


def damaged(lines, draw):
    lines = [re.split("( +)", line) for line in lines]
    for _ in range(draw.randint(1, 3)):
        words = draw.choice(lines)
        at = draw.randrange(len(words))
        match draw.randrange(5):
            case 0:
                del words[at + 1 :]
            case 1:
                words[:] = draw.choice(lines)
            case 2:
                words[at] = words[at][: draw.randrange(4)] + draw.choice(WORDS)
            case _:
                words[at] = draw.choice(WORDS)
    return "\n".join(map("".join, lines))


def outcome(folder, seed):
    draw = random.Random(seed)
    texts = {"a.par": draw.choice(PARS), "a.tim": TIM}
    victim = draw.choice(["a.par", "a.par", "a.tim"])
    for name, lines in texts.items():
        text = damaged(lines, draw) if name == victim else "\n".join(lines)
        (folder / name).write_text(text, encoding="utf-8")
    try:
        with warnings.catch_warnings(action="error"):
            job, notes = prepare(find_timing_files(folder)[0])
    except InputError as error:
        assert str(error).startswith((str(folder), "(1) ")), seed
        return "refused"
    json.dumps(vars(job), allow_nan=False)
    assert not any("\n" in note for note in notes), seed
    return "read"


def test_damaged_files_give_a_job_or_one_line(tmp_path):
    assert {outcome(tmp_path, seed) for seed in range(500)} == {"read", "refused"}
