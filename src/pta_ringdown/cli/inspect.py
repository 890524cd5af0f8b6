"""The command `inspect`."""

from collections import defaultdict
from typing import Any

from pta_ringdown.cli.console import print_columns, print_json
from pta_ringdown.cli.groups import with_groups
from pta_ringdown.cli.options import Data, Json, Plot
from pta_ringdown.cli.reading import Reading
from pta_ringdown.data.ledger import Entry
from pta_ringdown.data.selection import snr_shares
from pta_ringdown.plots.pulsar_summary import pulsar_summary
from pta_ringdown.storage.records import FORMAT_VERSION
from pta_ringdown.units import DAYS_PER_YEAR

_CHECK_STYLES = {"ntoa": ".0f", "tres_us": ".3f", "chi2r": ".4f"}


@with_groups(reading=Reading)
def inspect(paths: Data, reading: Reading, plot: Plot = None, json: Json = False) -> None:
    """Show each pulsar's data and noise model, and how well they agree."""
    ledger: list[Entry] = []
    data = reading.read(paths, [plot], ledger=ledger)
    ledger = [entry for entry in ledger if entry.pulsar in (None, *data.names)]
    shares = snr_shares(data, reading.best_frequency_hz)
    summaries: list[dict[str, Any]] = [
        pulsar_summary(p) | {"snr2_share": float(share)}
        for p, share in zip(data.pulsars, shares, strict=True)
    ]
    if json:
        facts = {"format_version": FORMAT_VERSION, "noise_convention": data.noise_convention}
        facts |= {"common_correlation": data.common_correlation, "pulsars": summaries}
        print_json(facts | {"ledger": [entry.as_dict() for entry in ledger]})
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
        _print_releases(summaries)
        _print_par_file_checks(summaries)
        _print_ledger(ledger)
    if plot:
        from pta_ringdown.plots.noise import noise_figure
        from pta_ringdown.plots.style import save_figure

        save_figure(noise_figure(data), plot)


def _print_releases(summaries: list[dict[str, Any]]) -> None:
    if names := sorted({name for summary in summaries for name in summary["releases"]}):
        rows = (
            [x["name"], *(str(x["releases"].get(name, "-")) for name in names)] for x in summaries
        )
        print("\nThe TOAs from each release:")
        print_columns([["pulsar", *names], *rows])


def _print_ledger(ledger: list[Entry]) -> None:
    """Print a row for each set of a pulsar's keys that have the same fate."""
    keys = defaultdict(list)
    for entry in sorted(ledger, key=lambda x: (x.pulsar or "", -x.toas)):
        fate = entry.pulsar or "-", str(entry.toas), "" if entry.toas else f"({entry.reason}) "
        keys[fate].append(entry.key.removeprefix(f"{entry.pulsar}_"))
    if rows := [[name, toas, why + ", ".join(x)] for (name, toas, why), x in keys.items()]:
        print("\nThe TOAs that each noise key or catalog column is applied to:")
        print_columns([["pulsar", "TOAs", "keys"], *rows])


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
