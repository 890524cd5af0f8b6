"""Bad input is refused early and in full, and only where it concerns the chosen pulsars."""

import json

import numpy as np
import pytest
from helpers import objects, release, white_array, write_release

from pta_ringdown import InputError, InputWarning, PulsarArray, read_data, write_residual_table
from pta_ringdown.formats import loading

NAMES = ["J0000+00", "J0001+00", "J0002+00"]


@pytest.fixture
def damaged(tmp_path):
    """A sound pulsar, one that its metadata name, and one that only its file's name does."""
    pulsars = release(1, 3)
    pulsars[1]["residuals"][3] = np.nan
    write_release(tmp_path, pulsars)
    (tmp_path / "file2.feather").rename(tmp_path / "v1-J0002+00.feather").write_bytes(b"ARROW1")
    return tmp_path


def test_a_damaged_file_stops_only_a_run_that_chose_it(damaged):
    assert read_data(damaged, pulsars=NAMES[0]).names == NAMES[:1]
    assert read_data(damaged, exclude=NAMES[1:]).names == NAMES[:1]
    with pytest.raises(InputError, match=r"^\S*v1-J0002.00.feather: .*truncated.$"):
        read_data(damaged, exclude=NAMES[1])


def test_a_damaged_file_of_no_known_pulsar_may_hold_any(damaged):
    (damaged / "v1-J0002+00.feather").rename(damaged / "last.feather")
    for choice in ({"exclude": NAMES[1]}, {"pulsars": NAMES[2]}):
        with pytest.raises(InputError, match=r"last\.feather"):
            read_data(damaged, **choice)
    with pytest.warns(InputWarning, match=r"last\.feather.*passed over"):
        assert read_data(damaged, pulsars=NAMES[0]).names == NAMES[:1]


def test_every_chosen_pulsars_fault_is_told_at_once(damaged):
    with pytest.raises(InputError, match=r"row 4: residuals.*truncated.*needs both log10_A"):
        read_data(damaged, noise={"J0000+00_rn_gamma": 3})


def test_a_damaged_residual_file_stops_only_a_run_that_chose_it(tmp_path):
    for name, pulsar in zip(NAMES, white_array(0, 3).pulsars, strict=True):
        write_residual_table(PulsarArray([pulsar]), path := tmp_path / f"{name}.csv")
        path.write_text(path.read_text().replace(pulsar.name, name) + "x\n" * (name != NAMES[0]))
    assert read_data(tmp_path, pulsars=NAMES[0]).names == NAMES[:1]
    with pytest.raises(InputError, match=r"J0001.00.csv, line 42.*J0002.00.csv, line 42"):
        read_data(tmp_path)


def test_a_bad_noise_file_stops_only_a_run_that_chose_its_pulsar(tmp_path):
    pulsars = release(1, 3)
    texts = [json.dumps(pulsars[0]["noisedict"]), "{", '{"efac": 1, "efac": 2}']
    for name, text in zip(NAMES, texts, strict=True):
        (tmp_path / f"{name}_noise.json").write_text(text)
    assert read_data(objects(pulsars), noise=tmp_path, pulsars=NAMES[0]).names == NAMES[:1]
    with pytest.raises(InputError, match=r"not valid JSON.*two values"):
        read_data(objects(pulsars), noise=tmp_path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("pulsars.txt", "J0000+00\nJ0001+00\n"),
        ("distances.dat", "J0000+00 1.2\n"),
        ("pulsars.json", '["J0000+00"]'),
    ],
)
def test_a_list_of_pulsars_among_noise_files_is_passed_over(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    (tmp_path / "J0000+00_noise.txt").write_text("efac 2\n")
    bare = release(1, 1)[0] | {"noisedict": {}}
    assert read_data(objects([bare]), noise=tmp_path).sigma_s.tolist() == list(2 * bare["toaerrs"])


@pytest.fixture
def par_and_tim(tmp_path):
    for name in NAMES[:2]:
        par = f"PSRJ {name}\nRAJ 01:00:00\nDECJ 10:00:00\nF0 200 1\nPEPOCH 55000\nDM 10\n"
        (tmp_path / f"{name}.par").write_text(par)
        (tmp_path / f"{name}.tim").write_text("FORMAT 1\na 1400 55000.5 1.0 @\n")
    return tmp_path


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise": "none.json"}, "none.json: cannot read"),
        ({"noise": {"J1111+11_efac": 1}}, "no key starts"),
        ({"noise": {"J0000+00_efac": "x"}}, "not a number"),
        ({"noise": {"J0000+00_dm_gp_gamma": 2}}, "needs both"),
        ({"noise": {"format_version": 99}}, "format version"),
        ({"pulsars": [NAMES[0], "J1111+11"]}, "no pulsar J1111"),
        ({"flags": "pta"}, "NAME=VALUE"),
        ({"first_mjd": 56000, "last_mjd": 55000}, "is empty"),
        ({"radio_range_mhz": (2000, 1000)}, "is empty"),
        ({"catalog": "none.csv"}, "none.csv: cannot read"),
    ],
)
def test_noise_and_options_are_checked_before_pint_runs(par_and_tim, monkeypatch, options, cause):
    monkeypatch.setattr(loading, "time_with_pint", lambda *_: pytest.fail("PINT was started"))
    with pytest.raises(InputError, match=cause):
        read_data(par_and_tim, **options)


def test_a_releases_noise_folder_serves_the_pulsars_that_noise_leaves(par_and_tim, monkeypatch):
    bare = objects([pulsar | {"noisedict": {}} for pulsar in release(1, 2)])
    timings = loading.open_sources(bare, None)[0].timings
    monkeypatch.setattr(loading, "time_with_pint", lambda *_: timings)
    (par_and_tim / "noisefiles").mkdir()
    for name in NAMES[:2]:
        (par_and_tim / "noisefiles" / f"{name}.json").write_text('{"efac": 2}')
    with pytest.warns(InputWarning, match="those in .*noisefiles|no values for J0001"):
        data = read_data(par_and_tim, noise={"J0000+00_efac": 3})
    assert [pulsar.observed.noise_values["efac"] for pulsar in data.pulsars] == [3, 2]
