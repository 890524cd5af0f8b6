"""Make a figure or a table by its name."""

import importlib
from pathlib import Path

from pta_ringdown.report.campaign import Campaign


def render(module: str, campaign: Campaign, *paths: str | Path) -> None:
    """Write the output of a module such as `figures.measured_snr`, in the form of each suffix."""
    make = importlib.import_module(f"{__package__}.{module}").make
    if module.startswith("tables."):
        make(campaign).save(*paths)
        return
    from pta_ringdown.report.style import house_style, save_figure

    with house_style():
        save_figure(make(campaign), *paths)
