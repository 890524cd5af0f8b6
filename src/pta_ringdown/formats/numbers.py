"""Numbers as people and spreadsheets write them."""

import math
import re

_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'", "D": "e", "d": "e"}
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ',.])\d{3}(\1\d{3})*(?!\1)([.,]\d*)?")
_ONE_MARK_BEFORE_THREE_DIGITS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL_COMMA = re.compile(r"[-+]?[\d. ']*,\d+([eE][-+]?\d+)?")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "nil", "\\nodata"}


def is_missing(cell: str) -> bool:
    """Tell whether the cell is a mark for no value, such as psrcat's `*` or astropy's `--`."""
    return cell.strip().strip("*-.?\u2013\u2014\u2026").lower() in _MISSING


def shows_decimal_comma(cell: str) -> bool:
    """Tell whether the cell holds a comma that can only be a decimal mark."""
    text = cell.translate(_TYPOGRAPHY).strip()
    return bool(
        _DECIMAL_COMMA.fullmatch(text) and not _ONE_MARK_BEFORE_THREE_DIGITS.fullmatch(text)
    )


def parse_number(cell: str, decimal_mark: str) -> float:
    """Read a finite number. A ValueError says what else the cell is, to follow the column's name.

    `decimal_mark` is the one that the rest of the file uses, which settles a cell such as 1,234.
    """
    text = cell.translate(_TYPOGRAPHY).strip()
    if not text:
        raise ValueError("is empty. Give a number, or remove the row")
    if unclear := _ONE_MARK_BEFORE_THREE_DIGITS.fullmatch(text):
        if unclear[1] != decimal_mark:
            raise ValueError(
                f"is {text}, where '{unclear[1]}' could mark decimals or thousands. "
                "Use one decimal mark throughout, and no thousands separator"
            )
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"is {cell.strip()[:40]!r}, which is not a number") from None
    if not math.isfinite(value):
        kind = "NaN" if math.isnan(value) else "infinite"
        raise ValueError(f"is {kind}. Give a finite number, or remove the row")
    return value
