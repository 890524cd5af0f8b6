"""The probability of detection over a grid of arrays.

The share of binaries at one distance that a search detects, at one false-alarm probability. The
bars are binomial errors, and leave out the error of each array's threshold.
"""

from matplotlib.figure import Figure

from pta_ringdown.plots.style import COLUMN_INCHES, add_caption, panels
from workflow.report import sweep_results as sweep
from workflow.report.results import Results

ROWS = ["detection_sweep"]


def make(results: Results) -> Figure:
    """Draw the share detected along the grid's longest axis, with a line for each of the rest."""
    own = results.study.config["extras"]["detection_sweep"]
    rows = sweep.with_detections(results.table, own["false_alarm_probability"])
    figure, (axes,) = panels(1, 1, COLUMN_INCHES, 2.6)
    places, lines = sweep.along_x(axes, rows), sweep.by_point(rows, sweep.grid_axes(rows)[1:])
    for (label, line), style in zip(lines, sweep.line_styles(), strict=False):
        sweep.draw_shares(axes, line["detected"], places, label=label, **style)
    axes.set_ylabel("Probability of detection")
    if label:
        axes.legend()
    add_caption(
        figure,
        f"{own['signal'].capitalize()}s of {own['total_mass_msun']:.2g} solar masses at "
        f"{own['distance_mpc']:g} Mpc, with {100 * own['false_alarm_probability']:g}% false "
        f"alarms. Each point: {results.basis(rows['index'].nunique(), 'injection')}",
    )
    return figure
