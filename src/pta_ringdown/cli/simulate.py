"""The command `simulate`."""

import json
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from pta_ringdown.cli.groups import with_groups
from pta_ringdown.cli.outputs import protecting
from pta_ringdown.cli.reading import Reading
from pta_ringdown.cli.signal_options import SOURCE, ChosenValues, flag_of
from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.common_noise import common_law
from pta_ringdown.errors import InputError
from pta_ringdown.formats.feather import write_feathers
from pta_ringdown.formats.sources import has_timing_models
from pta_ringdown.formats.tables.residual_table import residual_table_text, write_residual_table
from pta_ringdown.simulate.continuation import continued
from pta_ringdown.simulate.injection import Injection, add_noise
from pta_ringdown.simulate.pulsar_noise import red_noise_values
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.storage.files import check_new_folder, write_text

if TYPE_CHECKING:
    from pta_ringdown.study.cases import Case

_DEFAULT_SNR = 10


@with_groups(chosen=SOURCE, reading=Reading)
def simulate(
    chosen: ChosenValues,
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
            help="The table to write, or for a data release a new folder. With both kinds of DATA, "
            "the table goes beside that folder. Default: print.",
        ),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(help="The source of the config that gives the defaults. Default: the first."),
    ] = None,
    snr: Annotated[
        float | None, typer.Option(help="Network SNR; 0 injects nothing. Default: 10.")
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
    until_mjd: Annotated[
        float | None,
        typer.Option(
            help="Simulate DATA's pulsars up to this date, with their recent cadence and noise. "
            "--array-size or --config adds new pulsars."
        ),
    ] = None,
    save_noise: Annotated[
        Path | None, typer.Option(help="Write a simulated array's red noise as a noise file.")
    ] = None,
) -> None:
    """Write a residual table of the paper's array, or inject a signal into DATA."""
    from pta_ringdown.study.study import load_study

    options = chosen.model.source_options
    amplitude = next((x.key for x in options if x.replaces_snr and x.key in chosen.given), None)
    if amplitude and snr is not None:
        raise InputError(f"Give either --snr or {flag_of(amplitude)}, not both.")
    if until_mjd is not None and not paths:
        raise InputError("--until-mjd continues DATA. A config has schedule.duration_yr instead.")
    real = paths if paths and until_mjd is None else []  # whose residuals and noise are kept
    is_release = bool(real and has_timing_models(real))
    table = _table_path(real, is_release, output, save_noise)
    changes: dict[str, Any] = {} if seed is None else {"master_seed": seed}
    changes |= {"array": {"pulsars": array_size}} if array_size else {}
    # With the study's own array, an index gives the very realization that the study searches.
    as_in_study = not paths and reading == Reading()
    inputs = [*(paths or ()), *reading.files, config]
    with protecting(inputs, [table, save_noise]):
        study = load_study(config, **changes)
        case = study.case(source or study.featured.name, _DEFAULT_SNR if snr is None else snr)
        data = case.design.base_array
        data = data if as_in_study else reading.read(paths or data)
        if until_mjd is not None:
            new = case.design.beside(data, until_mjd) if array_size or config else None
            data = continued(data, until_mjd, new)
    injection = _injection(chosen, case, data, is_simulated=not paths)
    if not amplitude:
        injection = injection.at_snr(data, case.snr)
    injected_snr = injection.snr(data) if amplitude else case.snr
    values = red_noise_values(data)
    if as_in_study and (own_case := case.with_injection(injection)):
        data = own_case.realization(index)
    elif fresh_noise or not real:
        rng = keyed_rng(case.design.master_seed, "fresh noise", index)
        data = injection.added_to(add_noise(data.with_residuals(np.zeros(data.mjd.size)), rng))
    else:
        data = injection.added_to(data)
    _write(data, output if is_release else None, table)
    if save_noise:
        write_text(save_noise, json.dumps(values, indent=1) + "\n")
    said = f"Injected SNR {injected_snr:.4g} at {injection.described(data)}."
    print(said if injected_snr else "Injected no signal.", file=sys.stderr)


def _table_path(
    paths: list[Path], is_release: bool, output: Path | None, save_noise: Path | None
) -> Path | None:
    """Return the table to write, if any. Refuse outputs that cannot hold what would be written.

    Tables that come with a release go beside its folder, in which no command would read them.
    """
    if paths and save_noise:
        raise InputError("--save-noise is for a simulated array; DATA keep their own noise values.")
    if not is_release:
        return output
    if output is None or output.suffix.lower() == ".csv":
        raise InputError(
            "A table cannot hold the noise of a data release. Name a new folder with --output."
        )
    check_new_folder(output)
    if all(has_timing_models([path]) for path in paths):
        return None
    if (table := Path(f"{output if output.name else output.resolve()}.csv")).exists():
        raise InputError(f"{table}: this exists already. Name another --output for DATA's tables.")
    return table


def _injection(
    chosen: ChosenValues, case: "Case", data: PulsarArray, is_simulated: bool
) -> Injection:
    """Return the source, with the config's or the model's value wherever no option gives one."""
    model, time_key = chosen.model, chosen.model.ranges_type().time_key
    values = {
        one.key: one.default if one.example is None else one.example for one in model.parameters
    }
    values |= vars(case.source.point) | vars(case.source.extrinsic)
    if values[time_key] is None or not is_simulated:
        values[time_key] = float(data.mjd.min() + data.mjd.max()) / 2
    values |= chosen.given
    if missing := [one.key for one in model.parameters if values[one.key] is None]:
        raise typer.BadParameter("it is missing.", param_hint=f"'{flag_of(missing[0])}'")
    point = model.point_type(*(values[one.key] for one in model.parameters))  # type: ignore[arg-type]
    keys = (option.key for option in model.source_options)
    return model.injection(point, {key: values[key] for key in keys if key in values})


def _write(data: PulsarArray, folder: Path | None, table: Path | None) -> None:
    """Write the pulsars of a release as feather files, and the others as a table."""
    released = tuple(pulsar for pulsar in data.pulsars if folder and pulsar.observed.is_released)
    others = tuple(
        pulsar for pulsar in data.pulsars if not (folder and pulsar.observed.is_released)
    )
    if folder and released:
        write_feathers(PulsarArray(released), folder)
    if not others:
        return
    as_given = PulsarArray(tuple(map(_as_given, others)))
    if table:
        write_residual_table(as_given, table)
    else:
        sys.stdout.write(residual_table_text(as_given))
    if folder:
        written = shlex.join(map(str, [folder, table] if released else [table]))
        print(f"The tables' pulsars are in {table}. As DATA, give: {written}", file=sys.stderr)
    _say_how_to_read(PulsarArray(others))


def _say_how_to_read(data: PulsarArray) -> None:
    """Name the options that give a table its common process back, since it cannot hold one."""
    if law := common_law(data.pulsars[0]):
        print(
            "A table does not record its common process. Read it with "
            f"--common-amplitude {10**law.log10_amplitude:.4g} --common-gamma {law.gamma:.4g} "
            f"--common-correlation {data.common_correlation}.",
            file=sys.stderr,
        )


def _as_given(pulsar: Pulsar) -> Pulsar:
    """Return the pulsar as it was before any noise file, so that the same file still applies."""
    if not pulsar.observed.noise_values:
        return pulsar
    return replace(pulsar, noise=None, sigma_s=pulsar.observed.sigma_s)
