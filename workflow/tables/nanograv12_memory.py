"""Our limits on bursts with memory in NANOGrav's 12.5-year data, over the published ones.

Our averaged and joint limits on the strain of a burst with memory in NANOGrav's 12.5-year data,
over the averaged limits that NANOGrav published.
"""

from workflow.report.memory_results import AGREEMENT, STATISTICS
from workflow.report.results import Results
from workflow.report.table import Cell, Heading, Table

ROWS = ["nanograv12_memory"]
_RATIO, _DATES = "Ours over NANOGrav's", f"Within a factor of {AGREEMENT:g}"
_HEADINGS = (
    Heading("limit", "Our limit"),
    Heading("median_ratio", "Median", ".2f", _RATIO),
    Heading("ratio_10", r"10\%", ".2f", _RATIO),
    Heading("ratio_90", r"90\%", ".2f", _RATIO),
    Heading("agreeing", "Dates", ".0f", _DATES),
    Heading("inner_dates", "Out of", ".0f", _DATES),
    Heading("agreeing_percent", r"\%", ".0f", _DATES),
)


def make(nanograv: Results) -> Table:
    """Tabulate each statistic's ratio to the published curve, over the inner dates."""
    rows = nanograv.table.set_index("kind").loc[list(STATISTICS)]
    rows["agreeing_percent"] = 100 * rows["agreeing"] / rows["inner_dates"]
    lines: list[list[Cell]] = [
        [str(kind), *(row[heading.key] for heading in _HEADINGS[1:])]
        for kind, row in rows.iterrows()
    ]
    note = "NANOGrav's limits are averaged over orientations, and have no common process."
    return Table(_HEADINGS, lines, note, nanograv.origin)
