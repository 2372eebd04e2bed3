"""The optimum beside simpler transmitters and receivers."""

from dataclasses import replace

import polars as pl

from analysis.figures.plotting.chart import Chart, Scale
from analysis.figures.plotting.layout import arrange, default_x
from analysis.figures.plotting.lines import View, overview
from analysis.figures.plotting.measures import AS_ZERO, Measure, measures, times
from analysis.figures.plotting.selection import Selection
from analysis.statistics.design import IDEAL
from analysis.statistics.pairs import HARVEST_MIN, RHO, Pair, splitter_levels
from analysis.statistics.summary import Summary
from analysis.words import Words
from pipeline.store.columns import EFFICIENCY
from pipeline.store.points import Value

_CAPTION = (
    f"The optimum beside simpler designs. {AS_ZERO} Right: each design's paired difference from "
    "the optimum, on a scale that is logarithmic away from zero."
)
_BARE = (
    " “No harvester” is a receiver that decodes the whole signal and, unlike the others, need not "
    "meet the required harvest. Harvesting pays where it is below zero."
)
_OPTIMUM, _NO_HARVESTER = "efficiency", "no harvester"
_CHANGE = Scale(label="Efficiency against the optimum (%)", kind="symlog")
_ENDS = "", "_lo", "_hi"


def chart(selection: Selection) -> Chart | None:
    """Here every design counts as a scheme."""
    axes, words, own = selection.axes, selection.words, selection.own_schemes
    if RHO not in axes and "equal_power" not in axes["scheme"]:
        return None
    rows = selection.table(lambda summary: _designs(summary, words, own))
    if set(rows["scheme"]) <= {_OPTIMUM, *own}:
        return None
    # Each has the colour of the value that it stands for in the other figures.
    splitters = [_splitter_name(words, levels) for levels in axes.get(RHO, ())]
    order = [*axes["scheme"], *splitters] if own else [*splitters, *axes["scheme"]]
    selection = replace(selection, schemes=list(dict.fromkeys(order)))
    views = [
        View(measures(selection)["efficiency"]),
        View(Measure("efficiency_change", _CHANGE, times(100)), level=0),
    ]
    x = default_x(selection, rows)
    # These describe the optimum, and would be wrong in a title.
    held = [a for a in (RHO, HARVEST_MIN) if a in rows and a != x and rows[a].n_unique() == 1]
    layout = arrange(selection, rows.drop(held), x, style=None)
    return overview(_CAPTION + _BARE * (_NO_HARVESTER in rows["scheme"]), layout, views)


def _designs(summary: Summary, words: Words, own: list[str]) -> pl.DataFrame:
    """Each design's efficiency and its change, at the place of its optimum in the sweep."""
    design = summary.design
    needed = any(need is not None for need in design.axes.get(HARVEST_MIN, ()))
    named = {
        number: (pair, name)
        for number, pair in enumerate(summary.pairs)
        if not needed or pair.reference[HARVEST_MIN] is not None
        if design.setting(pair.point, "receiver") != IDEAL or pair.comparison == "scheme"
        if (name := _design_name(words, pair, own))
    }
    optima = list(dict.fromkeys(pair.reference for pair, _ in named.values()))
    places = [
        pair.point.moved({"scheme": name, RHO: None, HARVEST_MIN: pair.reference.get(HARVEST_MIN)})
        for pair, name in named.values()
    ]
    efficiency = design.frame(optima + [pair.point for pair, _ in named.values()]).join(
        summary.curves, on=list(design.axes), how="left", nulls_equal=True, maintain_order="left"
    )
    changes = summary.differences.select("efficiency_change" + end for end in _ENDS)
    return design.frame(optima + places).with_columns(
        *efficiency.select(EFFICIENCY + end for end in _ENDS),
        *pl.concat([changes.clear(len(optima)), changes[list(named)]]),
    )


def _design_name(words: Words, pair: Pair, own: list[str]) -> str | None:
    """What the pair's point is called, if it differs from an optimum in one simplification."""
    point, optimum = pair.point, pair.reference
    if optimum["scheme"] != _OPTIMUM or optimum.get(RHO) is not None:
        return None
    if pair.comparison == "scheme" and point["scheme"] in ("equal_power", *own):
        return str(point["scheme"])
    if pair.comparison == "no_harvester":
        return _NO_HARVESTER
    if pair.comparison == "splitter" and splitter_levels(point[RHO]) != [0]:
        return _splitter_name(words, point[RHO])
    return None


def _splitter_name(words: Words, levels: Value) -> str:
    if levels is None:
        return _OPTIMUM
    return _NO_HARVESTER if splitter_levels(levels) == [0] else words.describe({RHO: levels})
