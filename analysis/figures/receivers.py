"""The figure `receivers` shows the capacity and efficiency of each kind of receiver."""

from dataclasses import replace

import polars as pl

from analysis.figures import tradeoff
from analysis.figures.plotting import (
    Chart,
    PanelSpec,
    Selection,
    arrange,
    default_x,
    overview_chart,
    plotted_measures,
    varying,
)
from analysis.statistics import HARVEST_MIN, IDEAL
from pipeline.store import EFFICIENCY

_CAPTION = (
    "Left: mean capacity. Right: mean efficiency. An infeasible realization counts as zero in both."
)
_BOTH_OPTIMA = " The left shows the optimum for capacity, and the right that for efficiency."
_IDEAL = " The ideal receiver decodes and harvests the same signal, which no circuit does."


def chart(selection: Selection) -> Chart | None:
    """Return the chart, or None unless there are several receivers."""
    rows, known = selection.curves, plotted_measures(selection)
    if "receiver" not in varying(selection, rows):
        return None
    region = tradeoff.has_region(selection)
    x, caption = (
        (HARVEST_MIN, tradeoff.CAPTION) if region else (default_x(selection, rows), _CAPTION)
    )
    right = PanelSpec(known["efficiency"])
    if set(rows["scheme"]) == {"capacity", "efficiency"} and not selection.entries:
        rows, caption = _both_optima(selection), caption + _BOTH_OPTIMA
        right = PanelSpec(replace(right.y, column="best"))
    layout = arrange(selection, rows, x, series=["receiver"])
    caption += _IDEAL if IDEAL in selection.labeller.receivers else ""
    if region:
        return tradeoff.beside_region(caption, layout, right)
    return overview_chart(caption, layout, [PanelSpec(known["capacity"]), right])


def _both_optima(selection: Selection) -> pl.DataFrame:
    """Return the rows of the scheme `capacity`, with a further column `best` and its interval.

    `best` is the efficiency of the scheme `efficiency` at the same point. So each panel can show
    the scheme that maximises its measure.
    """
    capacity, efficiency = (
        selection.curves.filter(scheme=scheme).drop("scheme")
        for scheme in ("capacity", "efficiency")
    )
    axes = [axis for axis in selection.axes if axis != "scheme"]
    best = efficiency.select(
        *axes, **{f"best{end}": EFFICIENCY + end for end in ("", "_lo", "_hi")}
    )
    return capacity.join(best, on=axes, how="full", nulls_equal=True, coalesce=True)
