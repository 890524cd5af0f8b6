"""The command `simulate`."""

import json
import sys
from dataclasses import astuple, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from pta_ringdown.cli.options import Reading, given_for, with_groups
from pta_ringdown.cli.outputs import protecting
from pta_ringdown.cli.points import MERGER_DEFAULTS, Number, PointOptions, in_panel, point_options
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.formats.feather import write_feathers
from pta_ringdown.formats.files import check_new_folder, write_text
from pta_ringdown.formats.residual_table import residual_table_text, write_residual_table
from pta_ringdown.formats.sources import has_timing_models
from pta_ringdown.physics.merger import Merger, MergerView
from pta_ringdown.simulate.injection import add_noise, inject
from pta_ringdown.simulate.merger import inject_merger, view_at_snr
from pta_ringdown.simulate.streams import keyed_rng

if TYPE_CHECKING:
    from pta_ringdown.study.cases import Case

_MERGER_MASS_MSUN = 2e10


def _view_options(
    distance_mpc: Annotated[Number, in_panel("Merger: its distance, in place of --snr.")] = None,
    iota_rad: Annotated[Number, in_panel("Inclination.")] = None,
    psi_rad: Annotated[Number, in_panel("Polarisation angle.")] = None,
    phase_rad: Annotated[Number, in_panel("A ringdown's at t0, or the orbit's at merger.")] = None,
    higher_modes: Annotated[bool | None, in_panel("Merger. Default: on.")] = None,
    pulsar_terms: Annotated[bool | None, in_panel("Merger. Default: on.")] = None,
) -> dict[str, Any]:
    return dict(locals())


@with_groups(chosen=point_options, view=_view_options, reading=Reading)
def simulate(
    chosen: PointOptions,
    view: dict[str, Any],
    reading: Reading,
    paths: Annotated[
        list[Path] | None,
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
        str | None,
        typer.Option(help="The source of the config that gives the defaults. Default: the first."),
    ] = None,
    snr: Annotated[
        Number, typer.Option(help="Network SNR; 0 injects nothing. Default: 10.")
    ] = None,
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
    """Write a residual table of the paper's array, or inject a signal into DATA."""
    from pta_ringdown.study.study import load_study

    settings: dict[str, Any] = {} if seed is None else {"master_seed": seed}
    settings |= {"array": {"pulsars": array_size}} if array_size else {}
    if snr is not None and view["distance_mpc"] is not None:
        raise InputError("Give either --snr or --distance-mpc, not both.")
    is_release = bool(paths and has_timing_models(paths))
    _check_paths(paths or [], is_release, output, save_noise)
    plain = not paths and reading == Reading()
    inputs = [*(paths or ()), *reading.files, config]
    with protecting(inputs, [None if is_release else output, save_noise]):
        study = load_study(config, **settings)
        case = study.case(source or study.featured.name, 10 if snr is None else snr)
        base = case.design.silent if plain else reading.read(paths or case.design.silent)
    start_mjd = float(base.mjd.min() + base.mjd.max()) / 2 if paths else case.source.point.t0_mjd
    if (fresh_noise or not paths) and not (plain and chosen.signal == "ringdown"):
        base = _noise(base, case, index)
    if chosen.signal == "merger":
        data, said = _with_merger(base, case, chosen.given, view)
    else:
        angles = given_for("ringdown", vars(case.source.extrinsic), view)
        point = replace(case.source.point, **{"t0_mjd": start_mjd} | chosen.given)
        extrinsic = replace(case.source.extrinsic, **angles)
        case = replace(case, source=replace(case.source, point=point, extrinsic=extrinsic))
        data = case.realization(index) if plain else inject(base, point, extrinsic, case.snr)
        said = f"Injected SNR {case.snr:g} at {_described(point)}."

    if is_release and output:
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
    print(said if case.snr else "Injected no signal.", file=sys.stderr)


def _check_paths(
    paths: list[Path], is_release: bool, output: Path | None, save_noise: Path | None
) -> None:
    if is_release and (output is None or output.suffix.lower() == ".csv"):
        raise InputError(
            "A table cannot hold the noise of a data release. Name a new folder with --output."
        )
    if is_release and output:
        check_new_folder(output)
    if paths and save_noise:
        raise InputError("--save-noise is for a simulated array; DATA keep their own noise values.")


def _noise(data: PulsarArray, case: "Case", index: int) -> PulsarArray:
    rng = keyed_rng(case.design.master_seed, "fresh noise", index)
    return add_noise(data.with_residuals(np.zeros(data.mjd.size)), rng)


def _with_merger(
    data: PulsarArray, case: "Case", given: dict[str, float], view_options: dict[str, Any]
) -> tuple[PulsarArray, str]:
    """By default in the middle of the data, at the position and angles of the config's source."""
    source, middle = case.source, float(data.mjd.min() + data.mjd.max()) / 2
    defaults = {"total_mass_msun": _MERGER_MASS_MSUN, "merger_mjd": middle, **MERGER_DEFAULTS}
    merger = Merger(
        **{"ra_deg": source.point.ra_deg, "dec_deg": source.point.dec_deg} | defaults | given
    )
    options = {key: value for key, value in view_options.items() if value is not None}
    higher_modes, pulsar_terms = (
        options.pop(key, True) for key in ("higher_modes", "pulsar_terms")
    )
    view = replace(MergerView(1.0, *astuple(source.extrinsic)[1:]), **options)
    at_unit_snr = view_at_snr(data, merger, view, 1, higher_modes).distance_mpc
    if "distance_mpc" not in options:
        view = view_at_snr(data, merger, view, case.snr, higher_modes)
    known = pulsar_terms * sum(pulsar.distance_kpc is not None for pulsar in data.pulsars)
    said = (
        f"Injected SNR {at_unit_snr / view.distance_mpc:.4g} at {_described(merger)}, "
        f"{_described(view)}, with the pulsar terms of {known} of {len(data.pulsars)} pulsars."
    )
    switches = {"higher_modes": higher_modes, "pulsar_terms": pulsar_terms}
    return inject_merger(data, merger, view, **switches), said


def _described(values: object) -> str:
    return ", ".join(f"{name} {value:.10g}" for name, value in vars(values).items())


def _as_given(data: PulsarArray) -> PulsarArray:
    """With the uncertainties from before EFAC and EQUAD, so that the noise file still applies."""
    return PulsarArray(
        tuple(replace(p, noise=None, sigma_s=p.observed.sigma_s) for p in data.pulsars)
    )
