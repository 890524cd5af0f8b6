"""Making sure that a command overwrites nothing that it reads."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.storage.files import check_writable, refusing_to_read

Paths = Sequence[Path | None]

_PICTURES = (".html", ".htm", ".pdf", ".png", ".svg")  # no command reads these
_LARGEST_NOISE_FILE_BYTES = 100e6


@contextmanager
def protecting(inputs: Paths, outputs: Paths, updated: Paths = ()) -> Iterator[None]:
    """Refuse output files that cannot be written, or would replace an input or each other.

    An input folder counts with all that it holds. A file that the inputs only refer to, as by a tim
    file's INCLUDE, is refused when the block reaches it. `updated` are outputs that may be read as
    well, because they hold the command's own kind of result.
    """
    places = [os.path.realpath(path) for path in (*outputs, *updated) if path]
    folders = [path.resolve() for path in inputs if path and path.is_dir()]
    with ExitStack() as stack:
        for output in filter(None, outputs):
            check_writable(output)
            if output.exists() and not output.is_file():  # a device or a pipe
                continue
            if places.count(os.path.realpath(output)) > 1:
                raise InputError(f"{output}: two outputs have this name. Give each its own.")
            if not output.exists():
                continue
            named = any(path and path.exists() and output.samefile(path) for path in inputs)
            spots = output.resolve(), output.parent.resolve()  # a link may lead in or out
            inside = any(spot.is_relative_to(folder) for spot in spots for folder in folders)
            if named or (inside and output.suffix.lower() not in _PICTURES):
                raise InputError(f"{output}: this would overwrite an input. Name another output.")
            stack.enter_context(refusing_to_read(output))
        yield


def is_fitted_noise(path: Path) -> bool:
    """Tell whether `fit-noise` wrote this file."""
    try:
        small = path.is_file() and path.stat().st_size < _LARGEST_NOISE_FILE_BYTES
        content = dict(json.loads(path.read_bytes())) if small else {}
    except (OSError, ValueError, TypeError, RecursionError):
        return False
    content.pop("provenance", None)
    return "format_version" in content and all(type(x) in (int, float) for x in content.values())
