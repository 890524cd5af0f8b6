"""The command `significance`."""

from typing import Annotated

import typer

from pta_ringdown.cli.console import print_columns, print_json, progress_bar
from pta_ringdown.cli.fits import print_fit, warn_of_inspiral
from pta_ringdown.cli.options import (
    Background,
    Backgrounds,
    Checkpoint,
    Data,
    Json,
    Plot,
    Reading,
    Seed,
    Threads,
    checkpoint_place,
    search_ranges,
    signal_of,
    thread_count,
    with_groups,
)
from pta_ringdown.inference.effort import check_effort
from pta_ringdown.inference.significance import Significance
from pta_ringdown.inference.significance import significance as judge
from pta_ringdown.inference.vetting.vetoes import REASONS
from pta_ringdown.search.settings import Ranges

_PULSARS_SHOWN = 30


@with_groups(reading=Reading, ranges=search_ranges)
def significance(
    paths: Data,
    reading: Reading,
    ranges: Ranges,
    trials: Annotated[int, typer.Option(min=1, help="For each background.")] = 100,
    background: Background = Backgrounds.both,
    checkpoint: Checkpoint = None,
    seed: Seed = 0,
    threads: Threads = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Judge the loudest candidate. If interrupted, the same command goes on where it stopped."""
    check_effort(trials=trials)
    data = reading.read(paths, [plot], [checkpoint])
    with progress_bar("Background trials") as progress:
        result = judge(
            data,
            trials=trials,
            backgrounds=background.kinds,
            signal=signal_of(ranges),
            ranges=ranges,
            seed=seed,
            threads=thread_count(threads),
            checkpoint=checkpoint_place(checkpoint),
            progress=progress,
        )
    warn_of_inspiral(data, result.fit, ranges)
    if json:
        print_json(result.as_dict())
    else:
        _print(result)
    if plot:
        from pta_ringdown.plots.background import plot_significance

        plot_significance(result, plot)


def _print(result: Significance) -> None:
    print_fit(result.fit)
    rows = [["background", "as loud", "false-alarm probability", "95% interval"]]
    for background in result.backgrounds:
        alarm = background.false_alarm(result.fit.fstat)
        limit = "" if alarm.louder else " (the least that these trials can show)"
        interval = "{:.2g} to {:.2g}".format(*alarm.interval)
        rows.append(
            [
                background.kind,
                f"{alarm.louder} of {alarm.trials}",
                f"{alarm.probability:.2g}{limit}",
                interval,
            ]
        )
    print()
    print_columns(rows)
    pulsars = result.support.pulsars
    shown = [[p.name, f"{p.share:.1%}", f"{p.fstat_without:.2f}"] for p in pulsars[:_PULSARS_SHOWN]]
    print()
    print_columns([["pulsar", "share", "F without it"], *shown])
    if len(pulsars) > _PULSARS_SHOWN:
        print(f"... and {len(pulsars) - _PULSARS_SHOWN} more, which --json lists.")
    print()
    for veto in result.vetoes:
        print(f"FLAGGED, {veto}: {REASONS[veto]}")
    if result.support.rests_on:
        print(f"It rests on {' and '.join(result.support.rests_on)}.")
    if not result.vetoes:
        print("Not flagged: it passes every veto.")
    print("One glitch can be in every slide. `pta-ringdown candidates` judges what lies below it.")
