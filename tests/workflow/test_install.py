"""`make install`, with a stand-in for Python whose pip refuses what it is told to."""

import os
import shutil
import subprocess

import pytest
from helpers import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")
PYTHON = """#!/bin/sh
case "$*" in
  "-m venv .venv") mkdir -p .venv/bin && cp "$0" .venv/bin/python ;;
  "-m pip"*)
    echo "$*" >> calls
    if echo "$*" | grep -qE -e "$REFUSED"; then echo "No matching distribution" >&2; exit 1; fi ;;
esac
"""


def install(folder, refused):
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    (folder / "python").write_text(PYTHON)
    (folder / "python").chmod(0o755)
    command = ["make", "install", "PYTHON=./python"]
    env = {"PATH": os.environ["PATH"], "REFUSED": refused}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert (done.returncode == 0) == (folder / ".venv" / "installed").exists()
    return done, (folder / "calls").read_text().splitlines()


@pytest.mark.parametrize(("refused", "ranges"), [("nothing", False), ("requirements.txt", True)])
def test_other_versions_are_used_only_if_the_pins_fail(tmp_path, refused, ranges):
    done, calls = install(tmp_path, refused)
    assert done.returncode == 0
    assert ("--no-deps" not in calls[-1]) == ("pins.log" in done.stdout) == ranges


def test_the_first_error_says_what_is_supported(tmp_path):
    done, _ = install(tmp_path, "install")
    assert done.returncode
    assert "Python 3.11 to 3.13 is supported" in done.stderr.splitlines()[0]
    assert "No matching" in (tmp_path / ".venv" / "ranges.log").read_text()
