"""A simulated array has the pulsars, the schedule and the noise that its description asks for."""

import json

import numpy as np
import pytest
from helpers import objects, release, write_release

from pta_ringdown import InputError, InputWarning, Merger, MergerView, read_data
from pta_ringdown.formats.tables.catalog import read_catalog, write_catalog
from pta_ringdown.formats.tables.residual_table import write_residual_table
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.simulate.continuation import continued
from pta_ringdown.study.study import load_study

CATALOG = """\
name,ra_deg,dec_deg,d,P0,sigma_ns,red_log10_A,red_gamma,cadence_days,first_mjd,last_mjd,telescope
A,10,20,0.1,0.003,50,-14,4,7,,,FAST
B,50,30,0.2,0.004,,,,,60700,,FAST
C,90,-40,0.3,0.005,200,,,28,,61000,SKA
D,130,10,0.4,0.8,,,,,,,
E,170,40,0.5,,,-13.5,,,,,SKA
"""


def design_of(tmp_path, pulsars=5, text=CATALOG, cuts=None, **changes):
    (path := tmp_path / "catalog.csv").write_text(text)
    catalog = {"file": str(path), **(cuts or {})}
    return load_study(catalog=catalog, array={"pulsars": pulsars}, **changes).design


def test_each_pulsar_has_its_own_values_and_the_config_s_where_it_has_none(tmp_path):
    design = design_of(tmp_path, schedule={"jitter_scale_days": 0})
    a, b, c, d, e = design.base_array.pulsars
    assert [x.sigma_s[0] for x in (a, b, c)] == pytest.approx([5e-8, 1e-7, 2e-7])
    assert [np.diff(x.mjd).mean() for x in (a, b, c)] == pytest.approx([7, 14, 28])
    assert 60700 <= b.mjd[0] < 60728 and 60944 < c.mjd[-1] <= 61000 and d.mjd.size == 130
    laws = [x.noise.processes.get("red") for x in (a, b, e)]
    assert [x and (x.log10_amplitude, x.gamma) for x in laws] == [(-14, 4), None, (-13.5, 3)]
    assert [x.observed.backends[0] for x in (a, c, d)] == ["FAST", "SKA", ""]
    assert not design.is_plain


def test_the_workflow_s_stages_keep_those_values(tmp_path):
    design = design_of(tmp_path, noise={"sigma_spread_dex": 0.3, "red_log10_amplitude": -14.2})
    write_catalog(design.select_pulsars(), tmp_path / "chosen.csv")
    write_residual_table(design.observe(read_catalog(tmp_path / "chosen.csv")), tmp_path / "t.csv")
    staged, direct = design.read_stage(str(tmp_path / "t.csv")), design.base_array
    series = np.sin(direct.mjd / 200)
    assert np.array_equal(staged.mjd, direct.mjd) and staged.sigma_s[0] == pytest.approx(5e-8)
    assert staged.whiten(series) == pytest.approx(direct.whiten(series))


def test_the_cuts_come_before_the_choice_of_the_nearest(tmp_path):
    cuts = {"dec_deg": [-14, 66], "period_ms": [0, 30]}
    assert design_of(tmp_path, 2, cuts=cuts).base_array.names == ["A", "B"]
    assert design_of(tmp_path, 3, cuts={"dec_deg": [-14, 66]}).base_array.names == ["A", "B", "D"]
    with pytest.raises(InputError, match="has 2 pulsars, too few"):
        design_of(tmp_path, 3, cuts=cuts).select_pulsars()
    with pytest.raises(InputError, match="no periods"):
        load_study(catalog={"period_ms": [0, 30]}).design.select_pulsars()


def test_an_impossible_value_is_refused_and_a_doubtful_column_or_idle_pulsar_is_named(tmp_path):
    with pytest.raises(InputError, match="line 2: red_log10_amplitude is 14"):
        design_of(tmp_path, text=CATALOG.replace("-14,", "14,")).select_pulsars()
    with pytest.warns(InputWarning) as caught:
        data = design_of(tmp_path, text=CATALOG.replace("sigma_ns", "sigma")).base_array
    assert "sigma" in str(caught[0].message) and set(data.sigma_s) == {1e-7}
    with pytest.warns(InputWarning, match="B: left out"):
        data = design_of(tmp_path, text=CATALOG.replace("60700", "70000")).base_array
    assert data.names == list("ACDE")


