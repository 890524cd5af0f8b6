"""Run `full_paper` at a tiny size in a copy of the checkout that has no archive, and check it.

Its downloads are mocks, which a server on loopback hands out. It needs LaTeX and LALSuite.
Usage: PYTHONPATH=tests python tests/workflow/full_paper.py FOLDER
"""

import functools
import hashlib
import json
import os
import shutil
import subprocess
import sys
import threading
import zipfile
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import yaml
from checkout import TINY, copy_checkout
from file_server import mock_release

NAMES = "J0030+04", "J0613-02", "J1012+53", "J1713+07", "J1909-37"


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


def pinned(served, name, files):
    """Serve these files as GitHub would, and return the config's name for them."""
    pins = f'title = "A mock"\ncredit = "nobody"\n[[parts]]\nrepository = "mock/{name}"\n'
    pins += 'commit = "abc"\nfolder = "data"\ninto = ""\n[parts.sha256]\n'
    for path, content in files.items():
        (file := served / "mock" / name / "abc" / "data" / path).parent.mkdir(
            parents=True, exist_ok=True
        )
        file.write_bytes(content)
        pins += f'"{path}" = "{hashlib.sha256(content).hexdigest()}"\n'
    (served / f"{name}.toml").write_text(pins)
    return f"download:{served / name}.toml"


def wheel(served, name, files):
    """Serve a package that carries these files, and return the config's entry for it."""
    (folder := served / "simple" / name).mkdir(parents=True, exist_ok=True)
    metadata = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n",
        "WHEEL": "Wheel-Version: 1.0\nTag: py3-none-any\n",
    }
    entries = {f"data/{path}": content for path, content in files.items()}
    entries |= {f"{name}-1.dist-info/{path}": text for path, text in metadata.items()}
    with zipfile.ZipFile(file := folder / f"{name}-1-py3-none-any.whl", "w") as archive:
        for path, content in entries.items():
            archive.writestr(zipfile.ZipInfo(path), content)
    sha256 = hashlib.sha256(file.read_bytes()).hexdigest()
    return {"requirement": f"{name}==1", "sha256": sha256, "folder": "data/"}


def mock_downloads(served):
    rng = np.random.default_rng(0)
    places = rng.uniform([0, -60, 0.5], [360, 60, 3], (20, 3))
    catalog = "l,b,d\n" + "".join(f"{a},{b},{c}\n" for a, b, c in places)
    nine_years = mock_release(NAMES[:3], first_mjd=53000, days=3800)
    clocks = {"gps2utc.clk": nine_years.pop("clockfiles/gps2utc.clk")}
    nine_years["9yr_pulsars.txt"] = "\n".join(NAMES[:3])
    nine_years["noise.json"] = "{" + ", ".join(f'"{x}_efac": 1' for x in NAMES[:3]) + "}"
    curve = json.dumps({55000 + 100 * at: -13.5 for at in range(9)}).encode()
    twelve_years = mock_release(NAMES[:3], first_mjd=54000) | {"published/ULvT_noCURN.json": curve}
    return {
        "nanograv12_memory": {"folder": pinned(served, "twelve", twelve_years)},
        "authors_catalog": {"file": pinned(served, "catalog", {"catalog.csv": catalog.encode()})},
        "real_data": {"folder": pinned(served, "first", mock_release(NAMES[:4]))},
        "second_release": {"folder": pinned(served, "second", mock_release(NAMES[1:]))},
        "nanograv_memory": {
            "par_and_tim": wheel(served, "pulsars", nine_years),
            "clocks": wheel(served, "clocks", clocks),
        },
    }


def main(folder, *arguments):
    copy_checkout(folder)
    shutil.rmtree(folder / "paper" / "reference")
    (served := folder / "served").mkdir(exist_ok=True)
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Quiet, directory=served)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        (folder / "mocks.yaml").write_text(
            yaml.dump({"mirror": url, "extras": mock_downloads(served)})
        )
        configs = TINY, *(TINY.with_stem(f"tiny_{x}") for x in ("release", "studies")), "mocks.yaml"
        only_loopback = {name: value for name, value in os.environ.items() if "PIP_" not in name}
        only_loopback |= {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": f"{url}/simple"}
        only_loopback |= {"no_proxy": "127.0.0.1", "XDG_CACHE_HOME": str(folder / "cache")}
        paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        only_loopback["PYTHONPATH"] = os.pathsep.join(
            [str(folder / "src"), *map(os.path.abspath, paths)]
        )
        command = (
            "workflow/progress.py",
            "full_paper",
            *arguments,
            "--cores=2",
            "--configfile",
            *configs,
        )
        subprocess.run([sys.executable, *command], cwd=folder, env=only_loopback, check=True)
    results = folder / "results"
    assert (results / "manuscript.pdf").exists() and not (folder / "paper/manuscript.pdf").exists()
    assert "All further studies are new runs." in (results / "full_paper/results.tex").read_text()
    for modules, made in (
        ("studies", "extras/*.csv"),
        ("figures", "figures/*.pdf"),
        ("tables", "tables/*.tex"),
    ):
        names = {path.stem for path in (folder / "workflow" / modules).glob("[a-z]*.py")}
        assert names == {path.stem for path in results.glob(made)}, modules
    print("full_paper made every study, figure and table, and the manuscript.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), *sys.argv[2:])
