import subprocess
import sys
import warnings

import numpy as np
import pytest
from helpers import white_array

from pta_ringdown import InputWarning, write_residual_table
from pta_ringdown.plots.style import draw_histogram, house_style, panels, save_figure


def warnings_of_saving(title, folder, size=3):
    with house_style(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", DeprecationWarning)
        figure, (axes,) = panels(1, 1, size, size)
        axes.set_title(title)
        save_figure(figure, folder / "a.png", folder / "a.pdf")
    return caught


def test_missing_glyphs_get_one_warning(tmp_path):
    assert [one.category for one in warnings_of_saving("脉冲星 पल्सर", tmp_path)] == [InputWarning]
    assert not warnings_of_saving("Pulsar é α Ж", tmp_path)


def test_other_warnings_still_get_through(tmp_path):
    caught = warnings_of_saving("too small", tmp_path, size=0.1)
    assert any("layout" in str(one.message) for one in caught)


@pytest.mark.parametrize("values", [[5.0], [5.0, 5.0], np.arange(50.0) ** 2])
def test_a_density_has_unit_area(values):
    _, (axes,) = panels(1, 1, 3, 3)
    draw_histogram(axes, values, "values", stat="density")
    x, y = axes.collections[0].get_paths()[0].vertices.T
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(1)


def test_a_command_that_draws_nothing_does_not_import_seaborn(tmp_path):
    write_residual_table(white_array(0), tmp_path / "data.csv")
    command = [sys.executable, "-X", "importtime", "-m", "pta_ringdown", "search", "data.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"seaborn", "matplotlib"}
