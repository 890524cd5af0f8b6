"""How much more memory this process may take, on the host and in its control groups."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

SYSTEM_ROOT = Path("/")
# By the controller's name, which version 2 leaves empty: limit, usage, and reclaimable usage.
_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def free_bytes() -> float:
    """A Slurm job or a container is killed at its group's limit, whatever the host has free."""
    import psutil

    return min([psutil.virtual_memory().available, *_room_in_groups()])


def _room_in_groups() -> Iterator[int]:
    try:
        lines = (SYSTEM_ROOT / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        for controller in _FILES.keys() & controllers.split(","):
            limit, usage, reclaimable = _FILES[controller]
            group = PurePosixPath(path.lstrip("/"))
            # The limit may be a parent's. A container sees its own group as the root.
            for level in (group, *group.parents):
                folder = SYSTEM_ROOT / "sys/fs/cgroup" / controller / level
                with suppress(OSError, ValueError):  # no such level, or the limit is "max"
                    room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                    words = (folder / "memory.stat").read_text().split()
                    stat = dict(zip(words[::2], words[1::2], strict=True))
                    yield max(room + int(stat.get(reclaimable, 0)), 0)
