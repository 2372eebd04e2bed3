"""The figure `estimation` shows efficiency and outage against the channel estimate's error."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from analysis.figures.plotting import (
    LEVEL,
    Chart,
    Curve,
    PanelSpec,
    PlottedMeasure,
    Selection,
    arrange,
    overview_chart,
    plotted_measures,
    varying,
    without_schemes,
)
from pipeline.store import EFFICIENCY

NEEDS = {"estimation": "several errors, as in 'channel.csi_error=[0,0.001,0.01,0.1]'"}
_ERROR, _BACKOFF = "channel.csi_error", "solver.backoff"
_WHEN_FEASIBLE = "efficiency when feasible"
_CAPTION = (
    "Each scheme chooses on an estimate of the channel, and is judged on the true one. Left: mean "
    "efficiency, where an outage counts as zero. Middle: the share of outages, in which a "
    "constraint is missed or the design finds no allocation. Right: mean efficiency of the other "
    "realizations, which shows what a back-off b costs."
)


def chart(selection: Selection) -> Chart | None:
    """Return the chart, or None unless the estimation error is swept."""
    rows = without_schemes(selection, selection.curves, "capacity")
    if _ERROR not in varying(selection, rows):
        return None
    is_any_feasible = pl.col("feasible") > 0
    when_feasible = pl.when(is_any_feasible).then(pl.col(EFFICIENCY) / pl.col("feasible"))
    rows = _with_perfect_knowledge(
        selection, rows.with_columns(when_feasible.alias(_WHEN_FEASIBLE))
    )
    if rows[_ERROR].n_unique() > 2:  # the line stands for zero, which a log scale has no place for
        rows = rows.filter((pl.col(_ERROR) != 0) | selection.is_unswept(_ERROR))
    series = [axis for axis in ("scheme", _BACKOFF) if axis in varying(selection, rows)]
    known = plotted_measures(selection)
    efficiency = known["efficiency"]
    label = efficiency.scale.label.replace("Energy efficiency", "Without outages")
    feasible_only = replace(
        efficiency, column=_WHEN_FEASIBLE, scale=replace(efficiency.scale, label=label)
    )
    specs = [
        PanelSpec(measure, extra_lines=partial(_perfect_line, measure))
        for measure in (efficiency, known["outage"], feasible_only)
    ]
    layout = arrange(selection, rows, _ERROR, series=series)
    return overview_chart(_CAPTION, layout, specs, ("perfect knowledge", LEVEL))


def _with_perfect_knowledge(selection: Selection, rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with columns "perfect NAME", which hold each curve's value at zero error.

    If the sweep has no point with zero error, the efficiency is taken from the proven bound.
    """
    others = [axis for axis in selection.axes if axis != _ERROR]
    perfect = {
        f"perfect {name}": pl.col(name).filter(pl.col(_ERROR) == 0).first().over(others)
        for name in (EFFICIENCY, "outage", _WHEN_FEASIBLE)
    }
    if "gap" in rows:
        designs = [run.design for run in selection.runs.values()]
        for_capacity = [
            design.points[number]["scheme"]
            for design in designs
            for number in design.capacity_points(design.points)
        ]
        has_bound = (pl.col("gap") < 1) & ~pl.col("scheme").is_in(for_capacity)
        bound = pl.when(has_bound).then(pl.col(EFFICIENCY) / (1 - pl.col("gap"))).max().over(others)
        perfect[f"perfect {EFFICIENCY}"] = perfect[f"perfect {EFFICIENCY}"].fill_null(bound)
    return rows.with_columns(**perfect)


def _perfect_line(measure: PlottedMeasure, curve: Curve, rows: pl.DataFrame) -> list[Curve]:
    """Return a horizontal line at the value that a curve has with perfect channel knowledge."""
    level = replace(measure, column=f"perfect {measure.column}").values(rows)[0]
    return [Curve(style=LEVEL, x=curve.x, y=np.full_like(curve.x, level))]
