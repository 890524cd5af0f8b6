"""The one look of every figure."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

from pta_ringdown.errors import InputWarning
from pta_ringdown.storage.files import replacing

COLUMN_INCHES, PAGE_INCHES = 3.4, 7.0  # of Physical Review
# From Okabe & Ito's palette for colour blindness. Lines differ in their dashes too, for greyscale.
BLUE, SKY, VERMILION, GREEN, GREY = "#0072B2", "#9CCBEA", "#D55E00", "#009E73", "#555555"
LINES = ((BLUE, "-"), (VERMILION, "--"), ("black", ":"), (GREEN, "-."))

STYLE = {
    **sns.axes_style("ticks"),
    **sns.plotting_context("paper"),
    "axes.prop_cycle": cycler(color=[colour for colour, _ in LINES]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "patch.edgecolor": "black",
    "patch.force_edgecolor": False,
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.labelsize": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 8,
    "legend.fontsize": 8,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.minor.width": 0.4 for axis in "xy"},
    **{f"{axis}tick.major.size": 3.5 for axis in "xy"},
    **{f"{axis}tick.minor.size": 2 for axis in "xy"},
    "lines.linewidth": 1.1,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 250,
    "pdf.fonttype": 42,
    "text.usetex": False,
}
_NOTEBOOK_DPI = 130
_CAPTION_CHARACTERS_PER_INCH = 19
_GLYPH_WARNING = r"Glyph \d+ .*missing from|Matplotlib currently does not support \w+ natively"
_MISSING_GLYPHS = (
    "A name has characters that the figures' fonts lack, so they are drawn as boxes. "
    "Tables keep the name. Use Latin, Greek or Cyrillic letters to see it in figures."
)


def house_style() -> Any:
    """Return the style as a context or decorator, which leaves the user's own settings alone."""
    return mpl.rc_context(STYLE)


class StyledFigure(Figure):
    """A figure that keeps the house style when it is drawn later, and that a notebook shows."""

    def draw(self, renderer: Any) -> None:
        """Draw the figure in the house style."""
        with house_style():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return png_of(self, _NOTEBOOK_DPI)


def new_figure(width_inches: float, height_inches: float, **options: Any) -> Figure:
    """Return an empty figure. Make it, and what it holds, within `house_style`."""
    return StyledFigure(figsize=(width_inches, height_inches), **options)


def panels(count: int, columns: int, width: float, row_height: float) -> tuple[Figure, list[Axes]]:
    """Return a figure and this many axes in a grid. The sizes are in inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = new_figure(width, rows * row_height + 0.45)
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def draw_histogram(axes: Axes, values: ArrayLike, label: str, **options: Any) -> None:
    """Draw a filled histogram, with the options of `seaborn.histplot`."""
    look = {"element": "step", "color": SKY, "edgecolor": BLUE, "linewidth": 0.5, "alpha": 1}
    sns.histplot(x=values, label=label, ax=axes, **look, **options)


def add_caption(figure: Figure, text: str) -> None:
    """Write a small caption above the figure, to say what it rests on. It is shown as typed."""
    # Matplotlib's own wrapping parses mathematics whatever it is told.
    lines = textwrap.fill(text, int(_CAPTION_CHARACTERS_PER_INCH * figure.get_figwidth()))
    figure.suptitle(lines, x=0.99, ha="right", color=GREY, parse_math=False)


def as_typed(text: str) -> str:
    """Keep a name from being read as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, *paths: str | Path) -> None:
    """Write each file whole, in the format of its suffix."""
    with one_glyph_warning():
        for path in paths:
            undated = {"CreationDate": None} if str(path).endswith(".pdf") else None
            with house_style(), replacing(path) as partial:
                figure.savefig(partial, metadata=undated)


def png_of(figure: Figure, dpi: float) -> bytes:
    """Return the figure as the bytes of a PNG file."""
    buffer = io.BytesIO()
    with house_style():
        figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


@contextmanager
def one_glyph_warning() -> Iterator[None]:
    """Give one warning in place of Matplotlib's many, for characters that the fonts lack."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _GLYPH_WARNING)
        yield
    others = [one for one in caught if not re.match(_GLYPH_WARNING, str(one.message))]
    for one in others:
        warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    if len(others) < len(caught):
        warnings.warn(_MISSING_GLYPHS, InputWarning, stacklevel=3)
