"""A data release's loudest candidates, their significance, and what vetoes them."""

from pta_ringdown.inference.background import KINDS, Background
from pta_ringdown.report.campaign import Campaign
from pta_ringdown.report.table import Cell, Heading, Table

_SHOWN = (
    Heading("fstat", r"$\mathcal{F}$", ".1f"),
    Heading("t0_mjd", "$t_0$ (MJD)", ".1f"),
    Heading("frequency_hz", "$f$ (Hz)", 2),
    Heading("tau_days", r"$\tau$ (d)", 2),
    Heading("ra_deg", style=".1f"),
    Heading("dec_deg", style=".1f"),
    Heading("pulsar", "Leading pulsar"),
    Heading("share", "share", ".2f"),
    Heading("fstat_without", "it", ".1f", r"$\mathcal{F}$ without"),
    Heading("fstat_without_two", "two", ".1f", r"$\mathcal{F}$ without"),
)


def make(real_data: Campaign) -> Table:
    backgrounds = [Background(kind, tuple(real_data.variant(kind)["fstat"])) for kind in KINDS]
    headings = list(_SHOWN)
    for kind in KINDS:
        headings.append(Heading(f"p_{kind}", kind, 2, "False alarm"))
        headings += [Heading(f"p_{kind}_{end}", style=2) for end in ("low", "high")]
    rows = []
    for candidate in real_data.variant("candidates").to_dict("records"):
        row: list[Cell] = [candidate[heading.key] for heading in _SHOWN]
        for background in backgrounds:
            alarm = background.false_alarm(candidate["fstat"])
            row += [alarm.probability, *alarm.interval]
        rows.append([*row, candidate["rests_on"] or "not flagged"])
    note = (
        f"{real_data.study.config['extras']['real_data']['name']}. Each candidate is the "
        "loudest once "
        "those above it are subtracted. False-alarm probabilities are (k + 1)/(n + 1), from the "
        f"loudest F of n = {len(backgrounds[0].fstats)} trials."
    )
    return Table([*headings, Heading("rests_on", "Rests on")], rows, note, real_data.origin)
