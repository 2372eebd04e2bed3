"""The figure `baselines` shows the optimum beside simpler transmitters and receivers."""

from dataclasses import replace

import polars as pl

from analysis.figures.plotting import (
    AS_ZERO,
    OPTIMUM,
    Chart,
    PanelSpec,
    PlottedMeasure,
    Scale,
    Selection,
    arrange,
    default_x,
    goes_beyond_baselines,
    overview_chart,
    plotted_measures,
    times,
)
from analysis.statistics import HARVEST_MIN, IDEAL, RHO, Pair, Summary, splitter_levels
from analysis.words import Labeller
from pipeline.store import EFFICIENCY, Value

_CAPTION = (
    f"The optimum beside simpler designs. {AS_ZERO} Right: each design's paired difference from "
    "the optimum, on a scale that is logarithmic away from zero."
)
_NO_HARVESTER_CAPTION = (
    " “No harvester” is a receiver that decodes the whole signal and, unlike the others, need not "
    "meet the required harvest. Harvesting pays where it is below zero."
)
_NO_HARVESTER = "no harvester"
_CHANGE = Scale(label="Efficiency against the optimum (%)", kind="symlog")
_ENDS = "", "_lo", "_hi"


def chart(selection: Selection) -> Chart | None:
    """Return the chart, or None unless equal power or a given ρ stands beside the optimum.

    Every simpler design becomes a made-up scheme, so that it gets a colour and a legend entry.
    """
    axes, labeller = selection.axes, selection.labeller
    if selection.entries:
        return _chart_of_entries(selection)
    if RHO not in axes and "equal_power" not in axes["scheme"]:
        return None
    rows = selection.table(lambda summary: _designs(summary, labeller))
    if set(rows["scheme"]) <= set(axes["scheme"]) - {"equal_power"}:
        return None
    # This order gives each design the colour that its value has in the other figures.
    splitters = [_splitter_name(labeller, levels) for levels in axes.get(RHO, ())]
    schemes = axes["scheme"]
    order = [*schemes, *splitters] if goes_beyond_baselines(schemes) else [*splitters, *schemes]
    selection = replace(selection, schemes=list(dict.fromkeys(order)))
    specs = _specs(selection)
    x = default_x(selection, rows)
    # These values hold only for the optimum, so a panel's title must not name them.
    held = [a for a in (RHO, HARVEST_MIN) if a in rows and a != x and rows[a].n_unique() == 1]
    layout = arrange(selection, rows.drop(held), x, style=None)
    return overview_chart(
        _CAPTION + (_NO_HARVESTER_CAPTION if _NO_HARVESTER in rows["scheme"] else ""), layout, specs
    )


def _specs(selection: Selection) -> list[PanelSpec]:
    """Return the two panels: the efficiency, and its change from the optimum."""
    return [
        PanelSpec(plotted_measures(selection)["efficiency"]),
        PanelSpec(PlottedMeasure("efficiency_change", _CHANGE, times(100)), level=0),
    ]


def _chart_of_entries(selection: Selection) -> Chart | None:
    """Return the chart of named schemes, or None unless the first is the optimum."""
    has_baseline = False
    for design in (run.design for run in selection.runs.values()):
        first, *others = map(str, design.axes["scheme"])
        if design.type_of(first) != OPTIMUM or design.entry_settings(first):
            return None
        has_baseline |= any(
            design.type_of(name) == "equal_power" or design.entry_settings(name).get(RHO)
            for name in others
        )
    if not has_baseline:
        return None
    rows = selection.table(_with_changes)
    layout = arrange(selection, rows, default_x(selection, rows), style=None)
    return overview_chart(_CAPTION, layout, _specs(selection))


def _with_changes(summary: Summary) -> pl.DataFrame:
    """Return the curves with each point's change. A level line has none: it has many references."""
    axes = list(summary.design.axes)
    changes = summary.compared("scheme").unique(axes, keep="none")
    changes = changes.select(*axes, *("efficiency_change" + end for end in _ENDS))
    return summary.curves.join(changes, axes, "left", nulls_equal=True, maintain_order="left")


def _designs(summary: Summary, labeller: Labeller) -> pl.DataFrame:
    """Return each design's efficiency and its paired change, at the point of its optimum."""
    design = summary.design
    needed = any(need is not None for need in design.axes.get(HARVEST_MIN, ()))
    named = {
        number: (pair, name)
        for number, pair in enumerate(summary.pairs)
        if not needed or pair.reference[HARVEST_MIN] is not None
        if design.setting(pair.point, "receiver") != IDEAL or pair.comparison == "scheme"
        if (name := _baseline_name(labeller, pair))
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


def _baseline_name(labeller: Labeller, pair: Pair) -> str | None:
    """Return the baseline's label, or None unless the pair differs in one setting only."""
    point, optimum = pair.point, pair.reference
    if optimum["scheme"] != OPTIMUM or optimum.get(RHO) is not None:
        return None
    if pair.comparison == "scheme" and point["scheme"] != "capacity":
        return str(point["scheme"])
    if pair.comparison == "no_harvester":
        return _NO_HARVESTER
    if pair.comparison == "splitter" and splitter_levels(point[RHO]) != [0]:
        return _splitter_name(labeller, point[RHO])
    return None


def _splitter_name(labeller: Labeller, levels: Value) -> str:
    """Return the name of the design whose splitter has these levels."""
    if levels is None:
        return OPTIMUM
    return _NO_HARVESTER if splitter_levels(levels) == [0] else labeller.describe({RHO: levels})
