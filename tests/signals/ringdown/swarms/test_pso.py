from dataclasses import replace

import pytest
from helpers import ORIENTATION, POINT, white_array

from pta_ringdown import (
    SearchRanges,
    SwarmSettings,
    inject,
)
from pta_ringdown.signals.ringdown.swarms.pso import swarm_search


def test_the_shortcuts_leave_a_signals_fit_as_it_is():
    data = inject(white_array(6, 32, 100), replace(POINT, tau_days=200), ORIENTATION, 15)
    fast, full = (
        swarm_search(data, SearchRanges(), SwarmSettings(runs=3), 0, shortcuts=on)
        for on in (True, False)
    )
    assert fast.fstat == pytest.approx(full.fstat, abs=0.01)
    assert fast.point.t0_mjd == full.point.t0_mjd
