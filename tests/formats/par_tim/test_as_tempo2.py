"""Our residuals beside tempo2's, for each kind of line that PINT alone would read otherwise."""

import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
from pyarrow import feather

from pta_ringdown import read_data
from pta_ringdown.formats.par_tim import TimingFiles, as_feathers, find_timing_files

pytestmark = pytest.mark.xdist_group("pint")

STORED = tomllib.loads(Path(__file__).with_name("tempo2_cases.toml").read_text())
# tempo2 rounds the date of its ephemeris to 40 µs, in which the Earth moves 4 light nanoseconds.
AGREEMENT_S = 4e-9


def written(folder, case):
    own = case.get("par", [])
    replaced = {line.split()[0] for line in own} | set(case.get("without", []))
    par = [line for line in STORED["base"] if line.split()[0] not in replaced] + own
    tim = [
        f"t{at} {(430, 1400, 820)[at % 3]} {mjd} 1 {case.get('site', 'pks')} "
        f"-be {'AABB'[at % 4]} {case.get('after', {}).get(str(at), '')}"
        for at, mjd in enumerate(case["mjd"])
    ]
    (folder / "a.par").write_text("\n".join(["PSRJ J0707+2121", *par]))
    (folder / "a.tim").write_text("\n".join(["FORMAT 1", *tim]))
    return TimingFiles("J0707+2121", folder / "a.par", folder / "a.tim")


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """Each case's feather file. One process converts them all, as PINT is slow to start."""
    clocks = tmp_path_factory.mktemp("corrections")
    for name, text in STORED["clocks"].items():
        (clocks / name).write_text(text)
    found = [written(tmp_path_factory.mktemp("case"), case) for case in STORED["cases"].values()]
    with warnings.catch_warnings(action="ignore"):
        files = as_feathers(found, clocks, 1, lambda share: None)
    return dict(zip(STORED["cases"], map(feather.read_table, files), strict=True))


@pytest.mark.parametrize("name", STORED["cases"])
def test_toas_that_tempo2_finds_exact_have_no_residuals(tables, name):
    table = tables[name]
    assert np.std(table["residuals"].to_numpy()) < AGREEMENT_S
    columns = sum(column.startswith("Mmat_") for column in table.column_names)
    assert columns == STORED["cases"][name].get("columns", 1)


# tempo2's chi-square and degrees of freedom, for the cases that no made-up pulsar above covers.
SHARED_CASES = {
    "barycentric-tcb/data": (55.0, 53),
    "dmmodel/data": (111.7, 116),
    "efac-overlap/global": (107.0, 132),
    "tim-flag-offsets/princeton": (120.1, 132),
}


def test_noisy_toas_have_the_chi_square_of_tempo2(shared):
    clocks, folders = shared("data/releases/clock"), shared("cases/par-tim")
    with warnings.catch_warnings(action="ignore"):
        found = [find_timing_files(folders / name)[0] for name in SHARED_CASES]
        as_feathers(found, clocks, 1, lambda share: None)
        for name, (chi2, dof) in SHARED_CASES.items():
            (pulsar,) = read_data(folders / name, clock_dir=clocks, common_noise=False).pulsars
            assert pulsar.chi_square() == (pytest.approx(chi2, abs=0.3), dof), name
