import runpy

import pytest
from helpers import ROOT

Forecast = runpy.run_path(str(ROOT / "workflow" / "forecast.py"))["Forecast"]


def test_the_time_left_learns_a_slow_machines_pace():
    """Twenty searches on two cores, each three times as slow as expected, then short figures."""
    jobs = {job: ("search", 100.0) if job < 20 else ("figure", 4.0) for job in range(30)}
    forecast = Forecast(jobs, slots=2)
    assert forecast.at(0) == (0, pytest.approx(1020))
    for job in range(4):
        forecast.started[job], forecast.took[job] = 300 * (job // 2), 300
    share, left = forecast.at(600)
    assert share == pytest.approx(400 / 2040)
    assert left == pytest.approx(3 * 1020 - 600, rel=0.03)


def test_idle_cores_do_not_shorten_a_job_and_an_overdue_one_is_not_done():
    forecast = Forecast({0: ("search", 100.0)}, slots=64)
    forecast.started[0] = 0
    assert forecast.at(30)[1] == pytest.approx(70)
    share, left = forecast.at(500)
    assert share < 1
    assert left > 0


def test_batches_of_one_cluster_job_run_in_turn():
    forecast = Forecast(dict.fromkeys(range(4), ("search", 100.0)), slots=100)
    for _ in ("first try", "retry"):
        forecast.join([0, 1, 2])
    assert forecast.at(0)[1] == pytest.approx(300)
