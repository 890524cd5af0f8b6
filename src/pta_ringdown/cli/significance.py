"""The command `significance`."""

from typing import Annotated

import typer

from pta_ringdown.api import inferring
from pta_ringdown.arguments import checked_counts
from pta_ringdown.cli.console import print_columns, print_json, progress_bar
from pta_ringdown.cli.fits import print_fit, warn_of_doubts
from pta_ringdown.cli.groups import with_groups
from pta_ringdown.cli.options import Background, Backgrounds, Data, Json, Plot, Resumable, save_plot
from pta_ringdown.cli.reading import Reading
from pta_ringdown.cli.signal_options import SEARCH, ChosenSearch
from pta_ringdown.inference.detection.significance import Significance
from pta_ringdown.inference.detection.vetoes import vetoes_for
from pta_ringdown.intervals import interval_text
from pta_ringdown.search.model import SignalModel

_PULSARS_SHOWN = 30


@with_groups(reading=Reading, chosen=SEARCH, run=Resumable)
def significance(
    paths: Data,
    reading: Reading,
    chosen: ChosenSearch,
    run: Resumable,
    trials: Annotated[int, typer.Option(min=1, help="For each background.")] = 100,
    background: Background = Backgrounds.both,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Judge the loudest candidate. If interrupted, the same command goes on where it stopped."""
    checked_counts(trials=trials)
    data = reading.read(paths, [plot], [run.checkpoint])
    with progress_bar("Background trials") as progress:
        result = inferring.significance(
            data,
            trials=trials,
            backgrounds=background.kinds,
            **chosen.keywords,
            **run.keywords(),
            progress=progress,
        )
    warn_of_doubts(chosen, data, result.fit)
    if json:
        print_json(result.as_dict())
    else:
        _print(chosen.model, result)
    save_plot(result, plot)


def _print(model: SignalModel, result: Significance) -> None:
    print_fit(model, result.fit)
    rows = [["background", "as loud", "false-alarm probability", "95% interval"]]
    for background in result.backgrounds:
        alarm = background.false_alarm(result.fit.fstat)
        limit = "" if alarm.louder else " (the least that these trials can show)"
        interval = interval_text(*alarm.interval, ".2g")
        louder = f"{alarm.louder} of {alarm.trials}"
        rows.append([background.kind, louder, f"{alarm.probability:.2g}{limit}", interval])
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
        print(f"FLAGGED, {veto}: {vetoes_for(model)[veto].reason}")
    if result.support.rests_on:
        print(f"It rests on {' and '.join(result.support.rests_on)}.")
    if not result.vetoes:
        print("Not flagged: it passes every veto.")
    print(
        "One glitch can be in every slide, and fitted red noise can hide a signal. "
        "`pta-ringdown candidates` allows for both."
    )
