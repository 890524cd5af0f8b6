"""Search pulsar timing arrays for the ringdowns and mergers of supermassive black holes.

The names here are the public API. Everything in the subpackages may change between releases. Each
name is imported when it is first used, so that the command can set up BLAS before NumPy loads it.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pta_ringdown.version import __version__ as __version__

if TYPE_CHECKING:
    from pta_ringdown.api.public import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name == "__all__" or not name.startswith("_"):
        public = importlib.import_module(f"{__name__}.api.public")
        globals().update({key: getattr(public, key) for key in ("__all__", *public.__all__)})
        if name in globals():
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
