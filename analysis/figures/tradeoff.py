"""The figure `tradeoff` shows the rate–energy region, and efficiency against the harvest."""

from dataclasses import replace

import numpy as np
import polars as pl

from analysis.figures.plotting import (
    Chart,
    Curve,
    CurveStyle,
    Layout,
    PanelSpec,
    PlottedMeasure,
    Selection,
    arrange,
    line_chart,
    plotted_measures,
    thinned_for_overview,
)
from analysis.statistics import HARVEST_MIN

PLACE = 0.5
_LEAST_FEASIBLE_SHARE = 0.95
_IS_IN_REGION = pl.col("feasible") >= _LEAST_FEASIBLE_SHARE
_NEAR = 1.26  # two harvests within this factor, 1 dB, count as the same
_CUT = CurveStyle(marker="x", size=8, dash=":", thin=True)
CAPTION = (
    "Left: the rate–energy region that raising the required harvest traces out, closed by thin "
    f"lines. It keeps the points where at least {_LEAST_FEASIBLE_SHARE:.0%} of "
    "realizations are feasible, since an infeasible one counts as zero, in harvested power too. "
    "Right: mean efficiency at every point."
)


def chart(selection: Selection) -> Chart | None:
    """Return the chart, or None unless the required harvest is swept."""
    if not has_region(selection):
        return None
    layout = arrange(selection, selection.curves, HARVEST_MIN)
    return beside_region(CAPTION, layout, PanelSpec(plotted_measures(selection)["efficiency"]))


def has_region(selection: Selection) -> bool:
    """Return whether the curves have several required harvests, as a rate–energy region needs."""
    rows = selection.curves
    return HARVEST_MIN in rows and rows[HARVEST_MIN].drop_nulls().n_unique() > 1


def beside_region(caption: str, layout: Layout, right: PanelSpec) -> Chart:
    """Return a chart with the rate–energy region on the left, and the panel `right` beside it.

    Its notes say which points the region leaves out, and whether the sweep cuts it off.
    """
    layout = thinned_for_overview(layout, 2)
    both = line_chart(caption, layout, [_region_spec(layout.selection), right])
    shares = pl.concat(
        curve.rows["feasible"] for _, curves in layout.titled_curves() for curve in curves
    )
    legend, notes = list(both.legend), list(both.notes)
    if any(line.style.marker == _CUT.marker for panel in both.panels for line in panel.lines):
        legend.append(("cut off, not the region's edge", _CUT))
        notes.append("The region may go on beyond a cross, so do not compare widths there.")
    if omitted := (shares < _LEAST_FEASIBLE_SHARE).sum():
        notes.append(
            f"The region leaves out {omitted:,} of {shares.count():,} points, at which under "
            f"{_LEAST_FEASIBLE_SHARE:.0%} of the realizations are feasible."
        )
    return replace(both, legend=legend, notes=notes)


def _region_spec(selection: Selection) -> PanelSpec:
    """Return the spec of the panel that shows capacity against harvested power."""
    known = plotted_measures(selection, decibels=False)
    return PanelSpec(
        _from_zero(known["capacity"]),
        x=_from_zero(known["harvested"]),
        keep=_IS_IN_REGION,
        extra_lines=_closing_lines,
        if_empty=f"No point is {_LEAST_FEASIBLE_SHARE:.0%} feasible",
    )


def _from_zero(measure: PlottedMeasure) -> PlottedMeasure:
    """Return the measure with a scale that starts at zero."""
    return replace(measure, scale=replace(measure.scale, limits=(0, None)))


def _closing_lines(boundary: Curve, rows: pl.DataFrame) -> list[Curve]:
    """Return the lines that join a region's boundary to the two axes.

    They close the region, since a lower rate or harvest is always possible too. A line is solid
    only where the sweep shows that the region ends. Otherwise it is dotted, and a cross marks the
    top of a dotted right side.
    """
    x, y = boundary.x, boundary.y
    solid = replace(boundary.style, marker="", thin=True, dash="-")
    dotted = replace(solid, dash=_CUT.dash)
    required_w = 10 ** (pl.col(HARVEST_MIN) / 10 - 3)
    rows = rows.with_columns(required_w=required_w.fill_null(0))
    first, last = (rows.filter(_IS_IN_REGION).row(index, named=True) for index in (0, -1))
    # The rate is at its highest if the first requirement does not bind.
    is_top = first["harvested_w"] >= _NEAR * first["required_w"]
    top = Curve(style=solid if is_top else dotted, x=np.array([0, x[0]]), y=y[[0, 0]])
    # The harvest is at its highest if a little more is infeasible for every realization.
    near = rows.filter(pl.col("required_w") <= _NEAR * last["harvested_w"])
    # Drawn upwards, the dots of coinciding sides fall on each other and do not merge into a line.
    side = Curve(style=solid, x=x[[-1, -1]], y=np.array([0, y[-1]]))
    if (near["feasible"] == 0).any():
        return [top, side]
    cross = Curve(style=replace(_CUT, colour=solid.colour), x=x[-1:], y=y[-1:])
    return [top, replace(side, style=dotted), cross]
