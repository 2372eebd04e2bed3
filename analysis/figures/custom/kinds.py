"""The kinds of figure: each gives a chart, and a name for its files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from analysis.errors import AnalysisError
from analysis.figures import standard_figures
from analysis.figures.custom.request import Request, nearest
from analysis.figures.plotting.chart import Cells, Chart, Line, Numbers, Panel, Scale
from analysis.figures.plotting.layout import (
    Layout,
    Trace,
    arrange,
    default_x,
    looks,
    role_of,
    varying,
)
from analysis.figures.plotting.lines import View, along, evenly, line_chart
from analysis.figures.plotting.measures import Measure, measures
from analysis.figures.plotting.selection import Selection
from analysis.words import RUN, counted, owner
from pipeline.store.points import Point, Value

_MOST_SERIES, _MOST_PANELS = 40, 24
_MOST_CDFS = 500
_BAR_GROUP = 0.8  # of the distance between groups


def line(selection: Selection, request: Request) -> tuple[str, Chart]:
    name, measure, rows = _measure(selection, request)
    x = _axis(selection, "x", request.x) or default_x(selection, rows, _taken(selection, request))
    if not rows[x].dtype.is_numeric() and owner(x) != "scheme":
        numeric = [axis for axis in selection.axes if rows[axis].dtype.is_numeric()]
        raise AnalysisError(
            f"x={x} is not a numeric axis of this sweep. Choose one of {', '.join(numeric)}, or "
            "add kind=bar."
        )
    layout = _layout(selection, request, rows, x)
    return f"{name}_vs_{x}", line_chart(measure.caption, layout, [View(measure)])


def bar(selection: Selection, request: Request) -> tuple[str, Chart]:
    name, measure, rows = _measure(selection, request)
    taken = _taken(selection, request)
    free = [axis for axis in varying(selection, rows) if axis not in taken]
    names = [axis for axis in free if not rows[axis].dtype.is_numeric()]
    x = _axis(selection, "x", request.x) or [*names, *free, "scheme"][0]
    layout = _layout(selection, request, rows, x)
    scale, places = evenly(selection, layout.rows, x)
    panels = [
        Panel(x=scale, y=measure.scale, lines=_bars(layout, curves, places, measure), title=title)
        for title, curves in layout.titled_traces()
    ]
    chart = layout.chart(measure.caption, panels)
    legend = [(label, replace(look, block=True)) for label, look in chart.legend]
    return f"{name}_by_{x}", replace(chart, legend=legend)


def _bars(
    layout: Layout, curves: Sequence[Trace], places: Mapping[Value, float], measure: Measure
) -> list[Line]:
    """Those at one place stand side by side. Bars that no legend names take their own colours."""
    (x,) = layout.along
    own = looks(layout.selection, role_of(layout.selection, layout.rows, [x]))
    groups = {value: [curve for curve in curves if value in curve.rows[x]] for value in places}
    width = _BAR_GROUP / max(map(len, groups.values()), default=1)
    bars = []
    for value, group in groups.items():
        for number, curve in enumerate(group):
            row = curve.rows.filter(pl.col(x).eq_missing(value))
            look = curve.look if len(layout.series.keys) > 1 else own[Point.of({x: value})]
            bars.append(
                Line(
                    look=replace(look, block=True),
                    x=np.array([places[value] + width * (number - (len(group) - 1) / 2)]),
                    y=measure.values(row),
                    band=measure.band(row),
                    label=curve.label,
                    width=width,
                )
            )
    return bars


def cdf(selection: Selection, request: Request) -> tuple[str, Chart]:
    name, measure, rows = _measure(selection, request)
    if request.x:
        raise AnalysisError(
            f"kind=cdf has y on its horizontal axis, and no x. Use series={request.x}, or leave "
            "it out."
        )
    if len(rows) > _MOST_CDFS:
        raise AnalysisError(
            f"That would be {len(rows):,} distributions, and a figure holds {_MOST_CDFS}. Keep "
            "fewer with AXIS=VALUES, such as p_max_dbm=30."
        )
    layout = _layout(selection, request, rows)
    steps = selection.table(lambda run: run.cdf(measure.column, selection.own(run, rows)))
    for axis in layout.panels.axes:
        steps = steps if owner(axis) in layout.panels.axes else selection.repeated(steps, axis)
    layout = replace(layout, rows=steps)
    x = replace(measure.scale, kind="linear")
    share = Scale(label="Cumulative probability", limits=(-0.03, 1.03))
    panels = [
        Panel(x=x, y=share, lines=[_steps(c, measure) for c in curves], title=title)
        for title, curves in layout.titled_traces()
    ]
    failures = {
        "rho": "Only feasible realizations have one.",
        "gap": "The gap is 1 − objective / bound, and 100% for a failure.",
    }.get(measure.column, "An infeasible realization counts as zero, where its curve begins.")
    caption = f"The share of realizations at or below each value. {failures}"
    chart = layout.chart(caption, panels)
    if unseen := sum(not len(line.x) for panel in panels for line in panel.lines):
        note = f"Not drawn: {counted(unseen, 'curve')} with no value on this scale."
        chart = replace(chart, notes=[*chart.notes, note])
    return f"{name}_cdf", chart


def _steps(curve: Trace, measure: Measure) -> Line:
    """The curve rises from the share that lies left of the scale: zero, or those at −∞ dBm."""
    x, y = measure.convert(curve.rows["value"].to_numpy()), curve.rows["share"].to_numpy()
    shown = np.isfinite(x)
    start = y[~shown].max(initial=0)
    x, y = np.concatenate([x[shown][:1], x[shown]]), np.append(start, y[shown])
    return Line(look=curve.look, x=x, y=y[: len(x)], label=curve.label, steps=True)


def heatmap(selection: Selection, request: Request) -> tuple[str, Chart]:
    if request.y in measures(selection):
        raise AnalysisError(f"In a heat map x and y are axes. Give the measure as z={request.y}.")
    if request.series:
        raise AnalysisError("A heat map has no series. Give those axes to panels, or to x or y.")
    name, measure, rows = _measure(selection, request)
    x, y = _axis(selection, "x", request.x), _axis(selection, "y", request.y)
    taken = _taken(selection, request)
    x = x or default_x(selection, rows, [*taken, y or ""])
    others = [axis for axis in varying(selection, rows) if axis not in (x, *taken)]
    y = y or max(others, key=lambda axis: rows[axis].n_unique(), default=None)
    if y is None:
        raise AnalysisError("A heat map needs two axes that vary. Sweep another, or use kind=line.")
    layout = _layout(selection, request, rows, x, y)
    values = measure.values(layout.rows)
    known = values[np.isfinite(values)]
    limits = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    (x_scale, x_edges, columns), (y_scale, y_edges, lines) = _edges(layout, x), _edges(layout, y)
    panels = []
    for title, curves in layout.titled_traces():
        z = np.full((len(lines), len(columns)), np.nan)
        for curve in curves:
            at = [lines[v] for v in curve.rows[y]], [columns[v] for v in curve.rows[x]]
            z[at] = measure.values(curve.rows)
        cells = Cells(x=x_edges, y=y_edges, z=z, label=measure.scale.label, limits=limits)
        panels.append(Panel(x=x_scale, y=y_scale, cells=cells, title=title))
    blank = any(panel.cells and np.isnan(panel.cells.z).any() for panel in panels)
    caption = measure.caption + " A grey cell has no value on this scale." * blank
    return f"{name}_over_{x}_and_{y}", layout.chart(caption, panels)


def _edges(layout: Layout, axis: str) -> tuple[Scale, Numbers, dict[Value, int]]:
    """A heat map's scale, the edges of its cells, and each value's cell."""
    scale, places = along(layout.selection, layout.rows, axis)
    values = sorted(places, key=places.__getitem__)
    centres = np.array([places[value] for value in values])
    spaced = np.log(centres) if scale.kind == "log" else centres
    half = np.diff(spaced) / 2 if len(spaced) > 1 else np.array([0.5])
    edges = np.concatenate(
        [spaced[:1] - half[0], spaced + np.append(half, half[-1])[: len(spaced)]]
    )
    edges = np.exp(edges) if scale.kind == "log" else edges
    few = {x: f"{x:g}".replace("-", "−") for x in centres.tolist() if len(centres) <= 6}
    scale = replace(scale, limits=(edges[0], edges[-1]), ticks=scale.ticks or few)
    return scale, edges, {value: number for number, value in enumerate(values)}


def _measure(selection: Selection, request: Request) -> tuple[str, Measure, pl.DataFrame]:
    """The name of what is asked for, its measure, and the rows that have it."""
    option = "z" if request.kind == "heatmap" else "y"
    if option == "y" and request.z:
        raise AnalysisError(f"z is for kind=heatmap. Add that, or give y={request.z}.")
    name = getattr(request, option) or request.figure or "efficiency"
    named = measures(selection, decibels=request.kind != "bar")
    known = {measure.column: measure for measure in named.values()} | named
    results = [column for column in selection.curves.columns if column not in selection.axes]
    if name == "gap" and (name not in known or known[name].rows(selection.curves).is_empty()):
        raise AnalysisError(
            f"{option}=gap is an own scheme's distance from the proven bound, and none is among "
            "these curves. Run one with 'scheme=[efficiency,FILE.py:NAME]'."
        )
    if name not in known and name not in results:
        raise AnalysisError(
            f"{option}={name} is neither a figure nor a result in the curves."
            f"{nearest(name, named, standard_figures())} Choose one of {', '.join(named)}, or a "
            "column of curves.csv such as realizations."
        )
    measure = known.get(name) or Measure(name, Scale(label=selection.words.title(name)[0]))
    rows = measure.rows(selection.curves)
    if rows.is_empty():
        raise AnalysisError(f"The ideal receiver has no ρ, so choose another {option}.")
    return name, measure, rows


def _axis(selection: Selection, option: str, axis: str | None) -> str | None:
    if axis is None or axis in selection.axes:
        return axis
    overlay = " Name several folders to overlay them." * (axis == RUN)
    raise AnalysisError(
        f"{option}={axis} is not an axis of this sweep.{overlay or nearest(axis, selection.axes)} "
        f"Choose from {', '.join(selection.axes)}."
    )


def _taken(selection: Selection, request: Request) -> list[str]:
    for option in "series", "panels":
        for axis in getattr(request, option) or ():
            _axis(selection, option, axis)
    return [*(request.series or ()), *(request.panels or ())]


def _layout(selection: Selection, request: Request, rows: pl.DataFrame, *scales: str) -> Layout:
    used = [*scales, *_taken(selection, request)]
    if twice := [axis for axis in used if used.count(axis) > 1]:
        raise AnalysisError(f"{twice[0]} is used twice. Give it to one of x, y, series and panels.")
    series = [] if request.kind == "heatmap" else request.series
    style = "scheme" if request.kind in ("line", "cdf") else None
    layout = arrange(selection, rows, *scales, series=series, panels=request.panels, style=style)
    return layout.thinned(_MOST_SERIES, _MOST_PANELS)


KINDS: Mapping[str, Callable[[Selection, Request], tuple[str, Chart]]] = {
    kind.__name__: kind for kind in (line, cdf, heatmap, bar)
}
