"""The command `download`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from pta_ringdown.cli.console import progress_bar
from pta_ringdown.cli.groups import with_groups
from pta_ringdown.errors import warn
from pta_ringdown.formats.releases.download import GITHUB_FILES, download_release
from pta_ringdown.formats.releases.registry import CLOCK_FOLDER, public_release, release_names


@with_groups()
def download(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help=f"One of: {', '.join(release_names())}.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A new or empty folder. Default: one in the cache."),
    ] = None,
    mirror: Annotated[
        str, typer.Option(metavar="URL", help="A server that has OWNER/REPOSITORY/COMMIT/PATH.")
    ] = GITHUB_FILES,
) -> None:
    """Get a public release, with its noise and clock files. It prints the folder's path."""
    release = public_release(name)
    with progress_bar("Downloading") as progress:
        folder = download_release(release, output, mirror, progress)
    if release.caveat:
        warn(release.caveat)
    print(
        f"{release.title}: all {len(release.files)} files have their checksums.\n"
        f"Please cite {release.credit}.",
        file=sys.stderr,
    )
    if (clocks := folder / CLOCK_FOLDER).is_dir():
        print(f"Read it with --clock-dir {shlex.quote(str(clocks))}", file=sys.stderr)
    print(folder)
