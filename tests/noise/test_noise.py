import json
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from helpers import (
    POINT,
    dense_covariance,
    dense_precision,
    plain_templates,
    release,
    white_array,
    write_release,
)
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import stats

from pta_ringdown import (
    InputError,
    InputWarning,
    Intrinsic,
    Pulsar,
    PulsarArray,
    add_noise,
    best_pulsars,
    fstat,
    read_data,
)
from pta_ringdown.data.selection import snr_shares


def objects(pulsars):
    return [SimpleNamespace(**pulsar) for pulsar in pulsars]


def dense_fstat(pulsars, point, span):
    n, m = 0, 0
    for pulsar in pulsars:
        basis = plain_templates(point, pulsar["toas"] / 86400, np.array(pulsar["pos"]))
        weighted = basis.T @ dense_precision(pulsar, span)
        n, m = n + weighted @ pulsar["residuals"], m + weighted @ basis
    return n @ np.linalg.solve(m, n) / 2


@pytest.mark.parametrize("common", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_f_and_chi_square_match_a_dense_covariance(tmp_path, seed, common):
    pulsars = release(seed)
    span = np.ptp(np.concatenate([pulsar["toas"] for pulsar in pulsars])) if common else None
    data = read_data(write_release(tmp_path, pulsars), common_noise=None if common else False)
    assert fstat(data, POINT) == pytest.approx(dense_fstat(pulsars, POINT, span), rel=1e-6)
    residual = pulsars[0]["residuals"]
    expected = residual @ dense_precision(pulsars[0], span) @ residual, residual.size - 3
    assert data.pulsars[0].chi_square() == pytest.approx(expected, rel=1e-6)


@pytest.mark.filterwarnings("ignore::pta_ringdown.errors.InputWarning")
@pytest.mark.parametrize("name", ["epta_dr2", "ng15_sample"])
def test_real_data_match_enterprise(shared, name):
    data = read_data(shared(f"data/{name}"), common_noise=False)
    reference = json.loads(shared(f"reference/{name}_fstat.json").read_text())
    for point in reference["points"]:
        expected = point.pop("fstat")
        assert fstat(data, Intrinsic(**point)) == pytest.approx(expected, abs=1e-4)
    for pulsar in data.pulsars:
        expected = reference["pulsars"][pulsar.name]
        assert pulsar.chi_square() == pytest.approx((expected["chi2"], expected["dof"]), abs=0.01)


def test_simulated_noise_has_the_dense_covariance_and_a_chi_square_f():
    pulsars, rng = release(1, 3, 12), np.random.default_rng(0)
    data = read_data(objects(pulsars), common_noise=False)
    silent = data.with_residuals(0 * data.mjd)
    draws = [add_noise(silent, rng) for _ in range(500)]
    root = np.linalg.cholesky(dense_covariance(pulsars[0]))
    whitened = np.linalg.solve(root, np.transpose([draw.pulsars[0].residual_s for draw in draws]))
    assert np.cov(whitened) == pytest.approx(np.eye(len(root)), abs=0.25)
    point = Intrinsic(110, 35, 3e-8, 300, 60100)
    assert (
        stats.kstest([2 * fstat(draw, point) for draw in draws], stats.chi2(4).cdf).pvalue > 0.001
    )


def test_a_rank_deficient_design_is_the_same_model():
    pulsars = release(2)
    padded = [
        p | {"Mmat": np.column_stack([p["Mmat"], 3 * p["Mmat"][:, 1], 0 * p["toas"]])}
        for p in pulsars
    ]
    assert fstat(read_data(objects(padded)), POINT) == pytest.approx(
        fstat(read_data(objects(pulsars)), POINT)
    )


def test_a_noise_file_replaces_the_stored_values(tmp_path):
    pulsars = release(3)
    values = {
        key.upper(): value for pulsar in pulsars for key, value in pulsar["noisedict"].items()
    }
    (tmp_path / "noise.json").write_text(json.dumps(values), encoding="utf-16")
    wrong = [p | {"noisedict": {f"{p['name']}_C_efac": 9}} for p in pulsars]
    data = read_data(
        write_release(tmp_path, wrong), noise=tmp_path / "noise.json", common_noise=False
    )
    assert fstat(data, POINT) == pytest.approx(dense_fstat(pulsars, POINT, None), rel=1e-6)


def test_unmodelled_keys_draw_one_warning_for_the_pulsar():
    pulsars = release(3)
    pulsars[1]["noisedict"] |= {
        "J0001+00_expd_t0": 5,
        "J0001+00_A_log10_equad": -7,
        "J0001+00_x": None,
    }
    with pytest.warns(InputWarning, match="J0001.*expd_t0.*log10_equad. Rename") as caught:
        read_data(objects(pulsars))
    assert len(caught) == 1


def test_dates_keep_the_process_and_drop_the_samples():
    pulsar = release(4, 1)[0]
    early = pulsar["toas"] <= 60400 * 86400
    inverse = np.linalg.inv(dense_covariance(pulsar)[np.ix_(early, early)])
    bare = pulsar | {"Mmat": np.empty((early.size, 0))}
    chi2, dof = (
        read_data(objects([bare]), last_mjd=60400, common_noise=False).pulsars[0].chi_square()
    )
    assert (chi2, dof) == pytest.approx(
        (pulsar["residuals"][early] @ inverse @ pulsar["residuals"][early], early.sum())
    )


def test_the_best_pulsars_depend_on_the_frequency():
    mjd = white_array(0, 1, 200).mjd
    sigmas = {"quiet": 1e-7, "plain": 2e-7, "loud": 4e-7}
    data = PulsarArray(
        Pulsar(name, 0, 0, mjd, 0 * mjd, 0 * mjd + sigma) for name, sigma in sigmas.items()
    )
    assert snr_shares(data, 1e-7) == pytest.approx(np.array([16, 4, 1]) / 21)
    with pytest.warns(InputWarning, match="no values for"):
        red = read_data(data, noise={"quiet_rn_log10_A": -13, "quiet_rn_gamma": 4})
    assert [best_pulsars(red, 1, f).names for f in (1e-8, 2e-6)] == [["plain"], ["quiet"]]
    assert read_data(data, pulsars=["loud", "plain"], exclude=["plain"]).names == ["loud"]


def spoil(column, value):
    return lambda pulsars: np.put(pulsars[1][column], 3, value)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (spoil("residuals", np.nan), "row 4: residuals is NaN"),
        (spoil("Mmat", np.inf), "Mmat is NaN or infinite"),
        (spoil("toaerrs", 0), "row 4: toaerrs is 0"),
        (spoil("freqs", 0), "radio frequency"),
        (lambda pulsars: pulsars[1].pop("freqs"), "column freqs is missing"),
        (lambda pulsars: pulsars[1].update(name=pulsars[0]["name"]), "twice"),
        (lambda pulsars: pulsars[1].update(pos=[1, 2, 3]), "unit vector"),
        (lambda pulsars: pulsars[1]["noisedict"].update({"J0001+00_A_efac": "x"}), "A_efac"),
        (
            lambda pulsars: pulsars[1]["noisedict"].pop("J0001+00_dm_gp_gamma"),
            "both log10_A and gamma",
        ),
    ],
)
def test_a_bad_feather_file_is_named(tmp_path, change, cause):
    pulsars = release(5, 2)
    change(pulsars)
    with pytest.raises(InputError, match=f"file1.feather.*{cause}"):
        read_data(write_release(tmp_path, pulsars))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.floats(0, 0.999))
def test_a_truncated_feather_file_is_named(tmp_path, share):
    path = write_release(tmp_path, release(5, 1)) / "file0.feather"
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=r"file0\.feather.*truncated"):
        read_data(tmp_path)


def test_an_empty_folder_and_too_little_memory_are_named(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"no \.feather files"):
        read_data(tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1e5))
    with pytest.raises(InputError, match="memory"):
        read_data(write_release(tmp_path, release(1)))
