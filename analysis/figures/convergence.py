"""The figure `convergence` shows the objective after each round.

The rounds are those of the schemes that are generators. Without such a scheme they are those of
Dinkelbach's method, as in the paper's Fig. 2.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from analysis.figures.plotting import (
    AS_ZERO,
    Chart,
    Curve,
    CurveStyle,
    Panel,
    PlottedMeasure,
    Scale,
    Selection,
    axis_group,
    curve_styles,
    narrowed_to,
    plotted_measures,
    rounds_chart,
    varying,
)
from analysis.statistics import RHO, SPLITTING, finest
from pipeline.sequences import evenly_spaced
from pipeline.store import LEAST_CAPACITY

PLACE = 2
NEEDS = {
    "convergence": "a scheme that yields its rounds, or a built-in one with power splitting and "
    "no estimation error"
}
_CAPTION = (
    "Mean efficiency after each round of Dinkelbach's method, from q = 0 with ρ held at its "
    "optimum. Dashed lines are the optima. The means are over the first realizations only. "
    + AS_ZERO
)
_MOST_INRS = 3


def chart(selection: Selection) -> Chart | None:
    """Return the chart, or None if no scheme has rounds to show."""
    rounds = selection.table(lambda summary: summary.rounds)
    return _dinkelbach_chart(selection) if rounds.is_empty() else rounds_chart(selection, rounds)


def _dinkelbach_chart(selection: Selection) -> Chart | None:
    """Return the chart of Dinkelbach's rounds, or None if the data cannot have any.

    Those rounds are recorded only for a built-in scheme with power splitting, on a single link
    whose channel is known exactly.
    """
    schemes = selection.curves.filter(selection.receiver == SPLITTING)["scheme"].unique()
    if not any(selection.is_affected_by(scheme, "solver") for scheme in schemes):
        return None
    designs = [run.design for run in selection.runs.values()]
    if all(
        design.setting(point, "channel.csi_error") for design in designs for point in design.points
    ):
        return None  # a design on an estimate is not traced
    rows = selection.table(lambda summary: summary.convergence)
    if rows.is_empty() and LEAST_CAPACITY in selection.curves:  # users are solved another way
        return None
    rows = rows.filter(selection.receiver == SPLITTING)
    efficiency, describe = plotted_measures(selection)["efficiency"], selection.labeller.describe
    lines, legend, title, rounds = [], [], "", [1]
    if not rows.is_empty():
        rows, title = _hold_other_axes(selection, rows)
        rounds = rows["round"].unique().sort().to_list()
        colours = curve_styles(selection, axis_group(selection, rows, ["inr_db"]))
        for inr, colour in evenly_spaced(list(colours.items()), _MOST_INRS):
            at_inr = rows.filter(pl.col("inr_db").eq_missing(inr["inr_db"]))
            for variant, p_max_dbm in enumerate(_p_max_to_show(at_inr)):
                curve = at_inr.filter(pl.col("p_max_dbm") == p_max_dbm).sort("round")
                label = f"{describe(inr.values())}, limit {p_max_dbm:g} dBm"
                style = replace(colour.variant(variant), dash="-")
                lines += _optimum_and_curve(curve, efficiency, style, label)
                legend.append((label, style))
        legend.append(("optimum", CurveStyle(dash="--")))
    panel = Panel(
        x=Scale(label="Dinkelbach round", ticks={n: str(n) for n in rounds}),
        y=efficiency.scale,
        lines=lines,
        title=title,
        if_empty="No rounds to show: they need a feasible\nrealization under scheme=efficiency",
    )
    return Chart(caption=_CAPTION, panels=[panel], legend=legend, notes=selection.notes)


def _hold_other_axes(selection: Selection, rows: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Hold every axis but INR and P_max at one value. Return those rows, and a title for them."""
    rows = narrowed_to(rows, "scheme", rows["scheme"][0]) if selection.entries else rows
    held = [axis for axis in varying(selection, rows) if axis not in ("inr_db", "p_max_dbm")]
    rows = narrowed_to(rows, "m", finest(rows["m"]))
    for axis in held:
        values = rows[axis].sort(nulls_last=axis != RHO)  # null is the usual ρ, but no usual limit
        rows = narrowed_to(rows, axis, values[0])
    held += ["receiver"] if "receiver" in rows and len(selection.labeller.receivers) > 1 else []
    held = (["scheme"] if selection.entries else []) + held
    return rows, selection.labeller.describe({axis: rows[axis][0] for axis in held})


def _p_max_to_show(rows: pl.DataFrame) -> list[float]:
    """Return the one or two values of P_max that get a curve, the higher first.

    One is the highest P_max. The other is the lowest at which the feasible share is at its peak.
    """
    lowest = rows.filter(pl.col("feasible") == pl.col("feasible").max())["p_max_dbm"]
    return sorted({min(lowest), max(rows["p_max_dbm"])}, reverse=True)


def _optimum_and_curve(
    curve: pl.DataFrame, y: PlottedMeasure, style: CurveStyle, label: str
) -> list[Curve]:
    """Return the dashed line of the optimum, and the curve that approaches it."""
    x = curve["round"].to_numpy().astype(np.float64)
    optimum = y.convert(curve["optimum_bpj"].to_numpy())
    return [
        Curve(style=replace(style, marker="", dash="--"), x=x, y=optimum),
        Curve(style=style, x=x, y=y.values(curve), band=y.band(curve), label=label),
    ]
