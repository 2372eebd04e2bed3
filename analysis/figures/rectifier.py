"""The figure `rectifier` compares the linear harvester with real rectifier curves."""

import polars as pl

from analysis.figures.plotting import (
    Chart,
    PanelSpec,
    PlottedMeasure,
    Selection,
    arrange,
    default_x,
    non_negative_scale,
    overview_chart,
    plotted_measures,
    times,
    without_schemes,
)
from analysis.statistics import Summary

PLACE = 0.5
_CAPTION = (
    "Each harvester with the allocation that is made for it. An infeasible realization counts as "
    "zero, in harvested power too. The last panel takes the allocations designed for the linear "
    "model, and shows how many of the feasible ones harvest less than the required minimum when "
    "the real curve receives the same radio power."
)
_MISSED = PlottedMeasure(
    "missed", non_negative_scale("Linear designs that fall short (%)"), times(100)
)


def chart(selection: Selection) -> Chart | None:
    """Return the chart, or None unless the linear harvester is compared with another."""
    if selection.table(lambda summary: summary.compared("harvester")).is_empty():
        return None
    rows = without_schemes(selection, selection.table(_with_misses), "capacity")
    layout = arrange(selection, rows, default_x(selection, rows), style="harvester")
    known = plotted_measures(selection)
    specs = [
        *(PanelSpec(known[name]) for name in ("efficiency", "harvested", "feasible")),
        PanelSpec(_MISSED, if_empty="No feasible linear design with a required harvest"),
    ]
    return overview_chart(_CAPTION, layout, specs)


def _with_misses(summary: Summary) -> pl.DataFrame:
    """Return the curves with the column `missed` of `Summary.misses`.

    That is the share of the allocations for the linear harvester that harvest less than H_min on
    the point's real curve.
    """
    axes = list(summary.design.axes)
    return summary.curves.join(summary.misses, on=axes, how="left", nulls_equal=True)
