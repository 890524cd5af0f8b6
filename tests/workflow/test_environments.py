"""Each conda environment is pinned, and has all that its jobs import."""

import ast
import re
import sys
import tomllib
from importlib import metadata

import pytest
import yaml
from checkout import fresh_checkout
from helpers import ROOT
from packaging.requirements import Requirement

from pta_ringdown.storage.imports import PACKAGE, needed_files
from workflow.planning.modules import WORKFLOW

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# The extra `waveforms` is not installed.
PROVIDERS = metadata.packages_distributions() | {
    "lal": ["lalsuite"],
    "lalsimulation": ["lalsuite"],
    "phenomxpy": ["phenomxpy"],
}
# Only these import an extra. The readers start the first as a process of its own.
OPTIONAL = {
    "pint": [PACKAGE / "formats/par_tim/worker.py"],
    "waveforms": [
        PACKAGE / "signals/merger/tabulating.py",
        WORKFLOW / "studies/merger_recovery.py",
    ],
}


def plain(name):
    return name.lower().replace("_", "-")


def pins(environment, direct=False):
    """With `direct`, without the packages that are there only because others need them."""
    text = (ROOT / "envs" / f"{environment}.yaml").read_text()
    text = text[: text.index("# What those need in turn")] if direct else text
    return dict(plain(pin).split("==") for pin in yaml.safe_load(text)["dependencies"][-1]["pip"])


def lacking(environment, files):
    """The files that import a package which the environment does not pin."""
    pinned, found = pins(environment), set()
    for file in (file for file in files if file.suffix == ".py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            names = [x.name for x in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) else []
            others = {name.partition(".")[0] for name in names} - {
                "pta_ringdown",
                "workflow",
                "job",
            }
            for name in others - sys.stdlib_module_names:
                if not pinned.keys() & set(map(plain, PROVIDERS[name])):
                    found.add(file)
    return found


@pytest.mark.parametrize("extra", OPTIONAL)
def test_an_environment_is_the_plain_one_and_its_extra(extra):
    def names(requirements):
        return {re.match(r"[\w-]+", one)[0] for one in requirements}

    own, base = pins(extra), pins("ringdown")
    assert own.items() >= base.items() and base.keys() >= names(PROJECT["dependencies"])
    added = pins(extra, direct=True).keys() - pins("ringdown", direct=True).keys()
    assert added == names(PROJECT["optional-dependencies"][extra])
    assert (ROOT / "envs" / f"{extra}.post-deploy.sh").is_file()


@pytest.mark.parametrize("environment", ["ringdown", "pint"])
def test_what_the_pins_need_is_pinned_too(environment):
    pinned = pins(environment)
    installed = {plain(one.name): one.version for one in metadata.distributions()}
    if not pinned.items() <= installed.items():
        pytest.skip("other versions are installed, which may need other packages")
    needs = [Requirement(one) for name in pinned for one in metadata.requires(name) or []]
    on_linux = {"extra": "", "sys_platform": "linux", "python_version": "3.11"}
    needed = {plain(one.name) for one in needs if not one.marker or one.marker.evaluate(on_linux)}
    assert needed <= pinned.keys()


def test_the_pins_are_those_of_make_install():
    installed = set(map(plain, (ROOT / "requirements.txt").read_text().splitlines()))
    assert {"==".join(pin) for pin in pins("pint").items()} <= installed


def test_pint_is_pinned_within_a_range_that_admits_no_later_release():
    (pint,) = (Requirement(x) for x in PROJECT["optional-dependencies"]["pint"] if "pint" in x)
    major, minor, patch = (pinned := pins("pint")[pint.name]).split(".")
    assert pinned in pint.specifier and f"{major}.{minor}.{int(patch) + 1}" not in pint.specifier


def test_the_plain_environment_serves_every_script_but_for_the_optional_files():
    every = {*PACKAGE.rglob("*.py"), *WORKFLOW.glob("*/**/*.py")}
    optional = set()
    for extra, roots in OPTIONAL.items():
        needed = {*roots, *needed_files(roots[0])}
        assert not lacking(extra, needed)
        optional |= lacking("ringdown", needed)
    assert lacking("ringdown", every) == optional != set()


def test_every_job_gets_the_environment_of_what_it_imports(tmp_path):
    checkout = fresh_checkout(tmp_path)
    (tmp_path / "mine.csv").touch()
    (tmp_path / "Snakefile").write_text(
        (ROOT / "Snakefile").read_text()
        + "import atexit\n"
        + "@atexit.register\n"
        + "def show():\n"
        + "    for job in workflow.dag.jobs:\n"
        + "        for path in job.output[:1]:\n"
        + "            print('JOB', path, Path(str(job.conda_env_spec.file)).stem)\n"
    )
    own = "extras={second_release: {folder: mine.csv}}"
    shown = checkout.run("full_paper", "waveform_table", "-n", "--config", own)
    by_environment = {}
    for path, environment in re.findall(r"(?m)^JOB results/(\S+) (\w+)$", shown):
        folder = re.sub(r"/(?!ppta)[^/]+/batch.*|/batch.*", "", path)
        by_environment.setdefault(environment, set()).add(folder.removeprefix("cache/"))
    assert by_environment["waveforms"] == {"merger_recovery", "merger_table.npz"}
    assert by_environment["pint"] == {
        *("releases/real_data/pulsars", "releases/nanograv_memory/pulsars"),
        "releases/nanograv12_memory/pulsars",
        "future_arrays/ppta-dr3",
        *("releases/second_release/noise.json", "second_release", "quoted_limits/ppta-dr3"),
    }
