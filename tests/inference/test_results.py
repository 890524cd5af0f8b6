"""Results stay short in print, and whole through a file or a pickle."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import pta_ringdown as pta

RANGES = pta.SearchRanges(frequency_hz=(3e-7, 5e-7), tau_days=(20, 40))


@pytest.fixture(scope="module")
def found():
    return pta.candidates(pta.example_array(), ranges=RANGES, count=2, trials=1)


def test_a_repr_is_short_however_much_the_result_holds(found):
    data = found.data
    limits = pta.limits(data, ranges=RANGES, masses_msun=4.5e10, sources=20, checks=0)
    many_masses = replace(limits, masses=limits.masses * 50)
    for result in (found, found[0], many_masses, pta.significance(data, ranges=RANGES, trials=1)):
        assert len(repr(result)) < 250


def test_a_loaded_list_rebuilds_its_content_without_its_data(found, tmp_path):
    replace(found, noise_convention="temponest").save(tmp_path / "list.json")
    loaded = pta.load_result(tmp_path / "list.json")
    expected = found.content() | {"noise_convention": "temponest"}
    assert json.dumps(loaded.content()) == json.dumps(expected)


def test_a_pickled_candidate_is_drawn_over_the_data_that_it_keeps(found):
    assert pickle.loads(pickle.dumps(found[1])).plot().axes


@pytest.mark.parametrize("content", [{}, {"pulsars": ["J0030+0451"]}])
def test_a_file_with_a_version_and_no_result_is_refused(tmp_path, content):
    (tmp_path / "other.json").write_text(json.dumps({"format_version": 1, **content}))
    with pytest.raises(pta.InputError, match=r"other\.json"):
        pta.load_result(tmp_path / "other.json")


def test_noise_is_drawn_from_a_seed_as_from_its_generator():
    data = pta.example_array(pulsars=np.int64(2))
    seeded, drawn = (pta.add_noise(data, rng) for rng in (3, np.random.default_rng(3)))
    assert np.array_equal(seeded.residual_s, drawn.residual_s)


@pytest.mark.parametrize("sizes", [{"pulsars": 0}, {"pulsars": 2.5}, {"samples": 0}])
def test_an_example_array_needs_whole_positive_sizes(sizes):
    with pytest.raises(pta.InputError, match=next(iter(sizes))):
        pta.example_array(**sizes)


def test_a_noise_fit_has_the_same_table_after_it_is_saved(tmp_path):
    fit = pta.fit_noise(pta.example_array(pulsars=2))
    fit.save(tmp_path / "noise.json")
    assert pta.load_result(tmp_path / "noise.json").to_dataframe().equals(fit.to_dataframe())
