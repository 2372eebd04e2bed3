"""The rate–energy region, and efficiency against the required harvest."""

from dataclasses import replace

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Chart, Line
from analysis.figures.plotting.layout import arrange
from analysis.figures.plotting.lines import View, overview
from analysis.figures.plotting.measures import Measure, measures
from analysis.figures.plotting.selection import Selection
from analysis.statistics.pairs import HARVEST_MIN

PLACE = 0.5
_RELIABLE = 0.95
CAPTION = (
    "Left: the rate–energy region that raising the required harvest traces out, closed by thin "
    f"lines. It keeps the points where at least {_RELIABLE:.0%} of realizations are feasible, "
    "since an infeasible one counts as zero, in harvested power too. Right: mean efficiency at "
    "every point."
)


def chart(selection: Selection) -> Chart | None:
    if not has_region(selection):
        return None
    views = [region(selection), View(measures(selection)["efficiency"])]
    return overview(CAPTION, arrange(selection, selection.curves, HARVEST_MIN), views)


def has_region(selection: Selection) -> bool:
    rows = selection.curves
    return HARVEST_MIN in rows and rows[HARVEST_MIN].drop_nulls().n_unique() > 1


def region(selection: Selection) -> View:
    known = measures(selection, decibels=False)
    return View(
        _from_zero(known["capacity"]),
        x=_from_zero(known["harvested"]),
        keep=pl.col("feasible") >= _RELIABLE,
        companions=_closing,
        if_empty=f"No point is {_RELIABLE:.0%} feasible",
    )


def _from_zero(measure: Measure) -> Measure:
    return replace(measure, scale=replace(measure.scale, limits=(0, None)))


def _closing(boundary: Line) -> list[Line]:
    """Whoever can have a rate and a harvest can also have less of either."""
    x, y = boundary.x, boundary.y
    look = replace(boundary.look, marker="", thin=True)
    return [
        Line(look=look, x=np.array([0, x[0]]), y=y[[0, 0]]),
        Line(look=look, x=x[[-1, -1]], y=np.array([y[-1], 0])),
    ]
