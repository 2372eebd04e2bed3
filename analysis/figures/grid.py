"""What a coarse grid of ρ costs, against continuous ρ or the finest grid."""

from dataclasses import replace

import polars as pl

from analysis.figures.plotting.chart import LEVEL, Chart, Scale
from analysis.figures.plotting.layout import arrange, optimum_and_own
from analysis.figures.plotting.lines import View, overview
from analysis.figures.plotting.measures import Measure, times
from analysis.figures.plotting.selection import Selection
from analysis.statistics.design import IDEAL, finest

SMALL_LOSS = 0.01


def chart(selection: Selection) -> Chart | None:
    best = finest(selection.axes["m"])
    rows = selection.table(lambda summary: summary.compared("m", m=best))
    rows = optimum_and_own(selection, rows.filter(selection.receiver != IDEAL))
    if rows.is_empty():
        return None
    if best == 0:  # no grid can gain on the continuous optimum, so no band should suggest it
        ends, own = ("efficiency_change_hi", "feasible_hi"), selection.own_schemes
        ceiling = pl.when(pl.col("scheme").is_in(own)).then(float("inf")).otherwise(0)
        rows = rows.with_columns(pl.col(end).clip(upper_bound=ceiling) for end in ends)
    reference = selection.words.describe({"m": best})
    efficiency = Scale(label="Efficiency lost (%)", kind="symlog")
    feasible = Scale(label="Feasible realizations lost (% of all)")
    views = [
        View(Measure("efficiency_change", efficiency, times(-100)), level=100 * SMALL_LOSS),
        View(Measure("feasible", feasible, times(-100))),
    ]
    caption = (
        f"What a grid of M intervals loses against {reference}, paired over the same draws. Below "
        f"the dash-dotted line it loses less than {SMALL_LOSS:.0%} of the mean efficiency. Right: "
        "the realizations that are no longer feasible, whose efficiency counts as zero."
    )
    losses = overview(caption, arrange(selection, rows, "m"), views)
    guide = f"{SMALL_LOSS:.0%} below {reference}", LEVEL
    return replace(losses, legend=[*losses.legend, guide])
