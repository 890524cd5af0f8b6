"""The command `inspect`."""

from typing import Any

from pta_ringdown.cli.console import print_columns, print_json
from pta_ringdown.cli.groups import with_groups
from pta_ringdown.cli.options import Data, Json, Plot
from pta_ringdown.cli.reading import Reading
from pta_ringdown.data.selection import snr_shares
from pta_ringdown.plots.pulsar_summary import pulsar_summary
from pta_ringdown.storage.records import FORMAT_VERSION
from pta_ringdown.units import DAYS_PER_YEAR

_CHECK_STYLES = {"ntoa": ".0f", "tres_us": ".3f", "chi2r": ".4f"}


@with_groups(reading=Reading)
def inspect(paths: Data, reading: Reading, plot: Plot = None, json: Json = False) -> None:
    """Show each pulsar's data and noise model, and how well they agree."""
    data = reading.read(paths, [plot])
    shares = snr_shares(data, reading.best_frequency_hz)
    summaries: list[dict[str, Any]] = [
        pulsar_summary(p) | {"snr2_share": float(share)}
        for p, share in zip(data.pulsars, shares, strict=True)
    ]
    if json:
        facts = {"format_version": FORMAT_VERSION, "noise_convention": data.noise_convention}
        print_json({**facts, "common_correlation": data.common_correlation, "pulsars": summaries})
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
        _print_par_file_checks(summaries)
        if ignored := [
            (s["name"], ", ".join(s["ignored_keys"])) for s in summaries if s["ignored_keys"]
        ]:
            print("\nIgnored noise keys:")
            print_columns(ignored)
    if plot:
        from pta_ringdown.plots.noise import noise_figure
        from pta_ringdown.plots.style import save_figure

        save_figure(noise_figure(data), plot)


def _print_par_file_checks(summaries: list[dict[str, Any]]) -> None:
    def cell(check: dict[str, float] | None, style: str) -> str:
        if not check:
            return "-"
        return f"{check['found']:{style}} / {check['stated']:{style}} ({check['ratio'] - 1:+.1%})"

    rows = [
        [summary["name"], *(cell(checks.get(key), style) for key, style in _CHECK_STYLES.items())]
        for summary in summaries
        if (checks := summary["par_file_check"])
    ]
    if rows:
        print("\nOur fit of all TOAs / the par file's record, which may be stale:")
        print_columns([["pulsar", "NTOA", "TRES (us)", "CHI2R"], *rows])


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
