"""The rate–energy region, and efficiency against the required harvest."""

from dataclasses import replace

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Chart, Line, Look
from analysis.figures.plotting.layout import Layout, arrange
from analysis.figures.plotting.lines import View, at_a_glance, line_chart
from analysis.figures.plotting.measures import Measure, measures
from analysis.figures.plotting.selection import Selection
from analysis.statistics.pairs import HARVEST_MIN

PLACE = 0.5
_RELIABLE = 0.95
_CUT = Look(marker="x", size=8, dash=":", thin=True)
CAPTION = (
    "Left: the rate–energy region that raising the required harvest traces out, closed by thin "
    f"lines. It keeps the points where at least {_RELIABLE:.0%} of "
    "realizations are feasible, since an infeasible one counts as zero, in harvested power too. "
    "Right: mean efficiency at every point."
)


def chart(selection: Selection) -> Chart | None:
    if not has_region(selection):
        return None
    layout = arrange(selection, selection.curves, HARVEST_MIN)
    return beside_region(CAPTION, layout, View(measures(selection)["efficiency"]))


def has_region(selection: Selection) -> bool:
    rows = selection.curves
    return HARVEST_MIN in rows and rows[HARVEST_MIN].drop_nulls().n_unique() > 1


def beside_region(caption: str, layout: Layout, right: View) -> Chart:
    """The region and another view, with what the region leaves out."""
    layout = at_a_glance(layout, 2)
    both = line_chart(caption, layout, [_region(layout.selection), right])
    shares = pl.concat(c.rows["feasible"] for _, curves in layout.titled_traces() for c in curves)
    if not (cut := (shares < _RELIABLE).sum()):
        return both
    note = (
        f"The region leaves out {cut:,} of {shares.count():,} points, at which under "
        f"{_RELIABLE:.0%} of the realizations are feasible."
    )
    if any(line.look.marker == _CUT.marker for panel in both.panels for line in panel.lines):
        both = replace(both, legend=[*both.legend, ("cut off, not the region's edge", _CUT)])
        note += " Some realizations reach beyond a cross, so do not compare widths there."
    return replace(both, notes=[*both.notes, note])


def _region(selection: Selection) -> View:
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


def _closing(boundary: Line, rows: pl.DataFrame) -> list[Line]:
    """Whoever can have a rate and a harvest can also have less of either.

    Where the region goes on for some of the realizations, its side is dotted, under a cross.
    """
    x, y = boundary.x, boundary.y
    look = replace(boundary.look, marker="", thin=True)
    top = Line(look=look, x=np.array([0, x[0]]), y=y[[0, 0]])
    side = Line(look=look, x=x[[-1, -1]], y=np.array([y[-1], 0]))
    if rows.filter(pl.col("feasible") > 0)["feasible"][-1] >= _RELIABLE:
        return [top, side]
    cross = Line(look=replace(_CUT, colour=look.colour), x=x[-1:], y=y[-1:])
    return [top, replace(side, look=replace(look, dash=_CUT.dash)), cross]
