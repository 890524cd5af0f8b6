"""A copy of the checkout, in which the workflow is run."""

import os
import pty
import re
import shutil
import subprocess
import sys
from contextlib import suppress

from helpers import ROOT

PARTS = [
    "Snakefile",
    "config.yaml",
    "configs",
    "envs",
    "profiles",
    "slurm",
    "workflow",
    "src",
    "paper",
    "docs",
]
TINY = ROOT / "tests" / "workflow" / "tiny.yaml"
PLAIN, MAKE = ("-m", "snakemake"), ("workflow/progress.py",)


class Checkout:
    def __init__(self, folder):
        self.folder = folder
        # A path with the shell alone, so that there is no LaTeX or Slurm, whatever the machine has.
        self.env = os.environ | {"PYTHONPATH": str(folder / "src"), "PATH": str(folder / "bin")}

    def start(self, *arguments, program=PLAIN, output=subprocess.PIPE):
        return subprocess.Popen(
            [sys.executable, *program, "--configfile", str(TINY), "--cores", "1", *arguments],
            cwd=self.folder,
            env=self.env | {"TERM": "xterm"},
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, *arguments, ok=True, program=PLAIN):
        process = self.start(*arguments, program=program)
        output, _ = process.communicate()
        assert (process.returncode == 0) == ok, output
        return output

    def make_on_a_terminal(self, *arguments):
        """The lines that appear, with each redrawing of the bar as one."""
        screen, terminal = pty.openpty()
        process, shown = self.start(*arguments, program=MAKE, output=terminal), b""
        os.close(terminal)
        with suppress(OSError):  # how Linux ends a terminal's output
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        text = re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", shown.decode())
        assert process.wait() == 0, text
        return list(filter(None, text.splitlines()))

    def planned(self, *arguments):
        """The rules that would run, and how often."""
        counts = re.findall(r"^(\w+) +(\d+)$", self.run("--dry-run", *arguments), re.MULTILINE)
        return {rule: int(count) for rule, count in counts if rule not in ("all", "total")}

    def edit(self, path, line="EDITED = True"):
        file = self.folder / ("" if path.startswith("workflow/") else "src/pta_ringdown") / path
        file.write_text(f"{file.read_text()}{line}\n")

    @property
    def batches(self):
        return sorted(self.folder.glob("results/cache/*/*/batch-*.json"))

    @property
    def table(self):
        return (self.folder / "results" / "realizations.csv").read_text()


def copy_checkout(folder):
    left_out = shutil.ignore_patterns("*.pdf", "img")
    for part in PARTS[2:]:
        shutil.copytree(ROOT / part, folder / part, ignore=left_out, dirs_exist_ok=True)
    for part in PARTS[:2]:
        shutil.copy2(ROOT / part, folder)


def fresh_checkout(folder):
    copy_checkout(folder)
    (folder / "bin").mkdir()
    for tool in filter(None, map(shutil.which, ("bash", "which"))):
        (folder / "bin" / os.path.basename(tool)).symlink_to(tool)
    return Checkout(folder)
