"""The optimum beside simpler transmitters and receivers."""

import polars as pl

from analysis.figures.plotting.chart import Chart, Scale
from analysis.figures.plotting.layout import arrange, default_x
from analysis.figures.plotting.measures import MEASURES, Measure, times
from analysis.figures.plotting.sweep import View, overview
from analysis.statistics.design import Design
from analysis.statistics.pairs import HARVEST_MIN, RHO, Pair, splitter_levels
from analysis.statistics.summary import Summary
from analysis.words import describe
from pipeline.store.columns import EFFICIENCY

_CAPTION = (
    "The optimum beside simpler designs. All must meet the required harvest, except the receiver "
    "without a harvester (ρ = 0). Right: each design's paired difference from the optimum, on a "
    "scale that is logarithmic away from zero. Harvesting pays where that receiver is below zero."
)
_CHANGE = Scale(label="Efficiency against the optimum (%)", kind="symlog")
_ENDS = "", "_lo", "_hi"


def chart(summary: Summary) -> Chart | None:
    design = summary.design
    named = {
        number: (pair, name)
        for number, pair in enumerate(summary.pairs)
        if (name := _design_name(design, pair))
    }
    if not named:
        return None
    # Each row sits at its optimum's place in the sweep, and carries the efficiency of its design.
    optima = list(dict.fromkeys(pair.reference for pair, _ in named.values()))
    places = optima + [pair.reference for pair, _ in named.values()]
    sources = optima + [pair.point for pair, _ in named.values()]
    names = ["optimum"] * len(optima) + [name for _, name in named.values()]
    efficiency = design.frame(sources).join(
        summary.curves, on=list(design.axes), how="left", nulls_equal=True, maintain_order="left"
    )
    changes = summary.differences.select("efficiency_change" + end for end in _ENDS)
    rows = design.frame(places).with_columns(
        pl.Series("design", names),
        *efficiency.select(EFFICIENCY + end for end in _ENDS),
        *pl.concat([changes.clear(len(optima)), changes[list(named)]]),
    )
    axes = {**design.axes, "design": list(dict.fromkeys(names))}
    layout = arrange(rows, axes, default_x(rows, design.axes), series=["design"])
    views = [
        View(MEASURES["efficiency"]),
        View(Measure("efficiency_change", _CHANGE, times(100)), level=0),
    ]
    return overview(summary, "baselines", _CAPTION, rows.drop("scheme"), layout, views)


def _design_name(design: Design, pair: Pair) -> str | None:
    """What the pair's point is called, if it differs from an optimum in one simplification."""
    point, optimum = pair.point.values(), pair.reference.values()
    needs = [need for need in design.axes.get(HARVEST_MIN, ()) if need is not None]
    if optimum["scheme"] != "efficiency" or optimum.get(RHO) is not None:
        return None
    if needs and optimum[HARVEST_MIN] is None:
        return None
    if pair.comparison == "no_harvester":
        return "no harvester"
    if pair.comparison == "scheme" and point["scheme"] == "equal_power":
        return "equal power"
    if pair.comparison == "splitter" and splitter_levels(point[RHO]) != [0]:
        return describe({RHO: point[RHO]})
    return None
