"""What a coarse grid of ρ costs, against continuous ρ or the finest grid."""

from dataclasses import replace

import polars as pl

from analysis.figures.plotting.chart import LEVEL, Chart, Scale
from analysis.figures.plotting.layout import arrange, prefer
from analysis.figures.plotting.measures import Measure, times
from analysis.figures.plotting.sweep import View, overview
from analysis.statistics.design import finest
from analysis.statistics.summary import Summary
from analysis.words import describe

SMALL_LOSS = 0.01


def chart(summary: Summary) -> Chart | None:
    best = finest(summary.design.axes["m"])
    rows = prefer(summary.compared("m", m=best), "scheme", "efficiency")
    if rows.is_empty():
        return None
    if best == 0:  # no grid can gain on continuous ρ, so no band should suggest it
        rows = rows.with_columns(pl.col("efficiency_change_hi", "feasible_hi").clip(upper_bound=0))
    reference = describe({"m": best})
    efficiency = Scale(label="Efficiency lost (%)", kind="symlog")
    feasible = Scale(label="Feasible realizations lost (% of all)")
    views = [
        View(Measure("efficiency_change", efficiency, times(-100)), level=100 * SMALL_LOSS),
        View(Measure("feasible", feasible, times(-100))),
    ]
    caption = (
        f"What a grid of M intervals loses against {reference}, paired over the same draws. Below "
        f"the dash-dotted line it loses less than {SMALL_LOSS:.0%} of the mean efficiency. Right: "
        "the realizations that are no longer feasible, whose efficiency is lost whole."
    )
    layout = arrange(rows, summary.design.axes, "m")
    losses = overview(summary, "grid", caption, rows, layout, views)
    guide = f"{SMALL_LOSS:.0%} below {reference}", LEVEL
    return replace(losses, legend=[*losses.legend, guide])
