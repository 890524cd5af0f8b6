"""Tables, catalogs, noise files and configs, as people and accidents leave them."""

import contextlib
import json
import random
import re
import warnings

import numpy as np
import pytest
from helpers import objects, release

from pta_ringdown import InputError, InputWarning, read_data
from pta_ringdown.formats.tables.catalog import read_catalog
from pta_ringdown.study.config import read_config
from pta_ringdown.study.study import load_study

CATALOG = """pulsar,ra_deg,dec_deg,distance_kpc
J0030+0451,7.61,4.86,0.32
J0437-4715,69.32,-47.25,0.16
Vela,128.84,-45.18,0.28
J1713+0747,258.46,7.79,1.18
"""
TABLE = "pulsar,ra_deg,dec_deg,mjd,residual_s,sigma_s,frequency_mhz,backend,flags_pta\n" + "".join(
    f"{name},{60000 + 9 * at},{at - 2}.5e-7,1e-7,1400,A,X\n"
    for name in ("J0030+0451,7.61,4.86", "J1713+0747,258.46,7.79")
    for at in range(5)
)
SEXAGESIMAL = """#;PSRJ;RAJ;DECJ;DIST;
;;(hms);(dms);(kpc);
1;J0218+4232;02:18:06.36;+42:32:17.4;3.15;
2;J1849-0001;18:49;-00:01;*;
"""
SPACED = """# PSRJ       RAJ          DECJ         DIST
             (hms)        (dms)        (kpc)
J0218+4232   02 18 06.36  +42 32 17.4  3.15
J1849-0001   18 49        -00 01       7.00
"""
ECSV = """# %ECSV 1.0
# ---
# datatype:
# - {name: pulsar, datatype: string}
# - {name: l, unit: deg, datatype: float64}
# - {name: b, unit: deg, datatype: float64}
# - {name: distance, unit: pc, datatype: float64}
pulsar l b distance
J0218+4232 139.5 -17.5 3150
"""
GENERAL2 = (
    "Starting general2 plugin\n60000.1 1e-7 0.2\n60009.1 2e-7 0.3\nFinished general2 plugin\n"
)
PULSAR = objects([release(1, 1, 12)[0] | {"noisedict": {}}])
MORE_KEYS = {
    "freq=700:1500_log10_ecorr": -7,
    "cn_3.5_gp_log10_A": -14,
    "cn_3.5_gp_gamma": 2,
    "dmexp_1_log10_Amp": -6,
    "dmexp_1_log10_tau": 1,
    "dmexp_1_t0": 60100,
    "band_noise_low_log10_A": -14,
    "band_noise_low_gamma": 2,
    "band_noise_low_span_days": 900,
}
NOISE = json.dumps(release(1, 1)[0]["noisedict"] | MORE_KEYS, indent=1)
NOISE_TEXT = "efac-A 1.3\nequad-A -6.5\njitter_q-A -6.4\nRN-Amplitude -13\nRN-spectral-index 3.5\n"
NOISE_PAR = "PSR J0000+00\nT2EFAC -f A 1.3\nECORR mjd 60000 60300 0.5\nRNAMP 1D-2\nRNIDX -3.5\n"
CONFIG = """master_seed: 12
array: {pulsars: 20, sigma_s: 1e-7}
schedule:
  cadence_days: 14
  duration_yr: 5
noise: {red_log10_amplitude: -14, timing_model: true}
search:
  ranges: {t0_yr: [0, 4]}
"""


def read_table(path):
    data = read_data(path, catalog=path.with_name("catalog.csv"))
    return data.whiten(data.residual_s)


def read_positions(path):
    catalog = read_catalog(path)
    return [catalog.ra_deg, catalog.dec_deg, catalog.distance_kpc]


def read_noise(path):
    return read_data(PULSAR, noise=path, common_noise=False).pulsars[0].log_likelihood()


def read_study(path):
    return load_study(path).nyquist_hz


SAMPLES = {
    "table.csv": (TABLE, read_table),
    "J0030+0451.txt": (GENERAL2, read_table),
    "plain.csv": (CATALOG, read_positions),
    "psrcat.csv": (SEXAGESIMAL, read_positions),
    "spaced.txt": (SPACED, read_positions),
    "table.ecsv": (ECSV, read_positions),
    "noise.json": (NOISE, read_noise),
    "noise.txt": (NOISE_TEXT, read_noise),
    "noise.par": (NOISE_PAR, read_noise),
    "config.yaml": (CONFIG, read_study),
}
JUNK = [
    *"\"',;:|#\t \n\r\0.-+_=*[]{}()&!%\\\ufeff\u2212\u00b2\u0663\u00e9",
    *("", "0", "-1", "1e308", "1e-320", "1e999", "nan", "inf", "null", "true", "[]", "{}", "1..2"),
    *("9" * 20, "9" * 400, "9" * 5000, "[" * 3000, "2024-13-01", "&a [*a]", "!!int x", "Total"),
]


def mutated(text, rng):
    """The text with a few characters, words or lines changed, in some encoding."""
    for _ in range(rng.randint(1, 3)):
        pattern = rng.choice([r"(?s).", r"(?s)[\w.+-]+|.", r"(?s)[\w.+-]+|.", r".*\n|.+"])
        pieces = re.findall(pattern, text) or [""]
        at = rng.randrange(len(pieces))
        new = rng.choice([rng.choice(JUNK), rng.choice(JUNK), rng.choice(pieces), ""])
        pieces[at] = rng.choice([new, new, new + pieces[at]])
        text = "".join(pieces)
    content = text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), errors="replace")
    return content[: rng.randrange(len(content) + 1)] if rng.random() < 0.1 else content


