"""The command `simulate`."""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from pta_ringdown.cli.options import Reading, with_groups
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.formats.feather import write_feathers
from pta_ringdown.formats.files import check_writable, write_text
from pta_ringdown.formats.residual_table import residual_table_text, write_residual_table
from pta_ringdown.formats.sources import has_timing_models
from pta_ringdown.simulate.injection import add_noise, inject
from pta_ringdown.simulate.streams import keyed_rng

if TYPE_CHECKING:
    from pta_ringdown.study.cases import Case

Changed = Annotated[
    float | None, typer.Option(rich_help_panel="The ringdown, where it differs from --source")
]


def _point_changes(
    ra_deg: Changed = None,
    dec_deg: Changed = None,
    frequency_hz: Changed = None,
    tau_days: Changed = None,
    t0_mjd: Changed = None,
) -> dict[str, float]:
    return {name: value for name, value in locals().items() if value is not None}


@with_groups(changes=_point_changes, reading=Reading)
def simulate(
    changes: dict[str, float],
    reading: Reading,
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[DATA]", help="Inject into these data, and simulate no array."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="The table to write, or for a data release a new folder. Default: print.",
        ),
    ] = None,
    source: Annotated[
        str | None, typer.Option(help="A source of the config. Default: the first.")
    ] = None,
    snr: Annotated[float, typer.Option(help="Network SNR; 0 injects nothing.")] = 10,
    index: Annotated[int, typer.Option(min=0, help="Which realization of the noise.")] = 0,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Master seed. Default: the config's.")
    ] = None,
    array_size: Annotated[
        int | None, typer.Option(min=1, help="Pulsars to simulate. Default: 100.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="YAML with changes to the paper's study.")
    ] = None,
    fresh_noise: Annotated[
        bool,
        typer.Option(
            "--fresh-noise", help="Replace DATA's residuals by a draw from its noise model."
        ),
    ] = False,
    save_noise: Annotated[
        Path | None, typer.Option(help="Write the config's red noise as a noise file.")
    ] = None,
) -> None:
    """Write a residual table of the paper's array, or inject a ringdown into DATA."""
    from pta_ringdown.study.study import load_study

    settings: dict[str, Any] = {} if seed is None else {"master_seed": seed}
    study = load_study(
        config, **settings, **({"array": {"pulsars": array_size}} if array_size else {})
    )
    case = study.case(source or study.featured.name, snr)
    case = replace(case, source=replace(case.source, point=replace(case.source.point, **changes)))
    _check_paths(path, output, save_noise)
    if path is None and reading == Reading():
        data = case.realization(index)
    else:
        base = reading.read(path or case.design.silent)
        if path and "t0_mjd" not in changes:
            middle = replace(case.source.point, t0_mjd=float(base.mjd.min() + base.mjd.max()) / 2)
            case = replace(case, source=replace(case.source, point=middle))
        data = _injected(base, case, index, fresh_noise or path is None)

    if path and has_timing_models(path) and output:
        write_feathers(data, output)
    elif output:
        write_residual_table(_as_given(data), output)
    else:
        sys.stdout.write(residual_table_text(_as_given(data)))
    if save_noise:
        write_text(
            save_noise,
            json.dumps(case.design.noise_values(case.design.silent.names), indent=1) + "\n",
        )
    where = ", ".join(f"{name} {value:.10g}" for name, value in vars(case.source.point).items())
    print(f"Injected SNR {snr:g} at {where}." if snr else "Injected no signal.", file=sys.stderr)


def _check_paths(path: Path | None, output: Path | None, save_noise: Path | None) -> None:
    if path and has_timing_models(path) and (output is None or output.suffix.lower() == ".csv"):
        raise InputError(
            "A table cannot hold the noise of a data release. Name a new folder with --output."
        )
    if (
        path
        and output
        and os.path.exists(output)
        and os.path.exists(path)
        and output.samefile(path)
    ):
        raise InputError(f"{output}: this would overwrite the data. Name another output.")
    if path and save_noise:
        raise InputError("--save-noise is for a simulated array; DATA keep their own noise values.")
    if save_noise:
        check_writable(save_noise)


def _injected(data: PulsarArray, case: "Case", index: int, fresh_noise: bool) -> PulsarArray:
    if fresh_noise:
        rng = keyed_rng(case.design.master_seed, "fresh noise", index)
        data = add_noise(data.with_residuals(np.zeros(data.mjd.size)), rng)
    return inject(data, case.source.point, case.source.extrinsic, case.snr)


def _as_given(data: PulsarArray) -> PulsarArray:
    """With the uncertainties from before EFAC and EQUAD, so that the noise file still applies."""
    return PulsarArray(
        tuple(replace(p, noise=None, sigma_s=p.observed.sigma_s) for p in data.pulsars)
    )
