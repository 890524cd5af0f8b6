"""Names for intermediate results that change whenever their settings or their code do.

Results of different settings therefore lie in different folders, and cannot be mixed.
"""

import functools
import re
from dataclasses import asdict
from pathlib import Path

from pta_ringdown.formats.feather import feather_files
from pta_ringdown.formats.records import code_fingerprint, file_digest, fingerprint
from pta_ringdown.study.cases import ArrayDesign, Case
from pta_ringdown.study.experiments.real_data import DataRelease
from pta_ringdown.study.extras import Experiment

_SIMULATION_CODE = (
    "units.py",
    "physics/*.py",
    "noise/*.py",
    "data/*.py",
    "formats/*.py",
    "simulate/*.py",
    "study/cases.py",
)


@functools.cache
def design_key(design: ArrayDesign | DataRelease) -> str:
    """Input files count by their content, not by their path."""
    settings = asdict(design)
    if isinstance(design, DataRelease):
        settings["path"] = [file_digest(file) for file in feather_files(Path(design.path))]
    elif isinstance(design.catalog, str):
        settings["catalog"] = file_digest(design.catalog)
    return fingerprint(settings, code_fingerprint(*_SIMULATION_CODE))


def work_key(work: Case | Experiment) -> str:
    """Readable, safe in a path or a shell, and the same for any count of realizations."""
    settings = asdict(work) | {"design": design_key(work.design), "count": None}
    if not isinstance(work, Case):
        own_file = f"study/experiments/{type(work).__module__.rpartition('.')[2]}.py"
        code = code_fingerprint("kernels/*.py", "search/**/*.py", "inference/*.py", own_file)
        return f"trials{type(work).__name__}-{fingerprint(settings, code)}"
    code = code_fingerprint(
        "kernels/*.py", "search/**/*.py", without="scan/*.py" if work.method == "pso" else None
    )
    name = re.sub(r"[^A-Za-z0-9]+", "", work.source.name)[:20]
    snr = f"{work.snr:g}".replace("+", "")
    return f"source{name}-snr{snr}-{fingerprint(settings, code)}"
