"""The commands `search` and `fstat`."""

from dataclasses import fields
from enum import StrEnum
from typing import Annotated

import typer

from pta_ringdown.cli.console import print_json, progress_bar
from pta_ringdown.cli.fits import print_fit, warn_of_inspiral
from pta_ringdown.cli.options import (
    Data,
    Json,
    Plot,
    Reading,
    Seed,
    Threads,
    search_ranges,
    thread_count,
    with_groups,
)
from pta_ringdown.cli.points import MERGER_DEFAULTS, MODELS, PointOptions, point_options
from pta_ringdown.errors import InputError
from pta_ringdown.search.driver import find_merger, find_ringdown, fit_at
from pta_ringdown.search.fit import Fit
from pta_ringdown.search.merger_fit import MergerFit
from pta_ringdown.search.settings import MergerRanges, Ranges, SwarmSettings


class Method(StrEnum):
    scan = "scan"
    pso = "pso"


def _swarm(
    swarms: Annotated[
        int, typer.Option(min=1, rich_help_panel="Swarms (pso)")
    ] = SwarmSettings.runs,
    particles: Annotated[
        int, typer.Option(min=3, rich_help_panel="Swarms (pso)")
    ] = SwarmSettings.particles,
    steps: Annotated[
        int, typer.Option(min=1, rich_help_panel="Swarms (pso)")
    ] = SwarmSettings.steps,
    logarithmic: Annotated[
        bool,
        typer.Option(
            "--logarithmic",
            help="Move in log frequency and log tau.",
            rich_help_panel="Swarms (pso)",
        ),
    ] = False,
) -> SwarmSettings:
    return SwarmSettings(runs=swarms, particles=particles, steps=steps, logarithmic=logarithmic)


@with_groups(reading=Reading, ranges=search_ranges, swarm=_swarm)
def search(
    paths: Data,
    reading: Reading,
    ranges: Ranges,
    swarm: SwarmSettings,
    method: Annotated[
        Method, typer.Option(help="The deterministic scan, or the published swarms.")
    ] = Method.scan,
    seed: Seed = 0,
    threads: Threads = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Find the loudest candidate."""
    if method == Method.scan and swarm != SwarmSettings():
        raise InputError("The swarm options have no effect on a scan. Add --method pso.")
    if method == Method.pso and isinstance(ranges, MergerRanges):
        raise InputError("The swarms search for ringdowns only. Leave out --method pso.")
    data, cores = reading.read(paths, [plot]), thread_count(threads)
    fit: Fit | MergerFit
    with progress_bar("Searching") as progress:
        if isinstance(ranges, MergerRanges):
            fit = find_merger(data, ranges=ranges, threads=cores, progress=progress)
        else:
            fit = find_ringdown(
                data,
                method=method,
                ranges=ranges,
                swarm=swarm,
                seed=seed,
                threads=cores,
                progress=progress,
            )
    warn_of_inspiral(data, fit, ranges)
    if json:
        print_json({**fit.as_dict(), "method": method, "seed": seed})
    else:
        print_fit(fit)
        print("\nThis is a candidate, not a detection. `pta-ringdown significance` judges it.")
    if plot:
        from pta_ringdown.plots.candidate import plot_candidate

        plot_candidate(data, fit, plot)


@with_groups(chosen=point_options, reading=Reading)
def fstat(paths: Data, chosen: PointOptions, reading: Reading, json: Json = False) -> None:
    """Compute F and the best amplitudes at one point."""
    model = MODELS[chosen.signal]
    values = (MERGER_DEFAULTS if chosen.signal == "merger" else {}) | chosen.given
    for name in (field.name for field in fields(model) if field.name not in values):
        raise typer.BadParameter("it is missing.", param_hint=f"'--{name.replace('_', '-')}'")
    point = model(**values)
    fit = fit_at(reading.read(paths), point)
    if json:
        print_json(fit.as_dict())
    else:
        print_fit(fit)
