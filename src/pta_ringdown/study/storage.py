"""Stored results: batches of searches, the table of all realizations, and a run's record."""

import csv
import io
import json
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.files import csv_text, read_text, unguard_text, write_text
from pta_ringdown.errors import InputError
from pta_ringdown.study.cases import Case, Row
from pta_ringdown.study.fingerprints import fingerprint
from pta_ringdown.study.provenance import software

FORMAT_VERSION = 1


def batches_of(count: int, batch_size: int) -> list[range]:
    """Batches start at multiples of their size, so a higher count keeps the full ones."""
    return [range(first, min(first + batch_size, count)) for first in range(0, count, batch_size)]


def search_batch(case: Case, signal: PulsarArray, indices: range, path: str | Path) -> None:
    """Search these realizations, and store their rows with the code that made them."""
    made_with, started = software(), time.process_time()
    rows = [case.search(index, signal) for index in indices]
    write_batch(path, rows, software=made_with, cpu_seconds=time.process_time() - started)


def write_batch(path: str | Path, rows: list[Row], **details: Any) -> None:
    write_json(path, {**details, "checksum": fingerprint(rows), "rows": rows})


def read_batch(path: str | Path) -> dict[str, Any]:
    """A batch whose rows are intact. A damaged one is set aside, so that a rerun rebuilds it."""
    path = Path(path)
    if not path.exists():
        raise InputError(
            f"{path}: this batch is missing. Run the same command again to rebuild it."
        )
    try:
        batch = json.loads(path.read_bytes())
        intact = batch["checksum"] == fingerprint(batch["rows"])
    except (ValueError, KeyError, TypeError):
        intact = False
    if not intact:
        path.replace(path.with_suffix(".damaged"))
        raise InputError(
            f"{path}: this batch is damaged. Run the same command again to rebuild it."
        )
    _check_version(path, batch.get("format_version"))
    return dict(batch)


def write_rows(path: str | Path, rows: Sequence[Row]) -> None:
    """Write a table of results as CSV."""
    cells = ([*row.values(), FORMAT_VERSION] for row in rows)
    write_text(path, csv_text([*rows[0], "format_version"], cells))


def read_rows(paths: Iterable[str | Path]) -> list[Row]:
    """The rows of batches (.json) and of tables that `write_rows` wrote (.csv)."""
    return [
        row
        for path in paths
        for row in (read_batch(path)["rows"] if str(path).endswith(".json") else _read_table(path))
    ]


def write_json(path: str | Path, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1) + "\n")


def read_json(path: str | Path) -> dict[str, Any]:
    """What `write_json` wrote."""
    try:
        content = dict(json.loads(read_text(path)))
    except (json.JSONDecodeError, TypeError) as error:
        raise InputError(f"{path}: this file is damaged ({error}).") from None
    _check_version(path, content.get("format_version"))
    return content


def collect(paths: Sequence[str], config: Mapping[str, Any], table: str | Path) -> None:
    """Join batches into a table, with a record of the run beside it. An archived table is copied."""
    record: dict[str, Any]
    if paths[0].endswith(".csv"):
        rows, record = read_rows(paths), read_json(Path(paths[0]).with_suffix(".json"))
        record["origin"] = "archive"
    else:
        batches = [read_batch(path) for path in paths]
        rows = [row for batch in batches for row in batch["rows"]]
        searched_with = {fingerprint(batch["software"]): batch["software"] for batch in batches}
        record = {
            "rows": len(rows),
            "cpu_seconds": round(sum(batch["cpu_seconds"] for batch in batches), 1),
            "software": list(searched_with.values()),
            "config": config,
        }
    write_rows(table, rows)
    write_json(Path(table).with_suffix(".json"), record)


def _read_table(path: str | Path) -> list[Row]:
    reader = csv.DictReader(io.StringIO(read_text(path)))
    rows: list[Row] = []
    for cells in reader:
        try:
            version = int(cells.pop("format_version"))
            rows.append({key: _value(key, cell) for key, cell in cells.items()})
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path}, line {reader.line_num}: this row is damaged.") from None
        _check_version(path, version)
    return rows


def _value(key: str, cell: str) -> str | float | None:
    if key in ("source", "variant", "pulsar", "kind"):
        return unguard_text(cell)
    if not cell:
        return None
    return int(cell) if cell.isdecimal() else float(cell)


def _check_version(path: str | Path, version: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {version}, and this release reads {FORMAT_VERSION}. "
            "Update pta-ringdown."
        )
