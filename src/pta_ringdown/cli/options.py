"""Options that several commands share."""

import functools
import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from pta_ringdown.cache import cache_folder, prune
from pta_ringdown.cli.console import progress_bar
from pta_ringdown.cli.outputs import Paths, protecting
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.selection import best_pulsars
from pta_ringdown.errors import InputError, listed, warn
from pta_ringdown.formats.loading import read_data
from pta_ringdown.formats.sources import usable_cores
from pta_ringdown.inference.background import KINDS
from pta_ringdown.noise.power_law import COMMON_RED_NOISE, PowerLaw
from pta_ringdown.search.settings import SIGNALS, Ranges

_WORST_MISFIT = 4
_MOST_CHECKPOINT_BYTES = 1e9
PLOT_FORMATS = (".pdf", ".png", ".svg")


def _checked_plot(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"{path}: a plot's name must end in {', '.join(PLOT_FORMATS)}.")
    return path


def _noise(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Noise", show_default=False)


def _choice(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Choice of data", show_default=False)


def _input(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Further input", show_default=False)


def _range(text: str) -> Any:
    return typer.Option(
        help=text, metavar="LOW HIGH", rich_help_panel="Search ranges", show_default=False
    )


Data = Annotated[
    list[Path],
    typer.Argument(
        metavar="DATA", help="Files or folders of residuals, feather files, or par and tim files."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, at full precision.")]
Seed = Annotated[int, typer.Option(min=0, help="Seed of the random numbers.")]
Threads = Annotated[
    int | None,
    typer.Option(min=1, max=1024, help="The result does not depend on it. Default: all cores."),
]
Plot = Annotated[
    Path | None, typer.Option(help="Write a plot: .pdf, .png or .svg.", callback=_checked_plot)
]
Checkpoint = Annotated[
    Path | None, typer.Option(help="File of finished work. Default: one in the cache folder.")
]
Names = list[str] | None
Pair = tuple[float, float] | None


def thread_count(threads: int | None) -> int:
    return threads or usable_cores()


def checkpoint_place(given: Path | None) -> Path | None:
    """Return the given place, or else the cache's folder of checkpoints, pruned."""
    if given:
        return given
    if folder := cache_folder("checkpoints"):
        prune(folder, _MOST_CHECKPOINT_BYTES)
    else:
        warn("There is no cache folder to write to. To be able to resume, give --checkpoint.")
    return folder


class Backgrounds(StrEnum):
    both = "both"
    noise = "noise"
    slides = "slides"

    @property
    def kinds(self) -> tuple[str, ...]:
        return KINDS if self == Backgrounds.both else (self.value,)


Background = Annotated[
    Backgrounds, typer.Option(help="Noise drawn from the model, or time slides of the data.")
]


class Convention(StrEnum):
    auto = "auto"
    enterprise = "enterprise"
    temponest = "temponest"


@dataclass(frozen=True)
class Reading:
    """How to read the data. Its fields are options of every command."""

    noise: Annotated[
        list[Path] | None,
        _noise("A noise file or par file, or a folder of them, to replace stored values."),
    ] = None
    noise_convention: Annotated[
        Convention, _noise("How to read noise values. Default: auto, as the likelihood decides.")
    ] = Convention.auto
    common_noise: Annotated[
        bool | None,
        _noise(
            "A red process in every pulsar. Default: on, but off for tables.",
            "--common-noise/--no-common-noise",
        ),
    ] = None
    common_amplitude: Annotated[float | None, _noise("Its strain at 1/yr. Default: 2.4e-15.")] = (
        None
    )
    common_gamma: Annotated[float | None, _noise("Its spectral index. Default: 13/3.")] = None
    timing_model: Annotated[
        bool,
        _noise("Marginalise a generic timing model where the data have none.", "--timing-model"),
    ] = False
    catalog: Annotated[Path | None, _input("Positions, for residuals that have none.")] = None
    clock_dir: Annotated[Path | None, _input("Clock files, to read par and tim files offline.")] = (
        None
    )
    pulsars: Annotated[Names, _choice("Keep only these; separate names by commas.")] = None
    exclude: Annotated[Names, _choice("Leave these pulsars out.")] = None
    first_mjd: Annotated[float, _choice("Leave out earlier samples.")] = -math.inf
    last_mjd: Annotated[float, _choice("Leave out later samples.")] = math.inf
    backends: Annotated[Names, _choice("Keep only these back ends; * is a wildcard.")] = None
    exclude_backends: Annotated[Names, _choice("Leave these back ends out.")] = None
    flags: Annotated[Names, _choice("Keep only TOAs with these flags, as in pta=EPTA.")] = None
    exclude_flags: Annotated[Names, _choice("Leave out TOAs with these flags.")] = None
    radio_range_mhz: Annotated[Pair, _choice("Keep only this range of radio frequency.")] = None
    best: Annotated[int | None, _choice("Keep the N pulsars with the most expected SNR.")] = None
    best_frequency_hz: Annotated[
        float, _choice("The frequency that ranks them. Default: 1e-7.")
    ] = 1e-7

    def common_process(self) -> PowerLaw | bool | None:
        if self.common_amplitude is None and self.common_gamma is None:
            return self.common_noise
        if self.common_noise is False:
            raise InputError("--no-common-noise contradicts --common-amplitude and --common-gamma.")
        law = COMMON_RED_NOISE
        if self.common_amplitude is not None:
            if not 0 < self.common_amplitude < 1:
                raise InputError(
                    "--common-amplitude is a strain such as 2.4e-15, not its logarithm."
                )
            law = replace(law, log10_amplitude=math.log10(self.common_amplitude))
        return law if self.common_gamma is None else replace(law, gamma=self.common_gamma)

    @property
    def files(self) -> Paths:
        """The files and folders that the options name."""
        return [*(self.noise or ()), self.catalog, self.clock_dir]

    def read(
        self, source: list[Path] | PulsarArray, outputs: Paths = (), updated: Paths = ()
    ) -> PulsarArray:
        """Read the data, unless the command's output files, as in `protecting`, would harm them."""
        inputs = [*(source if isinstance(source, list) else ()), *self.files]
        with protecting(inputs, outputs, updated), progress_bar("Timing the pulsars") as progress:
            data = read_data(
                source,
                noise=self.noise or None,
                noise_convention=self.noise_convention.value,
                common_noise=self.common_process(),
                timing_model=self.timing_model,
                catalog=self.catalog,
                clock_dir=self.clock_dir,
                pulsars=_names(self.pulsars),
                exclude=_names(self.exclude),
                first_mjd=self.first_mjd,
                last_mjd=self.last_mjd,
                backends=_names(self.backends),
                exclude_backends=_names(self.exclude_backends),
                flags=_names(self.flags),
                exclude_flags=_names(self.exclude_flags),
                radio_range_mhz=self.radio_range_mhz,
                progress=progress,
            )
        if self.best is not None:
            data = best_pulsars(data, self.best, self.best_frequency_hz)
        _doubt_misfits(data)
        return data


def _doubt_misfits(data: PulsarArray) -> None:
    """The last guard against a unit or a convention that no other check knows."""
    stated = (pulsar for pulsar in data.pulsars if pulsar.observed.noise_values)
    fits = {pulsar.name: pulsar.chi_square() for pulsar in stated}
    if misfits := [
        f"{name} ({chi2 / dof:.2g})"
        for name, (chi2, dof) in fits.items()
        if dof >= 30 and chi2 and not 1 / _WORST_MISFIT < chi2 / dof < _WORST_MISFIT
    ]:
        warn(
            f"The chi-square per degree of freedom is far from 1 for {listed(misfits)}. Unless a "
            "loud signal does that, the noise values are wrong, and `fit-noise` can replace them."
        )


def _names(values: list[str] | None) -> list[str]:
    return [name.strip() for value in values or () for name in value.split(",") if name.strip()]


class SignalName(StrEnum):
    ringdown = "ringdown"
    merger = "merger"


SignalOption = Annotated[
    SignalName,
    typer.Option(help="A ringdown alone, or a whole merger with its inspiral and memory."),
]


def given_for(
    signal: str, fields: Collection[str], options: Mapping[str, Any], flags: Mapping[str, str] = {}
) -> dict[str, Any]:
    """The options that were given. One that belongs to the other signal is refused."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in (name for name in given if name not in fields):
        flag, other = (
            flags.get(name, name).replace("_", "-"),
            next(x for x in SignalName if x != signal),
        )
        raise InputError(f"--{flag} is not an option of a {signal}. It goes with --signal {other}.")
    return given


def search_ranges(
    signal: SignalOption = SignalName.ringdown,
    ra_range_deg: Annotated[Pair, _range("Default: 0 360. Cross zero as in -20 20.")] = None,
    dec_range_deg: Annotated[Pair, _range("Default: -90 90.")] = None,
    frequency_range_hz: Annotated[Pair, _range("Ringdown. Default: 1.01e-8 4.13e-6.")] = None,
    tau_range_days: Annotated[Pair, _range("Ringdown. Default: 0.289 1185.")] = None,
    t0_range_mjd: Annotated[Pair, _range("Ringdown. Default: the data's span.")] = None,
    total_mass_range_msun: Annotated[Pair, _range("Merger. Default: 1e9 1e11.")] = None,
    mass_ratio_range: Annotated[Pair, _range("Merger. Default: 1 8. At most 15.")] = None,
    spin_range: Annotated[Pair, _range("Merger. Default: -0.8 0.8. At most 0.9 in size.")] = None,
    merger_range_mjd: Annotated[Pair, _range("Merger. Default: the data's span.")] = None,
) -> Ranges:
    options = {flag: pair for flag, pair in locals().items() if flag != "signal"}
    flags = {flag.replace("_range", ""): flag for flag in options}
    pairs, kind = {name: options[flag] for name, flag in flags.items()}, SIGNALS[signal]
    return kind(**given_for(signal, vars(kind()), pairs, flags))


def signal_of(ranges: Ranges) -> str:
    return next(name for name, kind in SIGNALS.items() if isinstance(ranges, kind))


def with_groups(
    **groups: Callable[..., Any],
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options of each group, and hand it the group's result under its name."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        options = {name: inspect.signature(group).parameters for name, group in groups.items()}
        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]

        @functools.wraps(command)
        def run(**values: Any) -> None:
            made = {
                name: groups[name](**{option: values.pop(option) for option in parameters})
                for name, parameters in options.items()
            }
            command(**values, **made)

        every = [*own, *(p for parameters in options.values() for p in parameters.values())]
        run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in every])  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in every}
        return run

    return decorate
