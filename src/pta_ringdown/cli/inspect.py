"""The command `inspect`."""

from typing import Any

import numpy as np

from pta_ringdown.cli.console import print_columns, print_json
from pta_ringdown.cli.options import Data, Json, Plot, Reading, with_groups
from pta_ringdown.data.array import Pulsar
from pta_ringdown.data.selection import snr_shares
from pta_ringdown.formats.records import FORMAT_VERSION
from pta_ringdown.noise.terms import group_in_time
from pta_ringdown.units import DAYS_PER_YEAR

_VISIT_DAYS = 0.5  # samples this close count as one visit in the cadence


@with_groups(reading=Reading)
def inspect(paths: Data, reading: Reading, plot: Plot = None, json: Json = False) -> None:
    """Show each pulsar's data and noise model, and how well they agree."""
    data = reading.read(paths)
    shares = snr_shares(data, reading.best_frequency_hz)
    summaries: list[dict[str, Any]] = [
        _summary(p) | {"snr2_share": float(share)}
        for p, share in zip(data.pulsars, shares, strict=True)
    ]
    if json:
        facts = {"format_version": FORMAT_VERSION, "noise_convention": data.noise_convention}
        print_json({**facts, "pulsars": summaries})
    else:
        header = [
            "pulsar",
            "samples",
            "MJD",
            "span_yr",
            "cadence_days",
            "chi2/dof",
            "ln L",
            "share",
            "noise",
        ]
        print_columns([header, *map(_cells, summaries)])
        print(f"\nshare: of the expected SNR^2 at {reading.best_frequency_hz:g} Hz.")
        if ignored := [
            (s["name"], ", ".join(s["ignored_keys"])) for s in summaries if s["ignored_keys"]
        ]:
            print("\nIgnored noise keys:")
            print_columns(ignored)
    if plot:
        from pta_ringdown.plots.noise import plot_noise

        plot_noise(data, plot)


def _summary(pulsar: Pulsar) -> dict[str, Any]:
    chi2, dof = pulsar.chi_square()
    visits, span_days = group_in_time(pulsar.mjd, _VISIT_DAYS).max() + 1, float(np.ptp(pulsar.mjd))
    terms, noise = ["white"], pulsar.noise
    if noise:
        terms = noise.term_names
        terms += ["timing model"] * (dof < pulsar.mjd.size)
    return {
        "name": pulsar.name,
        "ra_deg": float(pulsar.ra_deg),
        "dec_deg": float(pulsar.dec_deg),
        "samples": pulsar.mjd.size,
        "first_mjd": float(pulsar.mjd.min()),
        "last_mjd": float(pulsar.mjd.max()),
        "span_days": span_days,
        "cadence_days": span_days / int(visits - 1) if visits > 1 else None,
        "chi2": chi2,
        "dof": dof,
        "chi2_per_dof": chi2 / dof if dof else None,
        "log_likelihood": pulsar.log_likelihood(),
        "noise_convention": noise.convention if noise else "enterprise",
        "noise_terms": terms,
        "ignored_keys": list(noise.ignored_keys) if noise else [],
    }


def _cells(summary: dict[str, Any]) -> list[str]:
    def show(key: str, style: str) -> str:
        return "-" if summary[key] is None else format(summary[key], style)

    return [
        summary["name"],
        show("samples", "d"),
        f"{summary['first_mjd']:.0f}-{summary['last_mjd']:.0f}",
        f"{summary['span_days'] / DAYS_PER_YEAR:.1f}",
        show("cadence_days", ".1f"),
        show("chi2_per_dof", ".3f"),
        show("log_likelihood", ".1f"),
        show("snr2_share", ".1%"),
        ", ".join(summary["noise_terms"]),
    ]
