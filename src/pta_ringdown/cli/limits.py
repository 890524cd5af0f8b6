"""The command `limits`."""

from typing import Annotated, Any

import typer

from pta_ringdown.api import inferring
from pta_ringdown.arguments import COUNT_LIMITS, checked_counts
from pta_ringdown.cli.console import print_columns, print_json, progress_bar
from pta_ringdown.cli.groups import with_groups
from pta_ringdown.cli.options import Data, Json, Plot, Resumable, save_plot
from pta_ringdown.cli.reading import Reading
from pta_ringdown.cli.signal_options import SEARCH, ChosenSearch
from pta_ringdown.errors import InputError
from pta_ringdown.inference.limits.limits import Limits


@with_groups(reading=Reading, chosen=SEARCH, run=Resumable)
def limits(
    paths: Data,
    reading: Reading,
    chosen: ChosenSearch,
    run: Resumable,
    masses_msun: Annotated[
        list[str] | None,
        typer.Option(help="Total, redshifted masses, as in 1e10,3e10. Default: six of them."),
    ] = None,
    mass_ratio: Annotated[float, typer.Option(help="Of every source. They have no spin.")] = 1.0,
    sources: Annotated[
        int, typer.Option(min=COUNT_LIMITS["sources"][0], help="For each mass.")
    ] = 1000,
    checks: Annotated[
        int, typer.Option(min=0, help="Full searches at each mass's 95% distance.")
    ] = 10,
    refit_noise: Annotated[
        bool, typer.Option(help="Fit each pulsar's red noise again, with each source in the data.")
    ] = True,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Say what the data rule out. If interrupted, the same command goes on where it stopped."""
    masses = [_mass(text) for value in masses_msun or () for text in value.split(",")]
    checked_counts(sources=sources, checks=checks)
    data = reading.read(paths, [plot], [run.checkpoint])
    with progress_bar("Injections") as progress:
        result = inferring.limits(
            data,
            **chosen.keywords,
            masses_msun=masses,
            mass_ratio=mass_ratio,
            sources=sources,
            checks=checks,
            refit_noise=refit_noise,
            **run.keywords(),
            progress=progress,
        )
    if json:
        print_json(result.as_dict())
    else:
        _print(result)
    save_plot(result, plot)


def _mass(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--masses-msun: '{text}' is no number. Write as in 1e10,3e10.") from None


def _print(result: Limits) -> None:
    rows = [["mass", "95% within (Mpc)", "source mass", "median (Mpc)", "rate below (/Gpc3/yr)"]]
    for limit in result.masses:
        values = limit.as_dict()
        rows.append(
            [
                f"{limit.total_mass_msun:.3g}",
                _ranged(values["distance_95_mpc"], values["distance_95_interval_mpc"]),
                f"{values['source_mass_95_msun']:.3g}",
                _ranged(values["distance_50_mpc"], values["distance_50_interval_mpc"]),
                _ranged(values["rate_per_gpc3_yr"], values["rate_interval_per_gpc3_yr"]),
            ]
        )
    print_columns(rows)
    print(
        f"\nA {result.signal} counts if it passes the vetoes and beats the best candidate's "
        f"statistic of {result.statistic:.1f}.\nMasses are total, in solar masses, and the first "
        "is redshifted. Brackets hold the 95% Monte Carlo intervals."
    )
    print(
        "The red noise was fitted again with each source in the data."
        if result.refit_noise
        else "The noise was held fixed."
    )
    if not all(limit.distance_95_mpc for limit in result.masses):
        print("A distance of 0 means that too many sources are missed however near they are.")
    if rough := [f"{x.total_mass_msun:.3g}" for x in result.masses if x.distance_95_is_rough]:
        print(
            f"The 95% distance is not known within a factor of 2 at {', '.join(rough)}. "
            "Raise --sources before you quote it."
        )
    if checks := [check for limit in result.masses for check in limit.checks]:
        print(f"Full searches found {sum(checks)} of {len(checks)} sources at the 95% distances.")


def _ranged(value: Any, ends: list[Any]) -> str:
    """Return a value and the ends of its interval, to three digits."""
    shown = ["none" if x is None else f"{float(f'{x:.3g}'):g}" for x in (value, *ends)]
    return "{} ({} to {})".format(*shown)
