"""The command `forecast`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pta_ringdown.api import forecasting
from pta_ringdown.arguments import COUNT_LIMITS
from pta_ringdown.cli.console import print_columns, print_json, progress_bar
from pta_ringdown.cli.groups import with_groups
from pta_ringdown.cli.options import (
    Json,
    Masses,
    Plot,
    Seed,
    Threads,
    masses_of,
    save_plot,
    thread_count,
)
from pta_ringdown.cli.outputs import protecting
from pta_ringdown.cli.reading import Reading
from pta_ringdown.cli.signal_options import SIGNAL, ChosenValues
from pta_ringdown.errors import InputError
from pta_ringdown.inference.forecast.result import Forecast
from pta_ringdown.simulate.continuation import continued

_PULSARS_SHOWN = 5
_COLUMNS = {
    "total_mass_msun": "mass",
    "distance_50_mpc": "half within (Mpc)",
    "distance_95_mpc": "95% within (Mpc)",
    "strain_50": "half above strain",
    "strain_95": "95% above strain",
    "area_90_deg2": "sky area (deg2)",
    "counterpart_mpc": "counterpart (Mpc)",
    "no_hair_mpc": "no-hair test (Mpc)",
}


@with_groups(chosen=SIGNAL, reading=Reading)
def forecast(
    chosen: ChosenValues,
    reading: Reading,
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DATA]", help="An array's data. Default: a simulated array."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="YAML with changes to the paper's simulated array.")
    ] = None,
    array_size: Annotated[
        int | None, typer.Option(min=1, help="Pulsars to simulate. Default: 100.")
    ] = None,
    until_mjd: Annotated[
        float | None,
        typer.Option(
            help="Continue DATA up to this date. --array-size or --config adds new pulsars."
        ),
    ] = None,
    masses_msun: Masses = None,
    mass_ratio: Annotated[float, typer.Option(help="Of every source. They have no spin.")] = 1.0,
    snr: Annotated[
        float, typer.Option(help="From which a source counts as seen.")
    ] = forecasting.DEFAULT_SNR,
    rate: Annotated[
        tuple[float, float, float, float, float] | None,
        typer.Option(
            metavar="N0 ALPHA LOG10_MSTAR BETA Z0",
            help="A merger rate, in place of the three published ones.",
        ),
    ] = None,
    sources: Annotated[
        int, typer.Option(help="For each mass.", min=COUNT_LIMITS["sources"][0])
    ] = forecasting.DEFAULT_SOURCES,
    seed: Seed = 0,
    threads: Threads = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Say how far an array would see, and how many mergers it should expect."""
    from pta_ringdown.study.study import load_design

    is_simulated = bool(config or array_size or not paths)
    if paths and is_simulated and until_mjd is None:
        raise InputError(
            "New pulsars beside DATA need --until-mjd, the date up to which to time them."
        )
    changes: dict[str, Any] = {"array": {"pulsars": array_size}} if array_size else {}
    with protecting([config], [plot]):
        design = load_design(config, **changes) if is_simulated else None
        data = reading.read(paths or design.base_array, [plot])  # type: ignore[union-attr]
        if until_mjd is not None:
            new = design.beside(data, until_mjd) if paths and design else None
            data = continued(data, until_mjd, new)
    with progress_bar("Forecast") as progress:
        result = forecasting.forecast(
            data,
            signal=chosen.model.name,
            masses_msun=masses_of(masses_msun),
            mass_ratio=mass_ratio,
            snr=snr,
            rates=rate and {"given": rate},
            sources=sources,
            seed=seed,
            threads=thread_count(threads),
            progress=progress,
        )
    if json:
        print_json(result.as_dict())
    else:
        _print(result)
    save_plot(result, plot)


def _print(result: Forecast) -> None:
    rows = [vars(one) for one in result.forecasts]
    keys = [key for key in _COLUMNS if any(row[key] is not None for row in rows)]
    cells = [["none" if row[key] is None else f"{row[key]:.3g}" for key in keys] for row in rows]
    print_columns([[_COLUMNS[key] for key in keys], *cells])
    error = max(one.relative_error_50 for one in result.forecasts)
    print(
        f"\nA source counts as seen if its Earth term has an SNR of {result.snr:g}, and the "
        f"90% sky area is for that SNR.\nThe medians have Monte Carlo errors of up to {error:.0%}."
    )
    if result.forecasts[0].total_mass_msun:
        print(
            "Masses are total and redshifted, in solar masses. A counterpart needs 10 deg2, and a "
            "no-hair test needs\nthe mass to 10% and the spin to 0.1 from the ringdown alone."
        )
    shares = result.forecasts[len(rows) // 2].pulsar_shares
    best = sorted(shares, key=shares.__getitem__, reverse=True)[:_PULSARS_SHOWN]
    print("The largest shares of SNR^2:", ", ".join(f"{x} {shares[x]:.1%}" for x in best) + ".")
    if result.counts:
        counts = ([x["rate"], f"{x['during']:.2g}", f"{x['before']:.2g}"] for x in result.counts)
        print()
        print_columns(
            [["rate", "expected during the data", "from before, in pulsar terms"], *counts]
        )
