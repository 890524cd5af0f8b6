"""What tempo2's general2 plugin prints."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.formats.size_limits import check_table_size
from pta_ringdown.formats.tables.columns import Column, locate
from pta_ringdown.formats.tables.layout import Row
from pta_ringdown.formats.tables.text_table import TextTable, table_of_rows
from pta_ringdown.storage.files import detect_encoding, reading

_START, _END = "starting general2 plugin", "finished general2 plugin"
_FIELDS = {"bat": "mjd", "post": "residual_s", "err": "sigma_us"}
_CURE = r'Run the plugin with -s "{bat} {post} {err}\n".'


def is_general2(top: Sequence[str]) -> bool:
    """Tell whether the first lines of a file hold the plugin's banner."""
    return any(_plain(line) == _START for line in top)


def read_general2(path: Path, columns: Sequence[Column]) -> TextTable:
    """Read the rows between the two banners, in the format `{bat} {post} {err}`."""
    encoding = detect_encoding(path)
    check_table_size(path, encoding)
    located = locate(path, list(_FIELDS.values()), [""] * len(_FIELDS), columns)
    with reading(path), path.open(encoding=encoding, errors="backslashreplace") as file:
        table = table_of_rows(path, _rows(path, enumerate(file, 1)), located)
    # The file does not name its fields, so their values must show that they are these.
    mjd = table.numbers["mjd"]
    table.refuse((mjd < 30_000) | (mjd > 100_000), "mjd", f"That is not a date. {_CURE}")
    table.refuse(
        abs(table.numbers["residual_s"]) > 10, "residual_s", f"That is no residual. {_CURE}"
    )
    return table


def _plain(line: str) -> str:
    return " ".join(line.lower().split()).strip("\ufeff")


def _rows(path: Path, lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
    inside, runs = False, 0
    for number, line in lines:
        text = _plain(line)
        if text in (_START, _END):
            inside = text == _START
            runs += inside
            if runs > 1:
                raise InputError(
                    f"{path}, line {number}: a second run of general2 starts here. "
                    "Keep one pulsar in each file."
                )
        elif inside and text and not text.startswith("#"):
            cells = text.split()
            if len(cells) != len(_FIELDS):
                cells = re.split(r"\s*;\s*" if ";" in text else r"\s*,\s*|\s+", text)
            if len(cells) != len(_FIELDS):
                raise InputError(
                    f"{path}, line {number}: {len(cells)} values, and nothing says what they are. "
                    f"{_CURE}"
                )
            yield number, cells
    if inside:
        raise InputError(
            f"{path}: it ends before the line 'Finished general2 plugin', so it may be cut short. "
            "Run tempo2 again."
        )
