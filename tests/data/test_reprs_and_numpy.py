"""Objects print briefly, and take NumPy's numbers without spoiling JSON."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from helpers import objects, release, white_array

from pta_ringdown import (
    Extrinsic,
    InputError,
    Intrinsic,
    Merger,
    MergerRanges,
    PowerLaw,
    SearchRanges,
    SwarmSettings,
    fit_at,
    read_data,
)
from pta_ringdown.data.catalog import Catalog, numbered_names
from pta_ringdown.noise.terms import Shape


def test_reprs_are_short_and_hold_no_arrays():
    data = read_data(objects(release(1, 2)))
    pulsar, middle = data.pulsars[0], data.mjd.mean()
    shown = [
        data,
        white_array(1, 50, 20),
        pulsar,
        pulsar.noise,
        *pulsar.noise.terms,
        Shape("dip", np.ones((500, 2))),
        Catalog(numbered_names(500), *np.ones((3, 500))),
        fit_at(data, Intrinsic(100 / 3, 10, 1e-6 / 7, 100 / 3, middle)),
        fit_at(data, Merger(100 / 3, 10, 1e11 / 7, 2, 0, 0, middle)),
    ]
    for text in map(repr, shown):
        assert len(text) < 300 and "array(" not in text
    assert pulsar.name in repr(pulsar) and pulsar.name in repr(data)
    assert all("ra_deg=33.33," in repr(fit) for fit in shown[-2:])


@pytest.mark.parametrize(
    "made",
    [
        PowerLaw(np.float32(-14), np.int64(4), np.int32(10), np.array(1000)),
        Extrinsic(*np.arange(1, 5)),
        SearchRanges(tau_days=np.array([10, 90]), t0_mjd=(np.int64(58000), np.float32(59000))),
        MergerRanges(mass_ratio=np.array([1, 2])),
        SwarmSettings(runs=np.int64(2), logarithmic=np.True_),
    ],
)
def test_numpy_numbers_become_pythons(made):
    assert json.loads(json.dumps(asdict(made))).keys() == asdict(made).keys()


def test_a_pulsar_takes_numpy_scalars():
    given = {"ra_deg": np.int64(10), "dec_deg": np.array(-5.0), "distance_kpc": np.float32(2)}
    pulsar = replace(white_array(1, 1, 5).pulsars[0], **given)
    assert json.dumps([getattr(pulsar, key) for key in given]) == "[10, -5.0, 2.0]"


def test_counts_from_an_array_of_floats_become_integers():
    assert PowerLaw(*np.array([-14, 4, 3.0])).waves(np.arange(5.0)).shape == (5, 6)
    assert len(range(SwarmSettings(steps=np.float64(50)).steps)) == 50
    with pytest.raises(InputError, match="components"):
        PowerLaw(-14, 4, 2.5)
