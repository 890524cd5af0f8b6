"""A candidate in parts of its data, in releases that disagree, and in other data."""

import json

import numpy as np
import pytest
from helpers import ORIENTATION, POINT, objects, release, telescopes
from scipy import stats

from pta_ringdown import (
    Burst,
    BurstAmplitude,
    InputError,
    InputWarning,
    Merger,
    MergerView,
    SearchRanges,
    add_noise,
    candidates,
    fit_at,
    follow_up,
    fstat,
    inject,
    load_result,
    read_data,
    write_residual_table,
)
from pta_ringdown.inference.detection.layout import Layout
from pta_ringdown.inference.detection.releases import release_test
from pta_ringdown.signals.memory.model import BurstInjection
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.ringdown.injection import RingdownInjection

NARROW = SearchRanges(frequency_hz=(3e-7, 5e-7), tau_days=(20, 40))
SOURCES = {
    "ringdown": RingdownInjection(POINT, ORIENTATION),
    "merger": MergerInjection(
        Merger(110, 35, 2e10, 1, 0, 0, 60700), MergerView(1, 0.5, 0.4, 0.8), False, False
    ),
    "memory": BurstInjection(Burst(110, 35, 60700), BurstAmplitude(1, 0.4).amplitudes),
}


def two_arrays(seed=1):
    return [read_data(x, timing_model=True, common_noise=True) for x in telescopes(seed, pulsars=8)]


def test_each_part_has_the_f_of_that_cut_and_without_noise_the_predicted_one():
    quiet = read_data(objects(release(3, pulsars=5)))
    data = inject(quiet, POINT, ORIENTATION, snr=15)
    (best,) = candidates(data, ranges=NARROW, count=1, trials=0)
    parts = {x["name"]: x for own in best.tests["parts"].values() for x in own}
    cuts = {"B_1": {"backends": "B_1"}, "1 to 2 GHz": {"radio_range_mhz": (1000, 2000)}}
    for name, cut in (cuts | {"J0002+00": {"pulsars": "J0002+00"}}).items():
        part = read_data(data, **cut)
        assert parts[name]["toas"] == part.mjd.size
        assert parts[name]["fstat"] == pytest.approx(fstat(part, best.fit.point), rel=0.02)
    assert follow_up(data, best).verdict == "same_data"
    pure = data.with_residuals(data.residual_s - quiet.residual_s)
    table = follow_up(pure, fit_at(pure, POINT)).to_dataframe()
    assert set(table["kind"]) == {"backend", "band", "pulsar"}
    assert table["fstat"].to_numpy() == pytest.approx(table["predicted_fstat"].to_numpy())


@pytest.mark.parametrize("signal", SOURCES)
def test_other_data_confirm_a_real_event_and_rule_out_one_that_they_lack(signal):
    first, second = two_arrays()
    loud, faint = (SOURCES[signal].at_snr(first, snr) for snr in (25, 2))
    found = fit_at(loud.added_to(first), loud.point)
    real = follow_up(loud.added_to(second), found)
    assert real.verdict == "confirmed"
    assert np.sqrt(2 * real.predicted_fstat) == pytest.approx(loud.snr(second), rel=0.15)
    assert follow_up(second, found).verdict == "ruled_out"
    assert follow_up(loud.added_to(first), found).verdict == "same_data"
    assert follow_up(second, fit_at(faint.added_to(first), faint.point)).verdict == "undecided"


@pytest.mark.parametrize("signal", SOURCES)
def test_the_releases_of_a_real_signal_differ_by_a_chi_square(signal, monkeypatch):
    monkeypatch.setattr("pta_ringdown.inference.detection.releases._SPREAD", 0)
    data, rng = read_data(two_arrays()), np.random.default_rng(0)
    pure = SOURCES[signal].at_snr(data, 15).added_to(data.with_residuals(0 * data.mjd))
    tests = [
        release_test(Layout(data), add_noise(pure, rng), SOURCES[signal].point) for _ in range(200)
    ]
    assert {x.freedom for x in tests} == {1}
    assert stats.kstest([x.chi_square for x in tests], stats.chi2(1).cdf).pvalue > 0.001


def test_a_small_difference_of_releases_does_not_veto_a_loud_signal():
    first, second = two_arrays()
    loud, less = (SOURCES["memory"].at_snr(first, snr) for snr in (100, 75))
    with pytest.warns(InputWarning, match="The releases disagree"):
        data = read_data([loud.added_to(first), less.added_to(second)])
    assert not release_test(Layout(data), data, loud.point).fails


def test_a_ringdown_in_one_release_alone_is_vetoed_and_the_page_says_so(tmp_path):
    first, second = two_arrays()
    source = SOURCES["ringdown"].at_snr(first, 15)
    lists = [
        candidates(read_data([source.added_to(first), other]), ranges=NARROW, count=2, trials=0)
        for other in (source.added_to(second), second)
    ]
    real, false = (max(one, key=lambda x: x.fit.fstat) for one in lists)
    assert not real.vetoes and "releases_disagree" in false.vetoes
    shows, lacks = false.tests["parts"]["release"]
    assert shows["fstat"] > 1.5 * shows["predicted_fstat"]
    assert lacks["fstat"] < lacks["predicted_fstat"] / 2
    lists[1].write_page(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "another that should show it does not" in page and "predicted F" in page


def test_the_commands_take_a_candidate_by_its_rank(run, tmp_path):
    first, second = telescopes(1, pulsars=8)
    later = RingdownInjection(type(POINT)(250, -20, 4e-7, 30, 61000.3), ORIENTATION).at_snr(
        first, 18
    )
    both = later.added_to(SOURCES["ringdown"].at_snr(first, 30).added_to(first))
    write_residual_table(both, "first.csv")
    write_residual_table(later.added_to(second), "second.csv")
    candidates(both, ranges=NARROW, count=2, trials=0).save("list.json")

    assert "rule the event out" in run("fstat", "second.csv", "--candidate=list.json")[1]
    status, out, _ = run(
        "fstat", "second.csv", "--candidate=list.json", "--rank=2", "--json", "--plot=f.png"
    )
    (tmp_path / "follow.json").write_text(out)
    assert (
        status == 0
        and load_result("follow.json").verdict == json.loads(out)["verdict"] == "confirmed"
    )

    narrow = "--frequency-range-hz", "3e-7", "5e-7", "--tau-range-days", "20", "40", "--samples=200"
    _, out, err = run(
        "posterior", "first.csv", "--candidate=list.json", "--rank=2", *narrow, "--json"
    )
    assert json.loads(out)["t0_mjd"] == pytest.approx(61000, abs=10) and "louder" not in err
    wide = "--t0-range-mjd", "60000", "61300"
    assert (
        "louder event"
        in run("posterior", "first.csv", "--candidate=list.json", "--rank=2", *narrow, *wide)[2]
    )

    for options, cause in {
        "--rank=3": "no candidate 3, since the result has 2",
        "--ra-deg=3": "either --candidate or --ra-deg",
        "--signal=merger": "has --signal ringdown",
    }.items():
        assert cause in run("fstat", "second.csv", "--candidate=list.json", options)[0]


def test_a_result_without_a_fit_is_refused():
    with pytest.raises(InputError, match="no candidate and no fit"):
        follow_up(telescopes(1)[0], "list.json")
