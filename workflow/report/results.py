"""A study together with its results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from pta_ringdown.errors import InputError
from pta_ringdown.storage.records import read_json
from pta_ringdown.study.cases import Case, Row
from pta_ringdown.study.study import Study
from workflow.planning.config import recorded_config
from workflow.planning.sweep import at_point, listed_values
from workflow.trials.rows import read_rows


@dataclass(frozen=True)
class Results:
    """A study and the table of its results. `origin` is "new run" or "archived run"."""

    study: Study
    table: pd.DataFrame
    origin: str
    median_cpu_seconds: Mapping[str, float] = field(default_factory=dict)  # of a trial, by variant

    def rows(self, case: Case) -> pd.DataFrame:
        """Return every realization of the case, or refuse a table that lacks any."""
        table = self.table
        rows = table[(table["source"] == case.source.name) & (table["snr"] == case.snr)]
        if sorted(rows["index"]) != list(range(case.count)):
            raise InputError(
                f"The {self.origin} has {len(rows)} of the {case.count} realizations of source "
                f"'{case.source.name}' at SNR {case.snr:g}. Restore or rebuild its results."
            )
        return rows

    def of_source(self, name: str) -> pd.DataFrame:
        """Return the rows of one source, at all its SNRs."""
        return self.table[self.table["source"] == name]

    def variant(self, name: str) -> pd.DataFrame:
        """Return the rows of one variant of an extra study."""
        return self.table[self.table["variant"] == name]

    def basis(self, count: int, noun: str = "realization") -> str:
        """Return what an output rests on, in words such as "500 realizations, new run"."""
        return f"{count} {noun}{'' if count == 1 else 's'}, {self.origin}"


def results_of(study: Study, paths: Sequence[str | Path], archived: bool) -> Results:
    """Read the study's results from its batch files, or from a table."""
    return Results(study, _frame(read_rows(paths)), "archived run" if archived else "new run")


def stored_results(table: str | Path, archived: bool) -> Results:
    """Read a table, and from the record beside it the study that made it."""
    record = read_json(Path(table).with_suffix(".json"))
    config = recorded_config(table)
    # A `Study` has one array, so that of a sweep takes the last point. The rows have all points.
    last = {name: values[-1] for name, values in listed_values(config).items()}
    results = results_of(Study(at_point(config, last)), [table], archived)
    if len(results.table) != record["rows"]:
        raise InputError(f"{table}: it has {len(results.table)} of its {record['rows']} rows.")
    return replace(results, median_cpu_seconds=record.get("median_cpu_seconds", {}))


def _frame(rows: Sequence[Row]) -> pd.DataFrame:
    return pd.DataFrame(
        [{k: float("nan") if v is None else v for k, v in row.items()} for row in rows]
    )
