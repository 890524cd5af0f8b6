"""The command `posterior`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from pta_ringdown.api import inferring
from pta_ringdown.api.searching import chosen_fit
from pta_ringdown.cli.console import print_columns, print_json, progress_bar
from pta_ringdown.cli.fits import warn_of_doubts
from pta_ringdown.cli.groups import with_groups
from pta_ringdown.cli.options import Data, Json, RefitNoise, Seed, Threads, thread_count
from pta_ringdown.cli.outputs import protecting
from pta_ringdown.cli.reading import Reading
from pta_ringdown.cli.saved_candidate import SavedCandidate
from pta_ringdown.cli.signal_options import SEARCH, ChosenSearch
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError, warn
from pta_ringdown.inference.posterior.posterior import FILES, Posterior
from pta_ringdown.inference.posterior.prior import DEFAULT_SNR_RANGE
from pta_ringdown.intervals import interval_text, resolving_style
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fstat import is_same_event
from pta_ringdown.search.model import SignalModel
from pta_ringdown.signals.registry import model_of

_CORNER_FILES, _SKY_FILE = ("corner.pdf", "corner.png"), "skymap.png"
# A candidate's time is taken as known to so many of its durations, or a slow one's to this share.
_DURATIONS, _SHARE_OF_SPAN = 3, 1 / 8


@with_groups(reading=Reading, chosen=SEARCH, saved=SavedCandidate)
def posterior(
    paths: Data,
    reading: Reading,
    chosen: ChosenSearch,
    saved: SavedCandidate,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Folder for samples, sky map, summary and plots.")
    ] = Path("posterior"),
    snr_range: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="Of the log-uniform prior.")
    ] = DEFAULT_SNR_RANGE,
    samples: Annotated[int, typer.Option(min=100, max=1_000_000, help="How many to write.")] = 4000,
    refit_noise: RefitNoise = True,
    seed: Seed = 0,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Give one event's credible intervals, corner plot, sky map and Bayes factor."""
    found = saved.load(chosen.model)
    outputs = [output / name for name in (*FILES, *_CORNER_FILES, _SKY_FILE)]
    with protecting([saved.candidate], outputs):
        data = reading.read(paths, outputs)
    point = None if found is None else chosen_fit(found, saved.rank).point
    if point:
        chosen = _around(point, data, chosen)
    with progress_bar("Sampling", "left at most") as progress:
        result = inferring.posterior(
            data,
            **chosen.keywords,
            snr_range=snr_range,
            samples=samples,
            refit_noise=refit_noise,
            seed=seed,
            threads=thread_count(threads),
            progress=progress,
        )
    warn_of_doubts(chosen, data, result.fit)
    if point and not is_same_event(data, result.fit.point, point):
        warn("The posterior is that of a louder event than the candidate. Narrow the ranges.")
    from pta_ringdown.plots.posterior import sky_figure
    from pta_ringdown.plots.style import save_figure

    result.save(output)
    save_figure(result.plot(), *(output / name for name in _CORNER_FILES))
    save_figure(sky_figure(result), output / _SKY_FILE)
    if json:
        print_json(result.as_dict())
    else:
        _print(chosen.model, result, output)


def _around(point: Signal, data: PulsarArray, chosen: ChosenSearch) -> ChosenSearch:
    """Return the candidate's signal, with a range of times around it unless one was given."""
    model = model_of(point)
    if model is not chosen.model and chosen.ranges != chosen.model.ranges_type():
        raise InputError(f"The ranges are not those of this candidate. Add --signal {model.name}.")
    ranges = chosen.ranges if model is chosen.model else model.ranges_type()
    first, last = float(data.mjd.min()), float(data.mjd.max())
    days = _SHARE_OF_SPAN * (last - first)
    if not point.outlasts_data:
        days = _DURATIONS * model.time_scales(data, point)[0]
    middle = min(max(point.event_mjd, first), last)
    return ChosenSearch(model, ranges.over(max(middle - days, first), min(middle + days, last)))


def _print(model: SignalModel, result: Posterior, output: Path) -> None:
    rows = [["", "median", "90% interval"]]
    for name in result.samples:
        if ends := result.interval(name):
            low, median, high = ends
            style = resolving_style(low, high, model.quantities[name].style)
            rows.append([name, format(median, style), interval_text(low, high, style)])
    print_columns(rows)
    summary = result.as_dict()
    doubt = "" if result.converged else ", by an estimate that cannot be trusted"
    print(
        f"\nSky area: {summary['area_50_deg2']:.3g} deg2 (50%), "
        f"{summary['area_90_deg2']:.4g} deg2 (90%)."
    )
    print(
        f"ln of the Bayes factor against noise: {result.log_bayes_factor:.2f} +- "
        f"{result.log_bayes_factor_error:.2f}, with the red noise "
        f"{'integrated out' if result.refit_noise else 'held fixed'}."
    )
    if (share := summary["black_hole_fraction"]) < 1:
        partial = " and ".join(key for key, x in result.samples.items() if np.isnan(x).any())
        print(f"{partial} rest on the {share:.0%} of samples that a black hole can have.")
    for remark in result.fit.remarks():
        print(f"Best fit: {remark}")
    logarithmic = "".join(f"{one.key}, " for one in model.parameters if one.logarithmic)
    print(
        f"Best F {result.fit.fstat:.1f}; about {result.effective_samples:.0f} independent "
        f"samples{doubt}.\nPriors: isotropic; log-uniform in {logarithmic}SNR "
        f"({interval_text(*result.prior.snr)}); uniform in the rest. The intervals "
        "assume that the signal is real.\n"
        f"The files are in {output}."
    )