def check_mutation(folder, name, seed):
    """Any content gives finite numbers or an InputError, and no warning but an InputWarning."""
    text, read = SAMPLES[name]
    (folder / "catalog.csv").write_text(CATALOG)
    (folder / name).write_bytes(mutated(text, random.Random(seed)))
    with warnings.catch_warnings(action="error"), contextlib.suppress(InputError):
        warnings.simplefilter("ignore", InputWarning)
        assert np.isfinite(read(folder / name)).all()


@pytest.mark.filterwarnings("ignore::pta_ringdown.errors.InputWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_any_input_gives_a_result_or_one_line(tmp_path, name):
    text, read = SAMPLES[name]
    (tmp_path / "catalog.csv").write_text(CATALOG)
    (tmp_path / name).write_text(text)
    assert np.isfinite(read(tmp_path / name)).all()
    for seed in range(15 if read is read_study else 60):
        check_mutation(tmp_path, name, seed)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("table.ecsv", "# - {name: b", "- {name: b", "ECSV header is damaged"),
        ("table.ecsv", "unit: pc", "unit: {}", "ECSV header is damaged"),
        ("table.ecsv", "unit: pc", "unit: " + "[" * 600, "ECSV header is damaged"),
        ("noise.par", "60300", "6.0.3", "needs a range of two"),
        ("noise.json", '_components": 8', '_components": 8.5', "not a whole number"),
    ],
    ids=lambda text: text[:20],
)
def test_rare_damage_is_named(tmp_path, name, old, new, cause):
    text, read = SAMPLES[name]
    (tmp_path / name).write_text(text.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name)


@pytest.mark.parametrize(
    "footer",
    [
        "Total,464.23,-79.78,1.94",
        "TOTAL:,1,2,3",
        "Grand total (4 pulsars),100,20,3",
        "Mean,116.06,-19.95,0.485",
        "Sum,,,1.94",
        "Average",
        "Summe,464.23,-79.78,1.94",
        "Yhteens\u00e4,464.23,-79.78,1.94",
        ",116.058,-19.945,0.485",
    ],
)
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_a_catalogs_footer_is_no_pulsar(tmp_path, footer, delimiter):
    (tmp_path / "c.csv").write_text((CATALOG + footer).replace(",", delimiter), encoding="utf-8")
    with pytest.warns(InputWarning, match="summary of other rows: line 6"):
        catalog = read_catalog(tmp_path / "c.csv")
    assert catalog.names == ["J0030+0451", "J0437-4715", "Vela", "J1713+0747"]


@pytest.mark.parametrize("label", ["Total", "mean", "J1713+0747 Average", "RMS"])
def test_a_tables_footer_is_no_pulsar(tmp_path, label):
    (tmp_path / "t.csv").write_text(f"{TABLE}{label},133,6.3,60018,5e-8,1e-7,1400,,\n")
    with pytest.warns(InputWarning, match="summary of other rows: line 12"):
        assert read_data(tmp_path / "t.csv").counts.tolist() == [5, 5]


def test_without_names_a_label_counts_only_in_place_of_a_number(tmp_path):
    rows = [f"{60000 + at},1,2,{at}e-7,1e-7" for at in range(3)]
    header, path = "x,mjd,ra_deg,dec_deg,residual_s,sigma_s\n", tmp_path / "J0030+0451.csv"
    path.write_text(header + "".join(f"avg,{row}\n" for row in rows))
    assert read_data(path).mjd.size == 3
    path.write_text(header + f"1,{rows[0]}\n2,{rows[2]}\navg,{rows[1]}\n")
    with pytest.warns(InputWarning, match="summary of other rows: line 4"):
        assert read_data(path).mjd.tolist() == [60000, 60002]


def test_an_unknown_footer_is_doubted(tmp_path):
    (tmp_path / "t.csv").write_text(f"{TABLE}Keskiarvo,133,6.3,60018,5e-8,1e-7,1400,,\n")
    with pytest.warns(InputWarning, match="Keskiarvo has only the last row"):
        read_data(tmp_path / "t.csv")


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "mac-roman", "shift-jis"])
def test_a_name_in_a_code_page_draws_a_warning(tmp_path, encoding):
    path = tmp_path / "config.yaml"
    path.write_text("report: {source: 5\u00b0}\n", encoding=encoding)
    with pytest.warns(InputWarning, match="not UTF-8, so 5"):
        read_config(path)
    path.write_text("report: {source: a}  # 5\u00b0\n", encoding=encoding)
    assert read_config(path) == {"report": {"source": "a"}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("array: {pulsars: 5}\narray: {sigma_s: 1}", "line 2: array is given twice"),
        ("master_seed: 010", "does not read 010 as a decimal"),
        ("master_seed: 1:30", "does not read 1:30 as a decimal"),
        ("master_seed: 2024-13-01", "not valid YAML"),
        ("array: &a [*a]", "not valid YAML"),
    ],
)
def test_what_yaml_would_misread_is_refused(tmp_path, text, cause):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_config(tmp_path / "config.yaml")