def test_synchronous_pulsars_share_their_times_and_a_session_lasts_under_half_a_day(tmp_path):
    together = load_study(array={"pulsars": 4}, schedule={"kind": "synchronous"}).design.base_array
    assert together.distinct_mjd.size == 130 and np.diff(together.distinct_mjd).std() > 0.3

    text = "name,ra_deg,dec_deg,d,telescope\nA,1,2,1,X\nB,3,4,2,Y\nC,5,6,3,X\nD,7,8,4,Y\n"
    data = design_of(tmp_path, 4, text, schedule={"kind": "sessions"}).base_array
    a, b, c, d = data.split(data.mjd)
    assert c - a == pytest.approx(0.2) and d - b == pytest.approx(0.2)
    assert np.median(b - a) == pytest.approx(7, abs=0.3) and np.std(b - a) > 0.3


def test_pulsars_with_no_telescope_are_dealt_out_to_the_schedule_s_telescopes():
    schedule = {"kind": "sessions", "telescopes": 2, "jitter_scale_days": 0}
    data = load_study(array={"pulsars": 4}, schedule=schedule).design.base_array
    assert np.sort(data.mjd)[:5] - 60000 == pytest.approx([0, 0.2, 7, 7.2, 14])


def snr_in(data, merger_mjd, mass_msun=2e10):
    merger = Merger(110, 35, mass_msun, 1, 0, 0, merger_mjd)
    return MergerInjection(merger, MergerView(100, 0.5, 0.4, 0.8)).snr(data)


def test_continued_pulsars_keep_their_sensitivity_and_their_cadence():
    data = read_data(objects(release(4, pulsars=6, epochs=60)), common_noise=True)
    same, longer = (continued(data, data.mjd.max() + days) for days in (0, 1400))
    for mass_msun in (5e9, 2e10):
        assert snr_in(same, 60500, mass_msun) == pytest.approx(
            snr_in(data, 60500, mass_msun), rel=0.15
        )
    assert longer.mjd.size == pytest.approx(3 * same.mjd.size, rel=0.03)
    assert longer.common_correlation == "hellings-downs" and not longer.residual_s.any()
    with pytest.raises(InputError, match="cannot be continued to 60000"):
        continued(data, 60000)


def test_simulate_writes_continued_data_with_new_pulsars_beside_them(run, tmp_path):
    write_release(tmp_path / "release", release(4, pulsars=3))
    options = "--array-size", "2", "-o", "a.csv", "--save-noise", "a.json", "--snr", "0"
    assert run("simulate", "release", "--until-mjd", "62000", *options)[0] == 0
    with pytest.warns(InputWarning, match="has no values for P"):  # the new ones are white
        data = read_data(tmp_path / "a.csv", noise=tmp_path / "a.json", timing_model=True)
    assert [x.mjd.min() > 60600 for x in data.pulsars] == [False] * 3 + [True] * 2
    assert all(61850 < x.mjd.max() <= 62007 for x in data.pulsars)
    assert len(json.loads((tmp_path / "a.json").read_text())) == 3 * 3
    chi_square, freedom = np.sum([x.chi_square() for x in data.pulsars], axis=0)
    assert chi_square == pytest.approx(freedom, abs=4 * np.sqrt(2 * freedom))


def test_a_ringdown_can_be_given_a_distance(run):
    """The paper's Source 1 has an SNR of 10 at the 64 Mpc of docs/results.md."""
    status, _, said = run("simulate", "--distance-mpc", "64", "-o", "a.csv")
    assert status == 0 and float(said.split()[2]) == pytest.approx(10, rel=0.02)
    assert "a black hole can have" in run("simulate", "--distance-mpc", "64", "--tau-days", "1")[0]
