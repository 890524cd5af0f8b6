"""The command `fit-noise`."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from pta_ringdown.api import inferring
from pta_ringdown.cli.console import print_columns, print_json, progress_bar
from pta_ringdown.cli.groups import with_groups
from pta_ringdown.cli.options import Checkpoint, Data, Json, Threads, checkpoint_place, thread_count
from pta_ringdown.cli.outputs import is_fitted_noise
from pta_ringdown.cli.reading import Reading
from pta_ringdown.data.array import Pulsar
from pta_ringdown.formats.noise.recipe import NoiseRecipe
from pta_ringdown.inference.noise_fit.fit import PulsarNoise
from pta_ringdown.intervals import interval_text
from pta_ringdown.storage.files import check_writable
from pta_ringdown.storage.records import FORMAT_VERSION

_IN_OTHER_COLUMNS = ("red", "dispersion", "EFAC", "TNEQUAD")


@with_groups(reading=Reading)
def fit_noise(
    paths: Data,
    reading: Reading,
    output: Annotated[Path, typer.Option("--output", "-o", help="The noise file to write.")],
    checkpoint: Checkpoint = None,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Fit each pulsar's noise. If interrupted, the same command goes on where it stopped."""
    check_writable(output)
    # An earlier fit may be the start of the one that replaces it.
    fresh, updated = ([], [output]) if is_fitted_noise(output) else ([output], [])
    data = reading.read(paths, fresh, [*updated, checkpoint])
    with progress_bar("Fitting noise") as progress:
        fit = inferring.fit_noise(
            data,
            threads=thread_count(threads),
            checkpoint=checkpoint_place(checkpoint),
            progress=progress,
        )
    fit.save(output)
    if json:
        pulsars = [asdict(one) | {"gain": one.gain} for one in fit.pulsars]
        facts = {"format_version": FORMAT_VERSION, "noise_convention": data.noise_convention}
        facts |= fit.common
        print_json({**facts, "gain": fit.gain, "pulsars": pulsars, "provenance": fit.provenance})
        return
    header = ["pulsar", "ln L gain", "sigma", "red: log10 A, gamma", "dispersion", "new terms"]
    print_columns([header, *map(_cells, data.pulsars, fit.pulsars)])
    print(
        f"\nln L gains {fit.gain:.1f} in all. sigma: the least and the largest factor by which a "
        f"TOA's white noise changed.\nUse the fit with --noise {output}"
    )


def _cells(pulsar: Pulsar, fit: PulsarNoise) -> list[str]:
    """Return one pulsar's row of the table: what the fit changed in its noise."""
    old, new = (NoiseRecipe(pulsar, values).model(None) for values in (fit.stated, fit.fitted))
    low, high = np.quantile(new.sigma_s / old.sigma_s, [0, 1]).round(2)
    added = [name for name in new.term_names if name not in old.term_names]
    laws = [
        " -> ".join(dict.fromkeys(_law(values, prefix) for values in (fit.stated, fit.fitted)))
        for prefix in ("red_noise", "dm_gp")
    ]
    shown = ", ".join(name for name in added if name not in _IN_OTHER_COLUMNS)
    return [fit.name, f"{fit.gain:.1f}", interval_text(low, high, ".2f"), *laws, shown]


def _law(values: Mapping[str, float], prefix: str) -> str:
    """Return a power law's log10 A and gamma as text."""
    if f"{prefix}_log10_A" not in values:
        return "by release" if any(x.startswith(f"{prefix}_@") for x in values) else "none"
    return f"{values[f'{prefix}_log10_A']:.2f}, {values[f'{prefix}_gamma']:.1f}"
