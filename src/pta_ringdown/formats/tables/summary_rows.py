"""The rows of totals and averages that people put into a table, which are not data."""

import re
from collections.abc import Sequence

import numpy as np

from pta_ringdown.units import FloatArray

# As spreadsheets and pandas label them, in English and a few other languages.
_WORDS = (
    r"(?:sub-?)?tota(?:ls?|le|al|ux)|sums?|summary|summe|somme|suma|somma|soma|gesamt\w*|ergebnis"
    r"|means?|averages?|avg|median|mittelwert|moyenne|media|m\u00e9dia|promedio|overall"
    r"|std|stdev|std\.? ?dev|standard deviation|rms|min|minimum|max|maximum|count|anzahl"
    r"|\u0438\u0442\u043e\u0433\u043e|\u5408\u8ba1|\u603b\u8ba1|\u5408\u8a08|\u03c3"
)
# The word may follow one other, as in "Grand total" or "J1713+0747 Total", and lead any more.
_LABEL = re.compile(rf"\W*(?:(?:\S+\s+)?(?:{_WORDS})(?:[\s:=(.*].*)?|all(?: pulsars)?\W*)", re.I)
_ROUNDING = 1e-3  # a spreadsheet may show a sum to as few as four digits
_FEWEST_ROWS = 3  # with fewer above it, a row may equal their sum or mean by design


def is_summary_label(cell: str) -> bool:
    """Tell whether a cell reads like "Total", "Mean:" or "Grand total (67 pulsars)"."""
    return bool(_LABEL.fullmatch(cell.strip()))


def ends_in_summary(columns: Sequence[FloatArray]) -> bool:
    """Tell whether each column's last value is the sum or the mean of those above it."""

    def is_summary(values: FloatArray) -> bool:
        above = values[:-1][~np.isnan(values[:-1])]
        if above.size < _FEWEST_ROWS:
            return False
        tolerance = _ROUNDING * np.ptp(above)
        return any(abs(values[-1] - x) < tolerance for x in (above.sum(), above.mean()))

    return bool(columns) and all(map(is_summary, columns))
