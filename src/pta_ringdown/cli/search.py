"""The commands `search` and `fstat`."""

from enum import StrEnum
from typing import Annotated

import typer

from pta_ringdown.cli.console import print_fit, print_json, progress_bar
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
from pta_ringdown.errors import InputError
from pta_ringdown.physics.ringdown import Intrinsic
from pta_ringdown.search.driver import find_ringdown
from pta_ringdown.search.fit import fit_at
from pta_ringdown.search.settings import SearchRanges, SwarmSettings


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
    path: Data,
    reading: Reading,
    ranges: SearchRanges,
    swarm: SwarmSettings,
    method: Annotated[
        Method, typer.Option(help="The deterministic scan, or the published swarms.")
    ] = Method.scan,
    seed: Seed = 0,
    threads: Threads = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Find the loudest ringdown candidate."""
    if method == Method.scan and swarm != SwarmSettings():
        raise InputError("The swarm options have no effect on a scan. Add --method pso.")
    data = reading.read(path)
    with progress_bar("Searching") as progress:
        fit = find_ringdown(
            data,
            method=method,
            ranges=ranges,
            swarm=swarm,
            seed=seed,
            threads=thread_count(threads),
            progress=progress,
        )
    if json:
        print_json({**fit.as_dict(), "method": method, "seed": seed})
    else:
        print_fit(fit)
        print("\nThis is a candidate, not a detection. `pta-ringdown significance` judges it.")
    if plot:
        from pta_ringdown.plots.candidate import plot_candidate

        plot_candidate(data, fit, plot)


@with_groups(reading=Reading)
def fstat(
    path: Data,
    reading: Reading,
    ra_deg: Annotated[float, typer.Option(help="Right ascension.")],
    dec_deg: Annotated[float, typer.Option(help="Declination.")],
    frequency_hz: Annotated[float, typer.Option(help="Frequency of the ringdown.")],
    tau_days: Annotated[float, typer.Option(help="Damping time.")],
    t0_mjd: Annotated[float, typer.Option(help="Start time.")],
    json: Json = False,
) -> None:
    """Compute F and the best amplitudes at one point."""
    point = Intrinsic(ra_deg, dec_deg, frequency_hz, tau_days, t0_mjd)
    fit = fit_at(reading.read(path), point)
    if json:
        print_json(fit.as_dict())
    else:
        print_fit(fit)
