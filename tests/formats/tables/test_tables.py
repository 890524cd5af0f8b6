import numpy as np
import pytest
from helpers import white_array
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from pta_ringdown import (
    InputError,
    InputWarning,
    Pulsar,
    PulsarArray,
    read_data,
    write_residual_table,
)
from pta_ringdown.formats import size_limits as limits
from pta_ringdown.formats.numbers import parse_number
from pta_ringdown.formats.tables.catalog import read_catalog
from pta_ringdown.storage.files import replacing

HEADER = ["pulsar", "ra_deg", "dec_deg", "mjd", "residual_s", "sigma_s"]
ROWS = [
    ["J0437-4715", "69.316", "-47.25", "60000.5", "1.5e-07", "1e-07"],
    ["J0437-4715", "69.316", "-47.25", "60014.125", "-2.5e-08", "2e-07"],
    ["B1937+21", "294.91", "21.583", "60003", "4e-08", "1.25e-07"],
]
CLEAN = "\n".join(map(",".join, [HEADER, *ROWS])) + "\n"
reuses_folder = settings(
    suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150
)


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_data(path)


def assert_clean(data):
    assert data.names == ["B1937+21", "J0437-4715"]
    assert [(p.ra_deg, p.dec_deg) for p in data.pulsars] == [(294.91, 21.583), (69.316, -47.25)]
    assert data.mjd.tolist() == [60003, 60000.5, 60014.125]
    assert data.residual_s == pytest.approx([4e-8, 1.5e-7, -2.5e-8], rel=1e-12, abs=0)
    assert data.sigma_s == pytest.approx([1.25e-7, 1e-7, 2e-7], rel=1e-12, abs=0)


@reuses_folder
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "   .", ", ."]),
    above=st.sampled_from(["", "# ", "Résidus of each pulsar, 2024\n\n", "# pulsar data\n#"]),
    case=st.sampled_from([str, str.upper, str.title]),
    columns=st.permutations(range(7)),
    rows=st.permutations([*ROWS, None]),
)
def test_tables_as_people_save_them(tmp_path, encoding, newline, marks, above, case, columns, rows):
    delimiter, decimal = marks[:-1], marks[-1]
    cells = [[*map(case, HEADER), "note"]]
    cells += [
        [*(cell.replace(".", decimal) for cell in row), "é"] if row else [""] * 7 for row in rows
    ]
    text = above + "\n".join(delimiter.join(row[at] for at in columns) for row in cells)
    assert_clean(read(tmp_path, text.replace("\n", newline).encode(encoding)))


def test_units_by_column_name(tmp_path):
    text = CLEAN.replace("residual_s", "Residual (µs)").replace("1.5e-07", "0.15")
    assert_clean(read(tmp_path, text.replace("-2.5e-08", "\u22120.025").replace("4e-08", "0.04")))


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("e-07\n", "\n", "unlike pulsar timing"),
        (",6", ",246", "Julian"),
        ("residual_s", "residual_us", "units"),
    ],
)
def test_a_wrong_unit_draws_a_warning(tmp_path, old, new, doubt):
    with pytest.warns(InputWarning, match=doubt):
        read(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (b"\x00\x01\x02\x00\x05\x06\x07\x08\x09", "not a text file"),
        (",".join(HEADER), "no rows"),
        (CLEAN.replace("sigma_s", "other"), "column sigma_s is missing"),
        (CLEAN.replace("4e-08", "NaN"), "line 4: residual_s is NaN"),
        (CLEAN.replace("4e-08", ""), "line 4: residual_s is empty"),
        (CLEAN.replace("2e-07", "0"), "line 3: sigma_s is 0"),
        (CLEAN.replace("21.583", "121"), "line 4: dec_deg"),
        (CLEAN.replace("69.316", "70", 1), "J0437-4715 has two positions"),
        (CLEAN + CLEAN, "twice"),
        (CLEAN.replace("60000.5", "60000,5"), "line 2: 7 values"),
        (CLEAN.replace("60003", '"60,003"'), "line 4: mjd .* decimals or thousands"),
    ],
)
def test_a_bad_table_is_named_in_one_line(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read(tmp_path, content)


@reuses_folder
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=4))
@pytest.mark.filterwarnings("ignore::pta_ringdown.errors.InputWarning")
def test_a_damaged_table_is_read_or_refused(tmp_path, at, cut, junk):
    try:
        data = read(tmp_path, CLEAN.encode()[:at] + junk + CLEAN.encode()[at + cut :])
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert np.isfinite(data.whiten(data.residual_s)).all()


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("60,000.5", ".", 60000.5),
        ("60.000,5", ",", 60000.5),
        ("60 000", ".", 6e4),
        ("1,234", ",", 1.234),
        ("1D-7", ".", 1e-7),
    ],
)
def test_number_forms(cell, mark, value):
    assert parse_number(cell, mark) == value


def test_a_table_reads_back_exactly_and_names_stay_text(tmp_path):
    names = ["#1", "'=x", "007", "=1+1", "NA", 'a,"b"']
    pairs = zip(names, white_array(1, 6).pulsars, strict=True)
    data = PulsarArray(
        Pulsar(name, p.ra_deg, p.dec_deg, p.mjd, p.residual_s, p.sigma_s) for name, p in pairs
    )
    write_residual_table(data, tmp_path / "t.csv")
    again = read_data(tmp_path / "t.csv")
    assert again.names == names
    assert np.array_equal(again.residual_s, data.residual_s)
    assert "\n=" not in (tmp_path / "t.csv").read_text()


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SAMPLES", 2)
    with pytest.raises(InputError, match="limit of 2 samples"):
        read(tmp_path, CLEAN.replace("60003", "junk"))


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(KeyError), replacing(tmp_path / "kept") as partial:
        partial.write_text("half")
        raise KeyError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]


def test_catalogs_convert_galactic_positions_and_break_ties_by_row(tmp_path):
    savemat(tmp_path / "c.mat", {"l": [10, 0, 0], "b": [0, 0, 90], "D": [2, 1, 1]})
    (tmp_path / "c.csv").write_text("L;B;Distance (pc)\n10;0;2000,0\n0;0;1000\n0;90;1000\n")
    for name in ("c.mat", "c.csv"):
        nearest = read_catalog(tmp_path / name).nearest(2)
        # The galactic centre and pole, J2000.
        assert nearest.ra_deg == pytest.approx([266.405, 192.859], abs=1e-3)
        assert nearest.dec_deg == pytest.approx([-28.936, 27.128], abs=1e-3)
        with pytest.raises(InputError, match="too few"):
            nearest.nearest(3)
