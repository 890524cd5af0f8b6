"""The files of the kernel cache. They need no lock: each is renamed into place when complete."""

import contextlib
import hashlib
import os
import stat
import tempfile
from pathlib import Path

from pta_ringdown.storage.cache import cache_folder, mark_as_used, prune

MOST_BYTES = 100e6  # one version of the package needs a few MB for each kind of CPU
_FOLDER = "kernels"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def read_entry(name: str) -> bytes | None:
    """What `write_entry` stored, unless it is missing, damaged or open to another user."""
    if not (folder := cache_folder(_FOLDER)):
        return None
    try:
        with open(folder / name, "rb") as file:
            if not _is_private(os.fstat(file.fileno())):
                return None
            checksum, content = file.read(_CHECKSUM_BYTES), file.read()
    except OSError:
        return None
    mark_as_used(folder / name)
    return content if checksum == _checksum(name, content) else None


def write_entry(name: str, content: bytes) -> None:
    """Store an entry if the disk allows, and drop those that have lain unused the longest."""
    if not (folder := cache_folder(_FOLDER)):
        return
    with contextlib.suppress(OSError):
        descriptor, partial = tempfile.mkstemp(prefix=".partial-", dir=folder)
        try:
            with open(descriptor, "wb") as file:
                file.write(_checksum(name, content) + content)
            os.replace(partial, folder / name)
        finally:
            Path(partial).unlink(missing_ok=True)
    prune(folder, MOST_BYTES)


def _checksum(name: str, content: bytes) -> bytes:
    """With the name, so that one entry cannot stand in for another."""
    return hashlib.sha256(name.encode() + content).digest()


def _is_private(status: os.stat_result) -> bool:
    """An entry is code that will be run, so nobody else may have been able to write it."""
    if os.name != "posix":
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
