"""The figure `grid` shows what a coarse grid of ρ loses against the finest search."""

import polars as pl

from analysis.figures.plotting import (
    BASELINES,
    LEVEL,
    OPTIMUM,
    Chart,
    PanelSpec,
    PlottedMeasure,
    Scale,
    Selection,
    arrange,
    overview_chart,
    times,
    without_schemes,
)
from analysis.statistics import IDEAL, finest

SMALL_LOSS = 0.01


def chart(selection: Selection) -> Chart | None:
    """Return the chart, or None unless `m`, the number of intervals in the grid of ρ, is swept."""
    best = finest(m for run in selection.runs.values() for m in run.design.swept("m"))
    rows = selection.table(lambda summary: summary.compared("m", m=best))
    rows = without_schemes(selection, rows.filter(selection.receiver != IDEAL), *BASELINES)
    if rows.is_empty():
        return None
    if best == 0:  # no grid can gain on the continuous optimum, so no band should suggest it
        ends = "efficiency_change_hi", "feasible_hi"
        optima = [s for s in selection.axes["scheme"] if selection.type_of(str(s)) == OPTIMUM]
        ceiling = pl.when(pl.col("scheme").is_in(optima)).then(0.0).otherwise(float("inf"))
        rows = rows.with_columns(pl.col(end).clip(upper_bound=ceiling) for end in ends)
    reference = selection.labeller.describe({"m": best})
    efficiency = Scale(label="Efficiency lost (%)", kind="symlog")
    feasible = Scale(label="Feasible realizations lost (% of all)")
    specs = [
        PanelSpec(
            PlottedMeasure("efficiency_change", efficiency, times(-100)), level=100 * SMALL_LOSS
        ),
        PanelSpec(PlottedMeasure("feasible", feasible, times(-100))),
    ]
    caption = (
        f"What a grid of M intervals loses against {reference}, paired over the same draws. Below "
        f"the dash-dotted line it loses less than {SMALL_LOSS:.0%} of the mean efficiency. Right: "
        "the realizations that are no longer feasible, whose efficiency counts as zero."
    )
    guide = f"{SMALL_LOSS:.0%} below {reference}", LEVEL
    return overview_chart(caption, arrange(selection, rows, "m"), specs, guide)
