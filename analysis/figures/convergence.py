"""The paper's Fig. 2: efficiency round by round, for a few INR and P_max."""

from dataclasses import replace

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Chart, Line, Look, Panel, Scale, look
from analysis.figures.plotting.layout import MOST_SERIES, prefer, spread, varying
from analysis.figures.plotting.measures import MEASURES
from analysis.statistics.design import finest
from analysis.statistics.pairs import RHO
from analysis.statistics.summary import Summary
from analysis.words import describe

PLACE = 5
_CAPTION = (
    "Mean efficiency after each round of Dinkelbach's method, from q = 0 with ρ held at its "
    "optimum. Dashed lines are the optima. The means are over the first realizations only."
)
_MOST_INRS = 3
_EFFICIENCY = MEASURES["efficiency"]


def chart(summary: Summary) -> Chart:
    rows, notes = summary.convergence, list(summary.notes)
    lines, legend, title, rounds = [], [], "", [1]
    if not rows.is_empty():
        rows, title = _one_slice(summary, rows)
        rounds = rows["round"].unique().sort().to_list()
        inrs = spread(rows["inr_db"].unique().sort().to_list(), MOST_SERIES)
        for series, inr_db in spread(list(enumerate(inrs)), _MOST_INRS):  # colours as elsewhere
            at_inr = rows.filter(pl.col("inr_db").eq_missing(inr_db))
            for style, p_max_dbm in enumerate(_powers(at_inr)):
                curve = at_inr.filter(pl.col("p_max_dbm") == p_max_dbm).sort("round")
                pen = replace(look(series, style), dash="-")
                lines += _curve_and_optimum(curve, pen)
                legend.append((f"{describe({'inr_db': inr_db})}, limit {p_max_dbm:g} dBm", pen))
        legend.append(("optimum", Look(dash="--")))
    panel = Panel(
        x=Scale(label="Dinkelbach round", ticks={n: str(n) for n in rounds}),
        y=_EFFICIENCY.scale,
        lines=lines,
        title=title,
        if_empty="No rounds to show: they need a feasible\nrealization under scheme=efficiency",
    )
    return Chart(name="convergence", caption=_CAPTION, panels=[panel], legend=legend, notes=notes)


def _one_slice(summary: Summary, rows: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Hold every axis but INR and P_max at one value, and say which."""
    held = [a for a in varying(rows, summary.design.axes) if a not in ("inr_db", "p_max_dbm")]
    rows = prefer(rows, "m", finest(rows["m"]))
    for axis in held:
        values = rows[axis].sort(nulls_last=axis != RHO)  # null is the usual ρ, but no usual limit
        rows = prefer(rows, axis, values[0])
    return rows, describe({axis: rows[axis][0] for axis in held})


def _powers(rows: pl.DataFrame) -> list[float]:
    """The highest P_max, and the lowest of those with the most feasible realizations."""
    lowest = rows.filter(pl.col("feasible") == pl.col("feasible").max())["p_max_dbm"]
    return sorted({min(lowest), max(rows["p_max_dbm"])}, reverse=True)


def _curve_and_optimum(curve: pl.DataFrame, pen: Look) -> list[Line]:
    x = curve["round"].to_numpy().astype(np.float64)
    optimum = _EFFICIENCY.convert(curve["optimum_bpj"].to_numpy())
    return [
        Line(look=Look(colour=pen.colour, dash="--"), x=x, y=optimum),
        Line(look=pen, x=x, y=_EFFICIENCY.values(curve), band=_EFFICIENCY.band(curve)),
    ]
