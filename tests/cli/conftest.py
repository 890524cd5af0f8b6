import sys

import pytest
from helpers import ORIENTATION, POINT, white_array

from pta_ringdown import inject, write_residual_table
from pta_ringdown.cli.main import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs a command in a folder that holds event.csv, and gives its status and what it printed."""
    monkeypatch.chdir(tmp_path)
    data = inject(white_array(1), POINT, ORIENTATION, 15)
    write_residual_table(data, "event.csv")
    (tmp_path / "event.csv").write_text(
        (tmp_path / "event.csv").read_text().replace("P00", r"$\x_[b]")
    )

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["pta-ringdown", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call
