"""Where the package keeps what it can make again."""

import os
from pathlib import Path

_APPLICATION = "pta-ringdown"


def cache_folder(name: str = "") -> Path | None:
    """This folder of the user's cache, created if need be; `None` if it cannot be written."""
    chosen = os.environ.get("XDG_CACHE_HOME", "")
    try:
        root = Path(chosen, _APPLICATION) if os.path.isabs(chosen) else _platform_folder()
        if not root.is_absolute():  # there is no home
            return None
        for folder in (root, root / name):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK | os.X_OK) else None


def _platform_folder() -> Path:
    from platformdirs import user_cache_path

    folder = user_cache_path(_APPLICATION, appauthor=False)
    # Older versions of platformdirs follow a relative XDG_CACHE_HOME, which the standard forbids.
    return folder if folder.is_absolute() else Path.home() / ".cache" / _APPLICATION
