"""The command `convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pta_ringdown.cli.options import Data, Reading, with_groups
from pta_ringdown.errors import InputError
from pta_ringdown.formats.feather import write_feathers
from pta_ringdown.formats.files import check_new_folder
from pta_ringdown.formats.sources import has_timing_models


@with_groups(reading=Reading)
def convert(
    paths: Data,
    reading: Reading,
    output: Annotated[Path, typer.Option("--output", "-o", help="A new or empty folder.")],
) -> None:
    """Write the chosen pulsars and TOAs as feather files, with enterprise's noise convention."""
    check_new_folder(output)
    for path in (path for path in paths if path.exists() and not has_timing_models([path])):
        raise InputError(f"{path}: this has no par and tim files or feather files to convert.")
    data = reading.read(paths)
    write_feathers(data, output)
    print(f"Wrote {len(data.pulsars)} pulsars, {data.mjd.size} TOAs, to {output}.", file=sys.stderr)
