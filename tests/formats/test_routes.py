"""The same pulsars give the same F in correlated noise, by whichever route they are read."""

import doctest
import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from helpers import POINT, objects, release, renoised, white_array, write_release

from pta_ringdown import (
    InputError,
    InputWarning,
    PowerLaw,
    PulsarArray,
    best_pulsars,
    fit_noise,
    fstat,
    read_data,
    write_residual_table,
)
from pta_ringdown.formats.feather import write_feathers
from pta_ringdown.formats.tables.residual_table import residual_table_text
from pta_ringdown.noise.model import generic_design
from pta_ringdown.simulate.pulsar_noise import with_noise_model

TRUE = {
    "A_efac": 2.0,
    "A_log10_tnequad": -6.3,
    "A_log10_ecorr": -6.4,
    "B_1_efac": 0.7,
    "C_efac": 1.4,
    "pta=X_log10_ecorr": -6.5,
    "red_noise_log10_A": -13.0,
    "red_noise_gamma": 3.5,
    "red_components": 8,
    "dm_gp_log10_A": -13.3,
    "dm_gp_gamma": 2.0,
}
# One pc/cm^3 delays 1400 MHz by 1 / (2.41e-4 * 1400^2) s. TempoNest's spectra lack 1 / (12 pi^2).
TO_TEMPONEST = math.log10(2.41e-4 * 1400**2) - math.log10(12 * math.pi**2) / 2
STATED = TRUE | {"dm_gp_log10_A": TRUE["dm_gp_log10_A"] + TO_TEMPONEST}
LOUD = PowerLaw(-12.8, 3, components=6)  # so that its span matters
CUTS = [
    {},
    {"last_mjd": 60500},
    {"exclude_backends": ["C"]},
    {"radio_range_mhz": (1000, 2800)},
    {"flags": ["pta=X"], "first_mjd": 60050},
]
quiet = pytest.mark.filterwarnings("ignore::pta_ringdown.errors.InputWarning")
same = partial(pytest.approx, rel=1e-6)


def named(values, names):
    return {f"{name}_{key}": value for name in names for key, value in values.items()}


def made(seed, stated=STATED, count=5):
    """Pulsars whose noise is TRUE, with the generic timing model, which a table can be given."""
    pulsars = release(seed, count, 50)
    for pulsar in pulsars:
        pulsar["flags"] = {"pta": np.where(pulsar["freqs"] > 1100, "X", "Y")}
        pulsar["Mmat"] = generic_design(pulsar["toas"] / 86400)
    drawn = renoised(pulsars, TRUE, seed)
    return [pulsar | {"noisedict": named(stated, [pulsar["name"]])} for pulsar in drawn]


def as_files(folder, pulsars):
    rest = [{key: x for key, x in pulsar.items() if key != "flags"} for pulsar in pulsars]
    flags = [{"flags_pta": pulsar["flags"]["pta"]} for pulsar in pulsars]
    return write_release(folder, [a | b for a, b in zip(rest, flags, strict=True)])


def f_of(source, **options):
    return fstat(read_data(source, **options), POINT)


def values_of(data):
    return {pulsar.name: pulsar.observed.noise_values for pulsar in data.pulsars}


