"""Releases that share pulsars, against dense matrices and against the release that was split."""

import json

import numpy as np
import pytest
from helpers import (
    POINT,
    dense_covariance,
    objects,
    plain_templates,
    power_law_covariance,
    release,
    telescopes,
    write_release,
)
from scipy import linalg, stats

from pta_ringdown import (
    InputError,
    InputWarning,
    PulsarArray,
    add_noise,
    candidates,
    fit_noise,
    fstat,
    read_data,
    write_residual_table,
)
from pta_ringdown.data.overlap import disagreements

COLUMNS = "toas", "residuals", "toaerrs", "freqs", "backend_flags", "Mmat"
pytestmark = pytest.mark.filterwarnings("ignore:The releases disagree")


def renamed(pulsar, name):
    values = {k.replace(pulsar["name"], name): x for k, x in pulsar["noisedict"].items()}
    return pulsar | {"name": name, "noisedict": values}


@pytest.fixture
def two():
    """Two releases of the same three pulsars, whose back ends have the same names."""
    north, south = release(1, pulsars=3), release(2, pulsars=3)
    for first, second in zip(north, south, strict=True):
        second |= {"pos": first["pos"], "toas": second["toas"] + 200 * 86400}
    north[0], south[0] = renamed(north[0], "B1855+09"), renamed(south[0], "J1857+0943")
    return north, south


@pytest.fixture
def folders(two, tmp_path):
    return [
        write_release(tmp_path / name, x) for name, x in zip(("north", "south"), two, strict=True)
    ]


def test_f_is_that_of_one_pulsar_with_one_red_noise_and_a_block_diagonal_design(two, folders):
    n, m = np.zeros(4), np.zeros((4, 4))
    whole_s = np.ptp(np.concatenate([p["toas"] for one in two for p in one]))
    for copies in zip(*two, strict=True):
        toas, residuals = (np.concatenate([p[key] for p in copies]) for key in COLUMNS[:2])
        spans = [np.ptp(p["toas"]) for p in copies]
        own = [
            dense_covariance(p) - power_law_covariance(p["toas"], 1e-13, 3.5, 8, span)
            for p, span in zip(copies, spans, strict=True)
        ]
        count = int(np.ceil(8 * np.ptp(toas) / min(spans)))
        covariance = linalg.block_diag(*own) + power_law_covariance(
            toas, 2.4e-15, 13 / 3, 30, whole_s
        )
        covariance += power_law_covariance(toas, 1e-13, 3.5, count, np.ptp(toas))
        design = linalg.block_diag(*(p["Mmat"] / np.linalg.norm(p["Mmat"], axis=0) for p in copies))
        kept = linalg.null_space(design.T)
        precision = kept @ np.linalg.solve(kept.T @ covariance @ kept, kept.T)
        templates = plain_templates(POINT, toas / 86400, np.array(copies[0]["pos"]))
        n, m = n + templates.T @ precision @ residuals, m + templates.T @ precision @ templates
    data = read_data(folders, common_correlation="none")
    assert data.names == ["J0001+00", "J0002+00", "J1857+0943"]
    assert fstat(data, POINT) == pytest.approx(n @ np.linalg.solve(m, n) / 2, abs=1e-6)


@pytest.mark.filterwarnings("ignore::pta_ringdown.InputWarning")
def test_every_kind_of_key_keeps_to_its_own_release(two):
    law = {"log10_A": -12.5, "gamma": 2}
    dip = {"log10_Amp": -6, "log10_tau": 1.5, "t0": 60300}
    terms = dict.fromkeys(
        ("dm_gp", "chrom_gp_3", "hf_noise", "band_noise_mid", "group_noise_A"), law
    )
    terms |= {"gp_sw": law | {"log10_A": -6.5}, "dmexp_1": dip, "dm_s1yr": {"log10_Amp": -6.5}}
    first = {f"{x}_{key}": value for x, own in terms.items() for key, value in own.items()}
    first |= {"efac": 1.7, "A_efac": 0.9, "log10_ecorr": -6.5, "n_earth": 4, "ecorr_lone_toas": 1}
    second = {"freq=0:1500_efac": 2, "log10_tnequad": -6.5, "A_log10_ecorr": -6.3}
    second |= {f"dmexp_1_{key}": value + 1 for key, value in dip.items()}
    alone = [
        read_data(
            objects([one[1] | {"noisedict": values}]),
            common_noise=False,
            noise_convention="enterprise",
        )
        for one, values in zip(two, (first, second), strict=True)
    ]
    (joined,) = read_data(alone).pulsars
    assert joined.log_likelihood() == pytest.approx(
        sum(x.pulsars[0].log_likelihood() for x in alone)
    )


def test_the_order_of_the_releases_does_not_matter(folders):
    assert fstat(read_data(folders[::-1]), POINT) == pytest.approx(fstat(read_data(folders), POINT))


def test_two_pulsars_of_one_name_and_a_damaged_file_are_refused(two, folders):
    with pytest.raises(
        InputError, match=r"J0001\+00 has different positions in release1, release2"
    ):
        read_data([objects(two[0]), objects([two[1][1] | {"pos": [0, 0, 1]}])])
    (folders[1] / "broken.feather").write_text("half a file")
    with pytest.raises(InputError, match=r"broken\.feather"):
        read_data(folders)


def test_neighbours_in_a_cluster_stay_apart(two):
    north, south = (
        [renamed(one[0], f"J0024-7204{x}"), one[1]] for one, x in zip(two, "CD", strict=True)
    )
    assert read_data([objects(north), objects(south)]).names == [
        "J0001+00",
        "J0024-7204C",
        "J0024-7204D",
    ]


