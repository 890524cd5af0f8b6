"""Names for intermediate results that change whenever their settings or their code do.

Results of different settings therefore lie in different folders, and cannot be mixed.
"""

import functools
import hashlib
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pta_ringdown.data.files import reading
from pta_ringdown.study.cases import ArrayDesign, Case

PACKAGE = Path(__file__).parents[1]
_SIMULATION_CODE = ("units.py", "physics/*.py", "data/*.py", "simulate/*.py", "study/cases.py")


def fingerprint(*parts: Any) -> str:
    """Twelve hex digits that stand for these JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


@functools.cache
def code_fingerprint(*patterns: str) -> str:
    """Of the package's files that match."""
    paths = sorted(path for pattern in patterns for path in PACKAGE.glob(pattern))
    return fingerprint([file_digest(path) for path in paths])


def file_digest(path: str | Path) -> str:
    with reading(path), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def design_key(design: ArrayDesign) -> str:
    settings = asdict(design)
    if isinstance(design.catalog, str):
        settings["catalog"] = file_digest(design.catalog)
    return fingerprint(settings, code_fingerprint(*_SIMULATION_CODE))


def case_key(case: Case) -> str:
    """Readable, safe in a path or a shell, and the same for any count of realizations."""
    settings = asdict(case) | {"design": design_key(case.design), "count": None}
    name = re.sub(r"[^A-Za-z0-9]+", "", case.source.name)[:20]
    snr = f"{case.snr:g}".replace("+", "")
    return f"source{name}-snr{snr}-{fingerprint(settings, code_fingerprint('search/*.py'))}"
