"""The command `posterior`."""

from pathlib import Path
from typing import Annotated

import typer

from pta_ringdown.cli.console import print_columns, print_json, progress_bar
from pta_ringdown.cli.fits import warn_of_inspiral
from pta_ringdown.cli.options import (
    Data,
    Json,
    Reading,
    Seed,
    Threads,
    search_ranges,
    signal_of,
    thread_count,
    with_groups,
)
from pta_ringdown.inference.posterior import FILES, Posterior
from pta_ringdown.inference.posterior import posterior as sample_posterior
from pta_ringdown.inference.prior import DEFAULT_SNR_RANGE
from pta_ringdown.search.merger_fit import MergerFit
from pta_ringdown.search.settings import Ranges

_LOG_UNIFORM = {"ringdown": "frequency, tau", "merger": "mass, mass ratio"}
_PLOTS = ("corner.pdf", "corner.png", "skymap.png")
_STYLES = {"ra_deg": ".2f", "dec_deg": ".2f", "t0_mjd": ".3f", "merger_mjd": ".1f", "spin": ".3f"}


@with_groups(reading=Reading, ranges=search_ranges)
def posterior(
    paths: Data,
    reading: Reading,
    ranges: Ranges,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Folder for samples, sky map, summary and plots.")
    ] = Path("posterior"),
    snr_range: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="Of the log-uniform prior.")
    ] = DEFAULT_SNR_RANGE,
    samples: Annotated[int, typer.Option(min=100, max=1_000_000, help="How many to write.")] = 4000,
    seed: Seed = 0,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Give one event's credible intervals, corner plot and sky map."""
    data = reading.read(paths, [output / name for name in (*FILES, *_PLOTS)])
    with progress_bar("Sampling") as progress:
        result = sample_posterior(
            data,
            signal=signal_of(ranges),
            ranges=ranges,
            snr_range=snr_range,
            samples=samples,
            seed=seed,
            threads=thread_count(threads),
            progress=progress,
        )
    warn_of_inspiral(data, result.fit, ranges)
    from pta_ringdown.plots.posterior import plot_corner, plot_sky

    result.save(output)
    plot_corner(result, output / "corner.pdf", output / "corner.png")
    plot_sky(result, output / "skymap.png")
    if json:
        print_json(result.as_dict())
    else:
        _print(result, output)


def _print(result: Posterior, output: Path) -> None:
    rows = [["", "median", "90% interval"]]
    for name in result.samples:
        if ends := result.interval(name):
            low, median, high = (format(value, _STYLES.get(name, ".4g")) for value in ends)
            rows.append([name, median, f"{low} to {high}"])
    print_columns(rows)
    summary = result.as_dict()
    doubt = "" if result.converged else ", by an estimate that cannot be trusted"
    print(
        f"\nSky area: {summary['area_50_deg2']:.3g} deg2 (50%), "
        f"{summary['area_90_deg2']:.4g} deg2 (90%)."
    )
    if not isinstance(result.fit, MergerFit):
        share = summary["black_hole_fraction"]
        print(f"Mass and spin rest on the {share:.0%} of samples that a black hole can have.")
    elif result.fit.memory_dominated:
        print("Memory carries this signal, so masses and distance lean on the prior.")
    print(
        f"Best F {result.fit.fstat:.1f}; about {result.effective_samples:.0f} independent "
        f"samples{doubt}.\nPriors: isotropic, uniform in time, log-uniform in "
        f"{_LOG_UNIFORM[result.fit.signal]} and SNR ({result.prior.snr[0]:g} to "
        f"{result.prior.snr[1]:g}). They assume that the signal is real.\n"
        f"The files are in {output}."
    )
