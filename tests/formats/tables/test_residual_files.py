import pickle
import subprocess
import sys

import numpy as np
import pytest

from pta_ringdown import InputError, InputWarning
from pta_ringdown.data.catalog import Catalog
from pta_ringdown.formats.tables.catalog import read_catalog
from pta_ringdown.formats.tables.residual_files import read_residuals, residual_files

CATALOG = Catalog(
    ["J1857+0943", "J2317+1439"],
    np.array([284.4, 349.3]),
    np.array([9.7, 14.7]),
    np.full(2, np.nan),
    {"B1855+09": "J1857+0943"},
)
GENERAL2 = """Some words of tempo2: 3 warnings
Starting general2 plugin
55100.25 -2.5e-07 0.5
55000.5 1.5e-06 2
Finished general2 plugin
Finishing off: 1 2 3
"""
FILES = {
    "_NANOGrav_12yv4.avg.res": """# residuals of one pulsar
# MJD frequency(MHz) residual(us) uncertainty(us) orb_phase(turns) chi2 flag
55100.25 430.0 -2.5e-01 5.0e-01 0.1 1.0 430_ASP
55000.5 1400.0 +1.5e+00 2.0e+00 0.2 1.0 L-wide_ASP
""",
    "_NG15yr_nb.avg.res": """\
# avg_MJD avg_frequency(MHz) avg_residual(us) avg_white_residual(us) avg_uncertainty(us)
55100.25\t430\t-0.25\t0.1\t0.5
55000.5\t1400\t1.5\t0.2\t2
""",
    ".txt": GENERAL2,
    ".csv": "mjd,residual,sigma\nd,ns,µs\n55100.25,-250,0.5\n55000.5,1500,2\n",
    ".dat": "# MJD res err\n# (d) (ms) (us)\n55100.25 -2.5e-4 0.5\n55000.5 1.5e-3 2\n",
}


def assert_samples(pulsar):
    assert pulsar.mjd.tolist() == [55000.5, 55100.25]
    assert pulsar.residual_s == pytest.approx([1.5e-6, -2.5e-7], rel=1e-12, abs=0)
    assert pulsar.sigma_s == pytest.approx([2e-6, 5e-7], rel=1e-12, abs=0)


@pytest.mark.parametrize("ending", FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_one_file_for_each_pulsar(tmp_path, ending, encoding):
    files = [tmp_path / f"{name}{ending}" for name in ("B1855+09", "psr_J2317+1439")]
    for file in files:
        file.write_text(FILES[ending], encoding=encoding)
    (tmp_path / "catalog.csv").write_text("pulsar,ra_deg,dec_deg\nA,1,2\n")
    (tmp_path / "README.txt").write_text("The columns are mjd residual sigma\n")
    (tmp_path / "B1855+09_noise.txt").write_text("efac-430_ASP 1.1\n")
    assert residual_files(tmp_path) == files
    data = read_residuals(tmp_path, CATALOG)
    assert [(p.name, p.ra_deg) for p in data.pulsars] == [
        ("B1855+09", 284.4),
        ("J2317+1439", 349.3),
    ]
    assert_samples(data.pulsars[1])
    assert_samples(*read_residuals(files[0], CATALOG).pulsars)
    with pytest.raises(InputError, match="--catalog FILE"):
        read_residuals(tmp_path, None)


def test_frequencies_and_back_ends_follow_their_samples(tmp_path):
    (file := tmp_path / "B1855+09.res").write_text(FILES["_NANOGrav_12yv4.avg.res"])
    observations = read_residuals(file, CATALOG).pulsars[0].observations
    assert observations.radio_mhz.tolist() == [1400, 430]
    assert observations.backends.tolist() == ["L-wide_ASP", "430_ASP"]


def test_a_table_keeps_its_own_positions_and_survives_a_bad_extra_column(tmp_path):
    (file := tmp_path / "t.csv").write_text(
        "PSRJ;RAJ;DECJ;MJD;residual;sigma;freq\n;(hms);(dms);;(us);(us);\n"
        "J2317+1439;01:30;-00:30:00;55000.5;1,5;2;L\nJ2317+1439;1h30m;-0 30;55100.25;-0,25;0,5;P\n"
    )
    with pytest.warns(InputWarning, match="line 3: freq .* not used"):
        (pulsar,) = read_residuals(file, CATALOG).pulsars
    assert (pulsar.ra_deg, pulsar.dec_deg, pulsar.observations) == (22.5, -0.5, None)
    assert_samples(pulsar)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("J0000+0000.txt", GENERAL2, r"no position for J0000\+0000"),
        ("J2317+1439.res", FILES[".csv"], "twice"),
        ("B1855+09.txt", "", r"B1855\+09.txt: the file is empty"),
        ("B1855+09.txt", "55000.5 1e-6 2\n", "no header line"),
        ("B1855+09.txt", GENERAL2.partition("Finished")[0], "cut short"),
        ("B1855+09.txt", GENERAL2 * 2, "line 8: a second run"),
        ("B1855+09.txt", GENERAL2.replace(" 0.5", " 0.5 1400"), "line 3: 4 values"),
        ("B1855+09.txt", GENERAL2.replace("-2.5e-07", "1400"), "line 3: .* no residual"),
        ("B1855+09.csv", "mjd,residual,sigma_us\n55000,1,1\n", "residual has no unit"),
    ],
)
def test_a_bad_file_in_a_folder_is_named(tmp_path, name, text, cause):
    (tmp_path / "J2317+1439.txt").write_text(GENERAL2)
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_residuals(tmp_path, CATALOG)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("protocol", range(6))
@pytest.mark.parametrize("name", ["pulsars.pkl", "pulsars.csv", "pulsars.mat"])
def test_a_pickle_is_refused_and_never_loaded(tmp_path, protocol, name):
    trap = Trap(tmp_path / "loaded")
    for content in (trap, [trap], {"a": trap}):
        (tmp_path / name).write_bytes(pickle.dumps(content, protocol))
        for read in (lambda path: read_residuals(path, None), read_catalog):
            with pytest.raises(InputError, match=r"is a pickle.*to_feather"):
                read(tmp_path / name)
    assert not trap.path.exists()


def test_reading_a_table_leaves_the_heavy_libraries_alone(tmp_path):
    (tmp_path / "t.csv").write_text("psr,ra_deg,dec_deg,mjd,residual_us,sigma_us\nA,1,2,55000,1,1")
    script = (
        "import sys, pathlib;"
        "from pta_ringdown.formats.tables.residual_files import read_residuals;"
        "read_residuals(pathlib.Path(sys.argv[1]), None);"
        "sys.exit(bool({'pandas', 'astropy.table'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "t.csv"], check=True)


@pytest.mark.parametrize("folder", ["nanograv-res/ng12", "nanograv-res/ng15", "general2/data"])
def test_published_layouts_equal_their_plain_tables(shared, folder):
    case = shared(f"cases/{folder}").parent
    data = read_residuals(shared(f"cases/{folder}"), read_catalog(case / "catalog.csv"))
    clean = read_residuals(case / "clean/residuals.csv", None)
    assert data.names == clean.names
    for name in ("directions", "mjd", "residual_s", "sigma_s"):
        np.testing.assert_allclose(getattr(data, name), getattr(clean, name), rtol=1e-12)
