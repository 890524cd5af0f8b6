"""The distances and rates that the second data release rules out."""

from pta_ringdown.report.campaign import Campaign
from pta_ringdown.report.data_results import as_first_release
from pta_ringdown.report.table import Table
from pta_ringdown.report.tables import table_limits


def make(second_release: Campaign) -> Table:
    """Tabulate the second release's limits as `table_limits` does the first one's."""
    return table_limits.make(as_first_release(second_release))