@pytest.mark.parametrize("backends", ["the same", "renamed"])
def test_toas_that_two_releases_hold_count_once(two, tmp_path, backends):
    earlier = [p | {key: p[key][:20] for key in COLUMNS} for p in two[0]]
    for pulsar in earlier:
        pulsar["noisedict"] = {f"{pulsar['name']}_efac": 1}
        if backends == "renamed":
            pulsar["backend_flags"] = np.full(20, "X")
        else:  # as if the observations had been cut into other TOAs
            pulsar |= {"toas": pulsar["toas"] + 100, "freqs": pulsar["freqs"] * 1.1}
    old, new = write_release(tmp_path / "old", earlier), write_release(tmp_path / "new", two[0])
    with pytest.warns(InputWarning, match="60 TOAs of old are in new too"):
        both = read_data([old, new])
    assert fstat(both, POINT) == pytest.approx(fstat(read_data(new), POINT))
    with pytest.warns(InputWarning, match="TOAs of new are in old too"):
        assert read_data([old, new], releases="old").counts.tolist() == [20] * 3


def test_releases_are_chosen_for_all_pulsars_or_for_one(folders):
    def chosen(**options):
        return {p.name[:5]: p.observed.release_names for p in read_data(folders, **options).pulsars}

    north, south, both = ["north"], ["south"], ["north", "south"]
    assert chosen(releases="south") == {"J0001": south, "J0002": south, "J1857": south}
    assert chosen(exclude_releases="south:B1855+09") == {
        "J0001": both,
        "J0002": both,
        "J1857": north,
    }
    assert chosen(releases=["north", "south:J0002+00"]) == {
        "J0001": north,
        "J0002": south,
        "J1857": north,
    }
    assert chosen(pulsars="B1855+09") == {"J1857": both}
    assert list(chosen(exclude="B1855+09")) == ["J0001", "J0002"]
    with pytest.raises(
        InputError, match=r"no release east of any chosen pulsar\. There are north, south"
    ):
        chosen(releases="east")


def test_a_joined_array_is_inspected_fitted_and_converted_with_its_releases(run, two, folders):
    status, out, _ = run("inspect", *folders, "--json")
    counts = {"north": two[0][1]["toas"].size, "south": two[1][1]["toas"].size}
    assert status == 0 and json.loads(out)["pulsars"][0]["releases"] == counts
    assert "by release" in run("fit-noise", *folders, "--output=noise.json")[1]
    cut = "--noise=noise.json", "--first-mjd=60020"
    assert run("convert", *folders, *cut, "--output=joined")[0] == 0
    data, stored = read_data(folders, noise="noise.json", first_mjd=60020), read_data("joined")
    assert {"A@north_efac", "A@south_efac", "dm_gp_@south_gamma"} <= stored.pulsars[
        0
    ].observed.noise_values.keys()
    assert fstat(stored, POINT) == pytest.approx(fstat(data, POINT))
    assert np.array_equal(stored.pulsars[2].observed.releases, data.pulsars[2].observed.releases)
    assert read_data("joined", releases="north").mjd.size < stored.mjd.size
    with pytest.raises(InputError, match="has been joined already"):
        read_data(
            [
                "joined",
                write_release(
                    folders[0].with_name("later"), [two[0][1] | {"toas": two[0][1]["toas"] + 1e8}]
                ),
            ]
        )


def test_a_spin_glitch_in_a_pulsar_of_three_releases_is_vetoed(tmp_path):
    for at, data in enumerate(telescopes(1, count=3)):
        ramp_s = 1e-13 * 86400 * np.maximum(data.mjd - 60700, 0) * (np.arange(data.mjd.size) < 100)
        write_residual_table(data.with_residuals(data.residual_s + ramp_s), tmp_path / f"{at}.csv")
    data = read_data(sorted(tmp_path.glob("*.csv")), timing_model=True)
    assert data.pulsars[0].noise.design.shape == (300, 27)
    loudest = max(candidates(data, signal="memory", count=2, trials=0), key=lambda x: x.fit.fstat)
    assert loudest.fit.fstat > 100 and "one_pulsar" in loudest.vetoes


def test_releases_that_share_a_loud_signal_agree_and_a_difference_of_clocks_is_told():
    def joined(clock_s):
        tables = telescopes(2)
        shared = [x.residual_s + 3e-6 * np.sin(x.mjd / 200) for x in tables]
        shared[1] += clock_s * np.sin(tables[1].mjd / 150)
        return read_data(list(map(PulsarArray.with_residuals, tables, shared)), timing_model=True)

    assert not [x for pulsar in joined(0).pulsars for x in disagreements(pulsar)]
    with pytest.warns(InputWarning, match=r"The releases disagree .* P000 \(\d+ for \d+\), P001"):
        data = joined(3e-7)
    fitted = read_data(data, noise=fit_noise(data))
    assert all(any("@" in name for name in p.noise.processes) for p in fitted.pulsars)
    assert not [x for pulsar in fitted.pulsars for x in disagreements(pulsar)]


def test_twice_f_follows_the_chi_square_law_in_noise_that_each_release_draws_for_itself(two):
    rng, twice = np.random.default_rng(0), []
    no_red = [
        [
            p | {"noisedict": {k: x for k, x in p["noisedict"].items() if "red" not in k}}
            for p in one
        ]
        for one in two
    ]
    alone = [read_data(objects(one), common_noise=False) for one in no_red]
    data = read_data(alone)
    order = np.argsort(np.concatenate([x.mjd for x in alone]))[np.argsort(np.argsort(data.mjd))]
    for _ in range(300):
        drawn = np.concatenate(
            [add_noise(x.with_residuals(0 * x.mjd), rng).residual_s for x in alone]
        )
        twice.append(2 * fstat(data.with_residuals(drawn[order]), POINT))
    assert stats.kstest(twice, stats.chi2(4).cdf).pvalue > 0.001
