"""The limit at the one mass that a paper quotes, from many more sources than the other masses."""

from dataclasses import dataclass

from pta_ringdown.errors import InputError
from pta_ringdown.study.cases import Row
from pta_ringdown.study.experiments.real_data import MassLimits


@dataclass(frozen=True)
class QuotedLimit(MassLimits):
    """A release's limit at one total mass, without the rows of its sources and its map."""

    def rows(self, index: int) -> list[Row]:
        """Return one row: the limit, its range of times, and what the earliest times cost it."""
        if not (rows := super().rows(index)):
            raise InputError(
                f"config: the ranges of the search for a {self.signal} do not cover "
                f"extras.quoted_limits.total_mass_msun, {self.masses_msun[index]:g}."
            )
        times = [row for row in rows if "short_of_95" in row]
        return [
            {
                **rows[0],
                "pulsars": len(self.ranking.data.pulsars),
                "start_mjd": times[0]["start_mjd"],
                "end_mjd": times[-1]["end_mjd"],
                "time_bins": len(times),
                "short_of_95": sum(float(row["short_of_95"] or 0) for row in times),
                "short_of_95_in_first_bin": times[0]["short_of_95"],
            }
        ]
