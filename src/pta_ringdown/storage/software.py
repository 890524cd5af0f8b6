"""Which code and packages made a result."""

import platform
import subprocess
from importlib import metadata
from typing import Any

from pta_ringdown.storage.imports import PACKAGE

_PACKAGES = "pta-ringdown astropy lalsuite llvmlite matplotlib numba numpy pandas scipy snakemake"


def software(*other_code: str) -> dict[str, Any]:
    """Return the commit, whether the source differs from it, and the packages' versions.

    `other_code` names further folders of the checkout that count as source.
    Outside a checkout the first two are `None`.
    """
    versions = {"python": platform.python_version()}
    for name in _PACKAGES.split():
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    commit = _git("rev-parse", "HEAD") if _git("ls-files", "units.py") else None
    modified = bool(_git("status", "--porcelain", ".", *other_code)) if commit else None
    return {"commit": commit, "source_modified": modified, "versions": versions}


def _git(*arguments: str) -> str | None:
    command = ["git", "--no-optional-locks", "-C", str(PACKAGE), *arguments]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
