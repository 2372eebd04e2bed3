"""The rate–energy region, and efficiency against the required harvest."""

import polars as pl

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.layout import arrange
from analysis.figures.plotting.measures import MEASURES
from analysis.figures.plotting.sweep import View, overview
from analysis.statistics.pairs import HARVEST_MIN
from analysis.statistics.summary import Summary

_RELIABLE = 0.95
_CAPTION = (
    "Left: the rate–energy region that raising the required harvest traces out. It keeps the "
    f"points where at least {_RELIABLE:.0%} of realizations are feasible, since failures pull "
    "both means towards zero. Right: mean efficiency at every point, failures counting as zero."
)


def chart(summary: Summary) -> Chart | None:
    rows = summary.curves
    if HARVEST_MIN not in rows.columns or rows[HARVEST_MIN].drop_nulls().n_unique() < 2:
        return None
    views = [
        View(
            MEASURES["capacity"],
            x=MEASURES["harvested"],
            keep=pl.col("feasible") >= _RELIABLE,
            if_empty=f"No point is {_RELIABLE:.0%} feasible",
        ),
        View(MEASURES["efficiency"]),
    ]
    layout = arrange(rows, summary.design.axes, HARVEST_MIN)
    return overview(summary, "tradeoff", _CAPTION, rows, layout, views)
