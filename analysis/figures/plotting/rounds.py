"""Make the chart of the objective after each round, for the schemes that are generators."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Chart, Curve, CurveStyle, Panel, Scale
from analysis.figures.plotting.layout import CurveRows, arrange, varying
from analysis.figures.plotting.lines import thinned_for_overview
from analysis.figures.plotting.measures import PlottedMeasure, plotted_measures
from analysis.figures.plotting.selection import Selection
from analysis.statistics import finest
from analysis.words import RUN, parent_axis
from pipeline.store import BOUND, OBJECTIVES, TRACED, Value

_CAPTION = (
    f"The mean objective after each round, over the first {TRACED} realizations at most. A round "
    "counts with what the equations give, feasible or not, so it may lie above the proven bound. "
    "A realization that has ended keeps its last values."
)
_BOUND = CurveStyle(dash="--", thin=True)
_NOT_FEASIBLE = CurveStyle(marker="x", size=6, dash="")
_MOST_TICKS = 10
_SAME_BOUND = 1e-6


def rounds_chart(selection: Selection, rounds: pl.DataFrame) -> Chart:
    """Return the chart of some rows of `Summary.rounds`, with panels for each objective."""
    rounds, held = _hold_axes(selection, rounds)
    # With the held values as filters, the titles name them even if an entry sets another value.
    filters = {axis: rounds[axis].unique().to_list() for axis in held}
    selection = replace(selection, chosen={**selection.chosen, **filters})
    objectives = [name for name in OBJECTIVES if name in rounds["objective"]]
    layout = thinned_for_overview(arrange(selection, rounds, style=None), len(objectives))
    last = max(rounds["round"])
    ticks = {float(n): str(n) for n in range(1, last + 1)} if last <= _MOST_TICKS else {}
    x, panels = Scale(label="Round", ticks=ticks), []
    for title, curves in layout.titled_curves():
        for name in objectives:
            y = plotted_measures(selection)[name]
            shown = [curve for curve in curves if name in curve.rows["objective"]]
            lines = [
                *_bound_lines(shown, y, last),
                *(line for curve in shown for line in _curve_and_marks(curve, y)),
            ]
            panels.append(Panel(x=x, y=y.scale, lines=lines, title=title, if_empty="No rounds"))
    caption = _CAPTION + (
        f" Choose other values of {' and '.join(held)} as filters." if held else ""
    )
    chart = layout.chart(caption, panels, len(objectives))
    # Other figures give a lone curve no legend, but here it must be told from the bound.
    lone = [
        (curve.label, curve.style)
        for _, curves in layout.titled_curves()
        for curve in curves
        if curve.label
    ]
    legend = [*(chart.legend or lone[:1]), ("bound", _BOUND)]
    if any(line.style == _NOT_FEASIBLE for panel in panels for line in panel.lines):
        legend.append(("not all feasible", _NOT_FEASIBLE))
    return replace(chart, legend=legend)


def _hold_axes(selection: Selection, rounds: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Keep one value of each varying axis, so that the figure has few curves.

    The schemes, their options, the runs and the axes that the user filters keep all their values.
    Each scheme keeps the first value that it has in the order of `_values_by_preference`.

    Returns:
        The remaining rows, and the axes on which values were dropped.
    """
    curve_axes, held = [axis for axis in ("scheme", RUN) if axis in rounds], []
    for axis in varying(selection, rounds):
        if axis in (*curve_axes, *selection.chosen) or parent_axis(axis) == "scheme":
            continue
        rank = pl.coalesce(
            pl.when(pl.col(axis).eq_missing(value)).then(number)
            for number, value in enumerate(_values_by_preference(selection, rounds, axis))
        )
        kept = rounds.filter(rank == rank.min().over(curve_axes))
        held += [axis] if len(kept) < len(rounds) else []
        rounds = kept
    return rounds, held


def _values_by_preference(selection: Selection, rounds: pl.DataFrame, axis: str) -> list[Value]:
    """Return an axis's values, with the one that is best to show first.

    For `m` that is the finest grid. For P_max it is the highest, which is feasible most often.
    """
    values = selection.axes[axis]
    if axis == "m":
        return [finest(rounds["m"]), *values]
    return values[::-1] if axis == "p_max_dbm" else values


def _bound_lines(curves: Sequence[CurveRows], y: PlottedMeasure, last: int) -> list[Curve]:
    """Return a horizontal line at each curve's bound, or one grey line if all bounds are equal."""
    levels = y.convert(np.array([curve.rows[BOUND][0] for curve in curves]))
    styles = [replace(_BOUND, colour=curve.style.colour) for curve in curves]
    if len(levels) and np.allclose(levels, levels[0], rtol=_SAME_BOUND, atol=0):
        levels, styles = levels[:1], [_BOUND]
    x = np.arange(1.0, last + 1) if last > 1 else np.array([0.5, 1.5])
    return [
        Curve(style=style, x=x, y=np.full(len(x), level), label="bound")
        for style, level in zip(styles, levels, strict=True)
    ]


def _curve_and_marks(curve: CurveRows, y: PlottedMeasure) -> list[Curve]:
    """Return a scheme's curve, and crosses on the rounds in which a realization is infeasible."""
    rows = curve.rows.sort("round")
    x, values = rows["round"].to_numpy().astype(np.float64), y.values(rows)
    lines = [Curve(style=curve.style, x=x, y=values, label=curve.label)]
    if (fails := (rows["feasible"] < 1).to_numpy()).any():
        lines.append(Curve(style=_NOT_FEASIBLE, x=x[fails], y=values[fails]))
    return lines