@quiet
@pytest.mark.parametrize("seed", range(len(CUTS)))
def test_every_route_and_mixture_gives_the_same_f(tmp_path, seed):
    rng, pulsars, cut = np.random.default_rng(seed), made(seed), CUTS[seed]
    names = np.array([pulsar["name"] for pulsar in pulsars])
    keep = np.sort(rng.choice(names, 3, replace=False))
    options = {"common_noise": LOUD, **cut}
    kept = [p | {"noisedict": named(TRUE, [p["name"]])} for p in pulsars if p["name"] in keep]
    expected = f_of(objects(kept), noise_convention="enterprise", **options)

    original = as_files(tmp_path / "original", pulsars)
    whole = read_data(original, common_noise=LOUD)
    write_feathers(whole, tmp_path / "converted")
    write_feathers(read_data(original, pulsars=keep, **cut), tmp_path / "cut")
    write_residual_table(whole, tmp_path / "all.csv")
    for at, pulsar in enumerate(whole.pulsars):
        write_residual_table(PulsarArray([pulsar]), tmp_path / f"{at}.csv")
    (tmp_path / "stated.json").write_text(json.dumps(named(STATED, names)))
    for_tables = {"noise": tmp_path / "stated.json", "timing_model": True}

    found = {
        "by name": f_of(original, pulsars=keep, **options),
        "by exclusion": f_of(original, exclude=np.setdiff1d(names, keep), **options),
        "converted": f_of(tmp_path / "converted", pulsars=keep, **options),
        "converted after the cut": f_of(tmp_path / "cut", common_noise=LOUD),
        "and given its values again": f_of(tmp_path / "cut", common_noise=LOUD, **for_tables),
        "table": f_of(tmp_path / "all.csv", pulsars=keep, **options, **for_tables),
        "array": f_of(whole, pulsars=keep, **cut),
        "array, given its values again": f_of(whole, pulsars=keep, **cut, **for_tables),
        "list": f_of([p for p in whole.pulsars if p.name in keep], **cut),
        "in two steps": f_of(read_data(original, **options), pulsars=keep),
    }
    for trial in range(3):
        forms = [
            (
                original / f"file{at}.feather",
                tmp_path / "converted" / f"file{at}.feather",
                whole.pulsars[at],
                tmp_path / f"{at}.csv",
                objects(pulsars)[at],
            )[form]
            for at, form in enumerate(rng.permutation(5))
        ]
        tables = [names[at] for at, x in enumerate(forms) if str(x)[-4:] == ".csv"]
        noise = {"noise": named(STATED, tables), "timing_model": True}
        found[f"mixture {trial}"] = f_of(forms, pulsars=keep, **options, **noise)
    assert found == dict.fromkeys(found, same(expected))


@quiet
def test_the_best_pulsars_give_the_f_of_the_same_pulsars_by_name():
    source = objects(made(0))
    best = best_pulsars(read_data(source, common_noise=LOUD), np.int64(2), 1e-7)
    assert fstat(best, POINT) == same(f_of(source, pulsars=best.names, common_noise=LOUD))
    fixed = replace(LOUD, span_days=2000)
    part = read_data(read_data(source, common_noise=fixed), pulsars=best.names)
    assert part.pulsars[0].noise.processes["common"] == fixed


@quiet
def test_fitted_and_converted_values_never_change(tmp_path):
    # The first pulsar's dispersion noise is too weak for its own data to tell the unit.
    pulsars = made(1, count=4)
    weak = TRUE | {"dm_gp_log10_A": -17.0}
    pulsars[0] = renoised(pulsars[:1], weak)[0]
    original = as_files(tmp_path / "original", pulsars)
    names = [pulsar["name"] for pulsar in pulsars]
    part = read_data(original, pulsars=names[0])
    fit = fit_noise(part)
    fit.save(tmp_path / "fit.json")
    write_feathers(part, tmp_path / "converted")
    (tmp_path / "others.json").write_text(json.dumps(named(STATED, names[1:])))
    mixed = [tmp_path / "converted", *sorted(original.iterdir())[1:]]
    (original / "file0.feather").rename(tmp_path / "file0.feather")
    (original / "file0.feather").write_bytes((tmp_path / "converted/file0.feather").read_bytes())
    fitted, converted = fit.pulsars[0].fitted, values_of(part)[names[0]]
    for convention in ("auto", "enterprise", "temponest"):
        others = values_of(read_data(mixed[1:], noise_convention=convention))
        for source, noise, own in (
            (original, None, converted),
            (mixed, None, converted),
            (original, fit, fitted),
            (original, [tmp_path / "fit.json", tmp_path / "others.json"], fitted),
        ):
            data = read_data(source, noise=noise, noise_convention=convention)
            assert values_of(data) == {names[0]: own} | others
    expected = f_of(part, noise=fit)
    write_residual_table(part, tmp_path / "t.csv")
    assert f_of(tmp_path / "file0.feather", noise=tmp_path / "fit.json") == same(expected)
    assert f_of(tmp_path / "t.csv", noise=fit, timing_model=True, common_noise=True) == same(
        expected
    )
    with pytest.raises(InputError, match="from a noise fit and from another file"):
        read_data(original, noise=[fit, named({"pta=X_log10_t2equad": -7}, names[:1])])


