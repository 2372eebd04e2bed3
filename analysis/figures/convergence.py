"""The paper's Fig. 2: efficiency round by round, for a few INR and P_max."""

from dataclasses import replace

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Chart, Line, Look, Panel, Scale
from analysis.figures.plotting.layout import looks, prefer, role_of, spread, varying
from analysis.figures.plotting.measures import AS_ZERO, Measure, measures
from analysis.figures.plotting.selection import Selection
from analysis.statistics.design import SPLITTING, finest
from analysis.statistics.pairs import RHO

PLACE = 2
NEEDS = {"convergence": "a built-in scheme with power splitting"}
_CAPTION = (
    "Mean efficiency after each round of Dinkelbach's method, from q = 0 with ρ held at its "
    "optimum. Dashed lines are the optima. The means are over the first realizations only. "
    + AS_ZERO
)
_MOST_INRS = 3


def chart(selection: Selection) -> Chart | None:
    built_in = ~pl.col("scheme").is_in(selection.own_schemes)
    if selection.curves.filter(selection.receiver == SPLITTING, built_in).is_empty():
        return None
    rows = selection.table(lambda summary: summary.convergence)
    rows = rows.filter(selection.receiver == SPLITTING)
    efficiency, describe = measures(selection)["efficiency"], selection.words.describe
    lines, legend, title, rounds = [], [], "", [1]
    if not rows.is_empty():
        rows, title = _one_slice(selection, rows)
        rounds = rows["round"].unique().sort().to_list()
        colours = looks(selection, role_of(selection, rows, ["inr_db"]))
        for inr, colour in spread(list(colours.items()), _MOST_INRS):
            at_inr = rows.filter(pl.col("inr_db").eq_missing(inr["inr_db"]))
            for style, p_max_dbm in enumerate(_powers(at_inr)):
                curve = at_inr.filter(pl.col("p_max_dbm") == p_max_dbm).sort("round")
                label = f"{describe(inr.values())}, limit {p_max_dbm:g} dBm"
                look = replace(colour.styled(style), dash="-")
                lines += _optimum_and_curve(curve, efficiency, look, label)
                legend.append((label, look))
        legend.append(("optimum", Look(dash="--")))
    panel = Panel(
        x=Scale(label="Dinkelbach round", ticks={n: str(n) for n in rounds}),
        y=efficiency.scale,
        lines=lines,
        title=title,
        if_empty="No rounds to show: they need a feasible\nrealization under scheme=efficiency",
    )
    return Chart(caption=_CAPTION, panels=[panel], legend=legend, notes=selection.notes)


def _one_slice(selection: Selection, rows: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Hold every axis but INR and P_max at one value, and say which."""
    held = [axis for axis in varying(selection, rows) if axis not in ("inr_db", "p_max_dbm")]
    rows = prefer(rows, "m", finest(rows["m"]))
    for axis in held:
        values = rows[axis].sort(nulls_last=axis != RHO)  # null is the usual ρ, but no usual limit
        rows = prefer(rows, axis, values[0])
    held += ["receiver"] if len(selection.words.receivers) > 1 else []
    return rows, selection.words.describe({axis: rows[axis][0] for axis in held})


def _powers(rows: pl.DataFrame) -> list[float]:
    """The highest P_max, and the lowest of those with the most feasible realizations."""
    lowest = rows.filter(pl.col("feasible") == pl.col("feasible").max())["p_max_dbm"]
    return sorted({min(lowest), max(rows["p_max_dbm"])}, reverse=True)


def _optimum_and_curve(curve: pl.DataFrame, y: Measure, look: Look, label: str) -> list[Line]:
    x = curve["round"].to_numpy().astype(np.float64)
    optimum = y.convert(curve["optimum_bpj"].to_numpy())
    return [
        Line(look=replace(look, marker="", dash="--"), x=x, y=optimum),
        Line(look=look, x=x, y=y.values(curve), band=y.band(curve), label=label),
    ]
