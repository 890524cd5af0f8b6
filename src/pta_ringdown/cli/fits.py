"""A fit in words."""

from collections.abc import Callable

from pta_ringdown.cli.console import print_columns
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import warn
from pta_ringdown.search.fit import Fit, SignalFit
from pta_ringdown.search.inspiral_signs import inspiral_signs
from pta_ringdown.search.merger_fit import MergerFit
from pta_ringdown.search.settings import Ranges, SearchRanges

Show = Callable[[str, str], str]


def print_fit(fit: SignalFit) -> None:
    values = fit.as_dict()

    def show(key: str, style: str) -> str:
        return "none" if values[key] is None else format(values[key], style)

    angles = ", ".join(show(key, ".3f") for key in ("iota_rad", "psi_rad", "phase_rad"))
    *own, remnant = _merger_rows(show) if isinstance(fit, MergerFit) else _ringdown_rows(show)
    print_columns(
        [
            ("F", f"{fit.fstat:.4f}"),
            ("SNR, sqrt(2F)", f"{fit.snr:.2f}"),
            ("position", f"RA {fit.point.ra_deg:.2f} deg, Dec {fit.point.dec_deg:+.2f} deg"),
            *own,
            ("iota, psi, phase", f"{angles} rad"),
            ("remnant", remnant[0]),
        ]
    )
    if isinstance(fit, MergerFit) and fit.memory_dominated:
        print("\nMemory carries this signal, so the mass and the distance are poorly known.")


def _ringdown_rows(show: Show) -> list[tuple[str, ...]]:
    gap = f"{show('t0_earliest_mjd', '.4f')} to {show('t0_latest_mjd', '.4f')}"
    remnant = f"{show('mass_msun', '.3g')} solar masses (redshifted), spin {show('spin', '.2f')}"
    return [
        ("frequency", f"{show('frequency_hz', '.4g')} Hz"),
        ("damping time", f"{show('tau_days', '.4g')} days (Q = {show('quality_factor', '.3g')})"),
        ("start", f"MJD {show('t0_mjd', '.4f')} (between samples: {gap})"),
        ("amplitude zeta", show("zeta", ".3g")),
        ("no black hole has so low a Q" if show("spin", "") == "none" else remnant,),
    ]


def _merger_rows(show: Show) -> list[tuple[str, ...]]:
    return [
        ("merger", f"MJD {show('merger_mjd', '.1f')}"),
        ("total mass", f"{show('total_mass_msun', '.3g')} solar masses (redshifted)"),
        ("chirp mass", f"{show('chirp_mass_msun', '.3g')} solar masses"),
        ("mass ratio", show("mass_ratio", ".2f")),
        ("spins", f"{show('spin1', '.2f')}, {show('spin2', '.2f')}"),
        ("SNR of memory", show("memory_snr", ".2f")),
        ("distance", f"{show('distance_mpc', '.3g')} Mpc"),
        (f"{show('remnant_mass_msun', '.3g')} solar masses, spin {show('remnant_spin', '.2f')}",),
    ]


def warn_of_inspiral(data: PulsarArray, fit: SignalFit, ranges: Ranges) -> None:
    if not (isinstance(fit, Fit) and isinstance(ranges, SearchRanges)):
        return
    if signs := inspiral_signs(data, fit.point, ranges):
        warn(
            f"The best ringdown {' and '.join(signs)}. It may be an inspiral or memory, and its "
            "mass would then be far too large. Try --signal merger."
        )
