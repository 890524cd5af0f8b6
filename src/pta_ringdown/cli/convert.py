"""The command `convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pta_ringdown.cli.groups import with_groups
from pta_ringdown.cli.options import Data
from pta_ringdown.cli.reading import Reading
from pta_ringdown.errors import InputError
from pta_ringdown.formats.feather import write_feathers
from pta_ringdown.formats.sources import has_timing_models
from pta_ringdown.storage.files import check_new_folder


@with_groups(reading=Reading)
def convert(
    paths: Data,
    reading: Reading,
    output: Annotated[Path, typer.Option("--output", "-o", help="A new or empty folder.")],
) -> None:
    """Write the chosen pulsars and TOAs as feather files, with enterprise's noise convention."""
    check_new_folder(output)
    if others := [path for path in paths if path.exists() and not has_timing_models([path])]:
        raise InputError(f"{others[0]}: this has no par and tim files or feather files to convert.")
    data = reading.read(paths)
    write_feathers(data, output)
    print(f"Wrote {len(data.pulsars)} pulsars, {data.mjd.size} TOAs, to {output}.", file=sys.stderr)
