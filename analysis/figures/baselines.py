"""The figure `baselines` shows the optimum beside simpler transmitters and receivers.

A baseline is a simpler design, such as equal power, a given ρ, or a receiver with no harvester.
"""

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
    """Return the chart, or None unless the data have the optimum and equal power or a given ρ.

    Each baseline gets its label in the column `scheme`, even if it differs only in a setting. So it
    gets a colour and a line in the legend, as a scheme does.
    """
    axes, labeller = selection.axes, selection.labeller
    if selection.entries:
        return _chart_of_entries(selection)
    if RHO not in axes and "equal_power" not in axes["scheme"]:
        return None
    rows = selection.table(lambda summary: _optimum_and_baseline_rows(summary, labeller))
    if set(rows["scheme"]) <= set(axes["scheme"]) - {"equal_power"}:
        return None
    # This order gives each design the colour that its value has in the other figures.
    splitters = [_splitter_name(labeller, levels) for levels in axes.get(RHO, ())]
    schemes = axes["scheme"]
    order = [*schemes, *splitters] if goes_beyond_baselines(schemes) else [*splitters, *schemes]
    selection = replace(selection, schemes=list(dict.fromkeys(order)))
    specs = _panel_specs(selection)
    x = default_x(selection, rows)
    # These values hold only for the optimum, so a panel's title must not name them.
    held = [a for a in (RHO, HARVEST_MIN) if a in rows and a != x and rows[a].n_unique() == 1]
    layout = arrange(selection, rows.drop(held), x, style=None)
    return overview_chart(
        _CAPTION + (_NO_HARVESTER_CAPTION if _NO_HARVESTER in rows["scheme"] else ""), layout, specs
    )


def _panel_specs(selection: Selection) -> list[PanelSpec]:
    """Return the specs of the two panels: the efficiency, and its change from the optimum."""
    return [
        PanelSpec(plotted_measures(selection)["efficiency"]),
        PanelSpec(PlottedMeasure("efficiency_change", _CHANGE, times(100)), level=0),
    ]


def _chart_of_entries(selection: Selection) -> Chart | None:
    """Return the chart for a study whose schemes are entries, or None if they do not suit it.

    The first entry must be the optimum with no settings changed. Another must be equal power, or
    have a given ρ.
    """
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
    rows = selection.table(_with_efficiency_change)
    layout = arrange(selection, rows, default_x(selection, rows), style=None)
    return overview_chart(_CAPTION, layout, _panel_specs(selection))


def _with_efficiency_change(summary: Summary) -> pl.DataFrame:
    """Return the curves with each point's relative change in efficiency from its reference scheme.

    The change is null for a point that has several references. That happens if its entry does not
    sweep an axis that the reference sweeps.
    """
    axes = list(summary.design.axes)
    changes = summary.compared("scheme").unique(axes, keep="none")
    changes = changes.select(*axes, *("efficiency_change" + end for end in _ENDS))
    return summary.curves.join(changes, axes, "left", nulls_equal=True, maintain_order="left")


def _optimum_and_baseline_rows(summary: Summary, labeller: Labeller) -> pl.DataFrame:
    """Return a table with the efficiency of each baseline, and of the optima paired with them.

    A baseline's row has its label as `scheme`, the other axes of its optimum, and its relative
    change in efficiency from that optimum. For the optima, the change is null.
    """
    design = summary.design
    sweeps_harvest = any(need is not None for need in design.axes.get(HARVEST_MIN, ()))
    baselines = {
        number: (pair, name)
        for number, pair in enumerate(summary.pairs)
        if not sweeps_harvest or pair.reference[HARVEST_MIN] is not None
        if design.setting(pair.point, "receiver") != IDEAL or pair.comparison == "scheme"
        if (name := _baseline_name(labeller, pair))
    }
    optima = list(dict.fromkeys(pair.reference for pair, _ in baselines.values()))
    baseline_points = [
        pair.point.with_values(
            {"scheme": name, RHO: None, HARVEST_MIN: pair.reference.get(HARVEST_MIN)}
        )
        for pair, name in baselines.values()
    ]
    efficiency = design.frame(optima + [pair.point for pair, _ in baselines.values()]).join(
        summary.curves, on=list(design.axes), how="left", nulls_equal=True, maintain_order="left"
    )
    changes = summary.differences.select("efficiency_change" + end for end in _ENDS)
    return design.frame(optima + baseline_points).with_columns(
        *efficiency.select(EFFICIENCY + end for end in _ENDS),
        *pl.concat([changes.clear(len(optima)), changes[list(baselines)]]),
    )


def _baseline_name(labeller: Labeller, pair: Pair) -> str | None:
    """Return the label of a pair's point, or None unless the pair is a baseline and the optimum.

    The scheme `capacity` does not count as a baseline in this figure.
    """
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
    """Return the label for a value of `solver.rho`. None is the optimum, which chooses ρ freely."""
    if levels is None:
        return OPTIMUM
    return _NO_HARVESTER if splitter_levels(levels) == [0] else labeller.describe({RHO: levels})
