"""The linear harvester against real rectifier curves."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.layout import arrange, default_x, prefer
from analysis.figures.plotting.measures import MEASURES, Measure, amount, times
from analysis.figures.plotting.sweep import View, overview
from analysis.statistics.summary import Summary

_CAPTION = (
    "Each harvester with the allocation that is optimal for it. The last panel takes the "
    "allocations designed for the linear model, and shows how many of the feasible ones harvest "
    "less than the required minimum when the real curve receives the same radio power."
)
_MISSED = Measure("missed", amount("Linear designs that fall short (%)"), times(100))


def chart(summary: Summary) -> Chart | None:
    if summary.compared("harvester").is_empty():
        return None
    axes = summary.design.axes
    rows = prefer(summary.curves, "scheme", "efficiency").join(
        summary.misses, on=list(axes), how="left", nulls_equal=True
    )
    # A key that only the real curve has, and that has one value, says nothing new.
    implied = [
        axis
        for axis in axes
        if axis.startswith("harvester.") and rows[axis].drop_nulls().n_unique() < 2
    ]
    axes = {axis: values for axis, values in axes.items() if axis not in implied}
    layout = arrange(rows, axes, default_x(rows, axes), style="harvester")
    views = [
        *(View(MEASURES[name]) for name in ("efficiency", "harvested", "feasible")),
        View(_MISSED, if_empty="No feasible linear design with a required harvest"),
    ]
    return overview(summary, "rectifier", _CAPTION, rows, layout, views)
