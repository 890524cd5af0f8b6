"""Make a figure or a table by its name."""

import importlib
from collections.abc import Sequence
from pathlib import Path

from pta_ringdown.report.campaign import Campaign

FIGURES = Path(__file__).with_name("figures")


def render(name: str, campaigns: Sequence[Campaign], *paths: str | Path) -> None:
    """Write what the module of this name makes of the campaigns, in the form of each suffix."""
    if not (FIGURES / f"{name}.py").exists():
        importlib.import_module(f"{__package__}.tables.{name}").make(*campaigns).save(*paths)
        return
    from pta_ringdown.plots.style import house_style, save_figure

    with house_style():
        save_figure(
            importlib.import_module(f"{__package__}.figures.{name}").make(*campaigns), *paths
        )