@quiet
def test_one_releases_convention_is_not_forced_on_another(tmp_path):
    pulsars = made(2)
    pulsars[3:] = renoised(pulsars[3:], TRUE | {"dm_gp_log10_A": -17.0})
    first, second = as_files(tmp_path / "a", pulsars[:3]), as_files(tmp_path / "b", pulsars[3:])
    apart = values_of(read_data(first)) | values_of(read_data(second))
    assert values_of(read_data([first, second])) == apart
    assert [x["dm_gp_log10_A"] for x in apart.values()] == pytest.approx([-13.3] * 3 + [-17] * 2)


def test_an_array_in_memory_loses_or_changes_its_common_process():
    source = objects(made(3, TRUE))
    data = read_data(source, common_noise=LOUD)
    for common in (False, np.False_, True, replace(LOUD, gamma=4)):
        for held in (data, list(data.pulsars), np.array(data.pulsars)):
            assert f_of(held, common_noise=common) == same(f_of(source, common_noise=common))
    assert f_of(data, common_noise=False) != pytest.approx(fstat(data, POINT), rel=0.01)
    without = read_data(source, common_noise=False)
    assert f_of(without) == fstat(without, POINT)
    with pytest.warns(InputWarning, match="J0000.00: the common process of the other pulsars"):
        assert f_of([without.pulsars[0], data.pulsars[1:]]) == same(fstat(data, POINT))
    with pytest.raises(InputError, match="different common processes"):
        read_data([data.pulsars[0], *source[1:]])


def test_an_array_in_memory_refuses_a_convention_that_comes_too_late():
    source = objects(made(3))
    for first, second in (("enterprise", "temponest"), ("temponest", "enterprise")):
        data = read_data(source, noise_convention=first)
        assert f_of(data, noise_convention=first) == fstat(data, POINT)
        assert read_data(data, last_mjd=60600).noise_convention == first
        with pytest.raises(InputError, match="have been read already"):
            read_data(data, noise_convention=second)
        again = f_of(data, noise=named(STATED, data.names), noise_convention=second)
        assert again == same(f_of(source, noise_convention=second))


def test_a_simulated_array_keeps_what_the_arguments_leave_unsaid():
    white = white_array(0, 4)
    red = named({"red_noise_log10_A": -13, "red_noise_gamma": 3, "red_components": 5}, white.names)
    laws = dict.fromkeys(white.names, PowerLaw(-13, 3, 5))
    expected = fstat(with_noise_model(white, laws, True), POINT)
    assert f_of(with_noise_model(white, laws, False), timing_model=True) == same(expected)
    assert f_of(with_noise_model(white, {}, True), noise=red) == same(expected)
    with pytest.warns(InputWarning, match="has no red noise, so the stored one is dropped"):
        read_data(with_noise_model(white, laws, True), noise=named({"efac": 2}, white.names))


@pytest.fixture(params=["array", "list", "objects", "table", "feather", "mixture"])
def source(request, tmp_path):
    pulsars = made(4, TRUE, 2)
    data, folder = read_data(objects(pulsars)), as_files(tmp_path / "data", pulsars)
    write_residual_table(data, tmp_path / "t.csv")
    return {
        "array": data,
        "list": list(data.pulsars),
        "objects": objects(pulsars),
        "table": tmp_path / "t.csv",
        "feather": folder,
        "mixture": [data.pulsars[0], folder / "file1.feather"],
    }[request.param]


