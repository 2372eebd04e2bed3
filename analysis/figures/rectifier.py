"""The linear harvester against real rectifier curves."""

import polars as pl

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.layout import arrange, default_x, optimum_and_own
from analysis.figures.plotting.lines import View, overview
from analysis.figures.plotting.measures import Measure, amount, measures, times
from analysis.figures.plotting.selection import Selection
from analysis.statistics.summary import Summary

PLACE = 0.5
_CAPTION = (
    "Each harvester with the allocation that is made for it. An infeasible realization counts as "
    "zero, in harvested power too. The last panel takes the allocations designed for the linear "
    "model, and shows how many of the feasible ones harvest less than the required minimum when "
    "the real curve receives the same radio power."
)
_MISSED = Measure("missed", amount("Linear designs that fall short (%)"), times(100))


def chart(selection: Selection) -> Chart | None:
    if selection.table(lambda summary: summary.compared("harvester")).is_empty():
        return None
    rows = optimum_and_own(selection, selection.table(_with_misses))
    layout = arrange(selection, rows, default_x(selection, rows), style="harvester")
    known = measures(selection)
    views = [
        *(View(known[name]) for name in ("efficiency", "harvested", "feasible")),
        View(_MISSED, if_empty="No feasible linear design with a required harvest"),
    ]
    return overview(_CAPTION, layout, views)


def _with_misses(summary: Summary) -> pl.DataFrame:
    axes = list(summary.design.axes)
    return summary.curves.join(summary.misses, on=axes, how="left", nulls_equal=True)
