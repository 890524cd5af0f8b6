"""One list for all signals names the right one, and a loud event's remainder is marked."""

import json
from dataclasses import replace

import pytest
from helpers import ORIENTATION, POINT, white_array

from pta_ringdown import (
    Burst,
    BurstAmplitude,
    InputError,
    Merger,
    MergerRanges,
    MergerView,
    PulsarArray,
    SearchRanges,
    candidates,
    inject,
    inject_merger,
    load_result,
    read_data,
)
from pta_ringdown.plots.text_rows import list_notes, ranked_rows
from pta_ringdown.signals.registry import SIGNALS

RANGES = [
    SearchRanges(frequency_hz=(3e-8, 6e-7), tau_days=(20, 300)),
    MergerRanges(total_mass_msun=(1e10, 3e10), mass_ratio=(1, 1), spin=(0, 0)),
]
MERGER, VIEW = Merger(110, 35, 2e10, 1, 0, 0, 60300), MergerView(100, 0.9, 0.4, 0.8)
SOURCES = {
    "ringdown": lambda data: inject(data, POINT, ORIENTATION, snr=20),
    "merger": lambda data: inject_merger(data, MERGER, VIEW, 20),
    "memory": lambda data: inject(data, Burst(110, 35, 60300), BurstAmplitude(1, 0.4), snr=20),
}


@pytest.fixture(scope="module")
def quiet():
    """Ten pulsars with distances, so that a merger has pulsar terms."""
    pulsars = (replace(p, distance_kpc=0.5) for p in white_array(7, 10, samples=50).pulsars)
    return read_data(PulsarArray(pulsars), timing_model=True, common_noise=False)


def listed(data, **options):
    return candidates(data, signal="all", ranges=RANGES, **{"count": 2, "trials": 0, **options})


@pytest.mark.parametrize("signal", SOURCES)
def test_each_signal_is_named_and_listed_once(quiet, signal):
    best, second = found = listed(SOURCES[signal](quiet))
    assert best.fit.signal == signal and not best.vetoes and best.tests["margin"] > 0
    assert second.statistic < 15 < 50 < best.statistic
    assert SIGNALS[signal].noun() in list_notes(SIGNALS, found)[0]
    assert ranked_rows(SIGNALS, found)[1][3] == signal
    assert signal == "ringdown" or {"merger", "memory"} <= best.tests["same_event"].keys()


def test_two_signals_come_apart_with_the_red_noise_integrated_out(quiet, tmp_path):
    data = SOURCES["ringdown"](SOURCES["memory"](quiet))
    data = read_data(data, noise={f"{name}_efac": 1.0 for name in data.names}, common_noise=False)
    found = listed(data, trials=1)
    assert {one.fit.signal for one in found if not one.vetoes} == {"ringdown", "memory"}
    assert found[0].false_alarms["noise"].louder == 0

    found.save(path := tmp_path / "all.json")
    again = load_result(path)
    assert again.ranges == found.ranges and again.signal == "all" and again.refit_noise
    assert [x.fit.point for x in again] == [x.fit.point for x in found]
    assert json.loads(path.read_text())["ranges"]["merger"]["spin"] == [0, 0]
    found.write_page(page := tmp_path / "all.html")
    assert "Candidate 1 (" in page.read_text() and "Search ranges: memory" in page.read_text()


def test_ranges_that_no_signal_or_two_would_take_are_refused(quiet):
    for ranges in ([RANGES[0], RANGES[0]], ["ringdown"]):
        with pytest.raises(InputError, match="at most one each"):
            candidates(quiet, signal="all", ranges=ranges)


def test_an_overtone_is_a_remainder_and_a_later_ringdown_is_not(quiet):
    overtone = replace(POINT, frequency_hz=5e-7, tau_days=50)
    later = replace(POINT, t0_mjd=60550, dec_deg=-20)
    data = inject(quiet, replace(POINT, frequency_hz=1e-7, tau_days=80), ORIENTATION, snr=150)
    data = inject(inject(data, overtone, ORIENTATION, snr=25), later, ORIENTATION, snr=15)
    first, second, remainder = found = candidates(data, ranges=RANGES[0], count=3, trials=0)
    assert not first.vetoes and not second.vetoes
    assert second.fit.point.t0_mjd == pytest.approx(60550, abs=20)
    assert "remainder" in remainder.vetoes and remainder.tests["remainder_of"] == 1
    assert "Candidate 3 may be the remainder of candidate 1." in list_notes(SIGNALS, found)


@pytest.mark.slow
def test_what_a_loud_merger_leaves_is_marked(shared):
    data = read_data(shared("cases/trust/loud-merger.csv"), timing_model=True, common_noise=True)
    ranges = MergerRanges(total_mass_msun=(5e9, 5e10))
    best, left = candidates(data, signal="merger", ranges=ranges, count=2, trials=0)
    assert best.statistic > 1000 and left.statistic > 30 and left.tests["remainder_of"] == 1