def test_a_catalog_gives_distances_to_every_source(source, tmp_path):
    first, second = read_data(source).pulsars
    path = tmp_path / "catalog.csv"
    rows = [
        "pulsar,ra_deg,dec_deg,distance_kpc",
        f"{first.name},{first.ra_deg},{first.dec_deg},1.5",
    ]
    path.write_text("\n".join(rows))
    with pytest.warns(InputWarning, match="does not list J0001.00"):
        data = read_data(source, catalog=path)
    write_residual_table(data, tmp_path / "again.csv")
    for array in (data, read_data(tmp_path / "again.csv")):
        assert [pulsar.distance_kpc for pulsar in array.pulsars] == [1.5, None]
    path.write_text("\n".join([*rows, f"{second.name},{second.ra_deg},{second.dec_deg - 5},2"]))
    with pytest.warns(InputWarning, match="J0001.00: the data's own position is used"):
        assert read_data(source, catalog=path).pulsars[1].dec_deg == second.dec_deg


def test_an_argument_that_cannot_apply_is_named(source, tmp_path):
    with pytest.warns(InputWarning, match="clock files .* are not used"):
        read_data(source, clock_dir=tmp_path)
    for options, cause in (
        ({"common_noise": 2.4e-15}, "common_noise is 2.4e-15"),
        ({"timing_model": "no"}, "timing_model"),
        ({"noise": []}, "noise must be"),
        ({"first_mjd": np.nan}, "date range"),
        ({"radio_range_mhz": 1400}, "two numbers"),
        ({"catalog": tmp_path / "none.csv"}, "none.csv"),
    ):
        with pytest.raises(InputError, match=cause):
            read_data(source, **options)


def test_a_table_keeps_its_columns_and_is_scaled_once(tmp_path):
    pulsars = made(5, TRUE, 2)
    pulsars[0]["freqs"][0] = np.inf
    data, path = read_data(objects(pulsars)), tmp_path / "t.csv"
    write_residual_table(data, path)
    table = read_data(path)
    assert residual_table_text(table).count(",X") == residual_table_text(data).count(",X") > 0
    scaled = read_data(path, noise=named(TRUE, data.names))
    for array in (table, read_data(table, timing_model=True), scaled):
        assert np.sort(array.sigma_s) == pytest.approx(np.sort(data.sigma_s), rel=1e-12, abs=0)
    with pytest.warns(InputWarning, match="has no EFAC, so the stored one is dropped"):
        read_data(path, noise=named({"rn_log10_A": -13, "rn_gamma": 3}, data.names))


def test_a_table_of_unlike_pulsars_reads_back(tmp_path):
    bare = white_array(0, 1).pulsars[0]
    write_residual_table(
        read_data([bare, objects(made(5, TRUE, 1))], common_noise=False), tmp_path / "t.csv"
    )
    rich, poor = read_data(tmp_path / "t.csv").pulsars
    assert (rich.observed.radio_mhz.size, poor.observed.radio_mhz) == (rich.mjd.size, None)
    assert np.array_equal(poor.sigma_s, bare.sigma_s)


def test_a_table_that_loses_a_timing_model_says_so(tmp_path):
    with pytest.warns(InputWarning, match="cannot hold the timing model of J0000.00"):
        write_residual_table(read_data(objects(release(1, 1))), tmp_path / "t.csv")


@pytest.mark.parametrize("function", [read_data, write_residual_table, best_pulsars])
def test_the_docstrings_example_runs(function):
    (example,) = doctest.DocTestFinder().find(function, globs={})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


def test_a_simulated_table_has_the_six_columns_alone():
    pulsar = replace(white_array(0, 1).pulsars[0], distance_kpc=1.0)
    text = residual_table_text(PulsarArray([pulsar]))
    assert text.startswith("pulsar,ra_deg,dec_deg,mjd,residual_s,sigma_s\n")
