"""The command `candidates`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from pta_ringdown.cli.console import print_columns, print_json, progress_bar
from pta_ringdown.cli.fits import warn_of_inspiral
from pta_ringdown.cli.options import (
    Background,
    Backgrounds,
    Checkpoint,
    Data,
    Json,
    Reading,
    Seed,
    Threads,
    checkpoint_place,
    search_ranges,
    signal_of,
    thread_count,
    with_groups,
)
from pta_ringdown.errors import InputError
from pta_ringdown.inference.candidates import MOST_CANDIDATES, Candidates
from pta_ringdown.inference.candidates import candidates as list_candidates
from pta_ringdown.inference.effort import check_effort
from pta_ringdown.inference.vetting.vetoes import REASONS
from pta_ringdown.report.ranked_rows import ranked_rows
from pta_ringdown.search.settings import Ranges
from pta_ringdown.search.sieve import LOUD


@with_groups(reading=Reading, ranges=search_ranges)
def candidates(
    paths: Data,
    reading: Reading,
    ranges: Ranges,
    count: Annotated[int, typer.Option(min=1, max=MOST_CANDIDATES, help="How many to list.")] = 10,
    trials: Annotated[
        int, typer.Option(min=0, help="For each background. With 0 the list comes at once.")
    ] = 100,
    background: Background = Backgrounds.both,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write one self-contained page.")
    ] = None,
    checkpoint: Checkpoint = None,
    seed: Seed = 0,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Rank, veto and judge the distinct candidates. If interrupted, the same command goes on."""
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: the report's name must end in .html.")
    check_effort(trials=trials)
    data = reading.read(paths, [report], [checkpoint])
    with progress_bar("Candidates and backgrounds") as progress:
        result = list_candidates(
            data,
            signal=signal_of(ranges),
            ranges=ranges,
            count=count,
            trials=trials,
            backgrounds=background.kinds,
            seed=seed,
            threads=thread_count(threads),
            checkpoint=checkpoint_place(checkpoint),
            progress=progress,
        )
    loudest = max(result, key=lambda one: one.fit.fstat, default=None)
    if loudest and loudest.fit.fstat > LOUD and "one_pulsar" not in loudest.vetoes:
        warn_of_inspiral(data, loudest.fit, ranges)
    if json:
        print_json(result.as_dict())
    else:
        _print(result)
    if report:
        from pta_ringdown.report.page import write_page

        write_page(result, shlex.join(["pta-ringdown", *sys.argv[1:]]), report)


def _print(result: Candidates) -> None:
    if not result:
        print("There is no candidate: no template fits any part of these residuals.")
        return
    print_columns(ranked_rows(result))
    if raised := [name for name in REASONS if any(name in one.vetoes for one in result)]:
        print()
        print_columns([name, REASONS[name]] for name in raised)
    if result.backgrounds:
        kinds = " and of ".join(one.kind for one in result.backgrounds)
        trials = len(result.backgrounds[0].fstats)
        print(
            f"\nFalse alarms rest on {trials} trials of {kinds}, which cannot show less than "
            f"{1 / (trials + 1):.2g}."
        )
    print("\nThese are candidates, not detections.")
