"""Make the kinds of figure that the option `kind` chooses: `line`, `bar`, `cdf` and `heatmap`.

Each function takes the selected data and the user's options, and returns a name for the figure's
files and its chart. It raises `AnalysisError` if the data do not allow what the options ask for.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from analysis.errors import AnalysisError
from analysis.figures import standard_figures
from analysis.figures.custom.options import PlotOptions, did_you_mean
from analysis.figures.plotting import (
    Chart,
    Curve,
    CurveRows,
    HeatMap,
    Layout,
    Numbers,
    Panel,
    PanelSpec,
    PlottedMeasure,
    Scale,
    Selection,
    arrange,
    axis_group,
    axis_scale,
    categorical_scale,
    curve_styles,
    default_x,
    line_chart,
    plotted_measures,
    repeated_across,
    varying,
)
from analysis.statistics import Summary
from analysis.words import RUN, parent_axis
from pipeline.errors import setting
from pipeline.store import Point, Value
from pipeline.wording import counted

_MOST_SERIES, _MOST_PANELS = 40, 24
_MOST_CDFS = 500
_MOST_WHOLE_TICKS = 7
_BAR_GROUP = 0.8  # of the distance between groups


def line(selection: Selection, options: PlotOptions) -> tuple[str, Chart]:
    """Make a line chart of a measure against an axis."""
    name, measure, rows = _requested_measure(selection, options)
    x = checked_axis(selection, "x", options.x) or default_x(
        selection, rows, _series_and_panel_axes(selection, options)
    )
    if not rows[x].dtype.is_numeric() and parent_axis(x) != "scheme":
        numeric = [axis for axis in selection.axes if rows[axis].dtype.is_numeric()]
        raise AnalysisError(
            f"x={x} is not a numeric axis of this sweep. Choose one of {', '.join(numeric)}, or "
            f"add {setting('kind', 'bar')}."
        )
    layout = _layout(selection, options, rows, x)
    return f"{name}_vs_{x}", line_chart(measure.caption, layout, [PanelSpec(measure)])


def bar(selection: Selection, options: PlotOptions) -> tuple[str, Chart]:
    """Make a bar chart of a measure, with a group of bars for each value of an axis."""
    name, measure, rows = _requested_measure(selection, options)
    taken = _series_and_panel_axes(selection, options)
    free = [axis for axis in varying(selection, rows) if axis not in taken]
    names = [axis for axis in free if not rows[axis].dtype.is_numeric()]
    x = checked_axis(selection, "x", options.x) or [*names, *free, "scheme"][0]
    layout = _layout(selection, options, rows, x)
    scale, places = categorical_scale(selection, layout.rows, x)
    panels = [
        Panel(x=scale, y=measure.scale, lines=_bars(layout, curves, places, measure), title=title)
        for title, curves in layout.titled_curves()
    ]
    chart = layout.chart(measure.caption, panels)
    legend = [(label, replace(style, bars=True)) for label, style in chart.legend]
    return f"{name}_by_{x}", replace(chart, legend=legend)


def _bars(
    layout: Layout,
    curves: Sequence[CurveRows],
    places: Mapping[Value, float],
    measure: PlottedMeasure,
) -> list[Curve]:
    """Return one panel's bars. If no legend tells them apart, each value has its own colour."""
    (x,) = layout.along
    by_value = curve_styles(layout.selection, axis_group(layout.selection, layout.rows, [x]))
    groups = {value: [curve for curve in curves if value in curve.rows[x]] for value in places}
    width = _BAR_GROUP / max(map(len, groups.values()), default=1)
    bars = []
    for value, group in groups.items():
        for number, curve in enumerate(group):
            row = curve.rows.filter(pl.col(x).eq_missing(value))
            style = curve.style if len(layout.series.keys) > 1 else by_value[Point.of({x: value})]
            bars.append(
                Curve(
                    style=replace(style, bars=True),
                    x=np.array([places[value] + width * (number - (len(group) - 1) / 2)]),
                    y=measure.values(row),
                    band=measure.band(row),
                    label=curve.label,
                    bar_width=width,
                )
            )
    return bars


def cdf(selection: Selection, options: PlotOptions) -> tuple[str, Chart]:
    """Make a chart of a measure's distribution over the realizations, at each point."""
    name, measure, rows = _requested_measure(selection, options)
    if options.x:
        raise AnalysisError(
            f"kind=cdf has y on its horizontal axis, and no x. Leave it out, or use "
            f"{setting('series', options.x)}."
        )
    if len(rows) > _MOST_CDFS:
        raise AnalysisError(
            f"That would be {len(rows):,} distributions, and a figure holds {_MOST_CDFS}. Keep "
            "fewer with AXIS=VALUES, such as p_max_dbm=30."
        )
    layout = _layout(selection, options, rows)

    def distribution(run: Summary) -> pl.DataFrame:
        # Of overlaid runs, some may lack the measure.
        points = selection.points_of(run, rows)
        if points.is_empty():
            return points.with_columns(value=pl.lit(0.0), share=pl.lit(0.0))
        return run.cdf(measure.column, points)

    steps = selection.table(distribution)
    for axis in repeated_across(selection, layout.panels.axes):
        steps = selection.repeated(steps, axis)
    layout = replace(layout, rows=steps)
    x = replace(measure.scale, kind="linear")
    if options.xscale in (None, "linear"):
        x = replace(x, ticks=_integer_ticks(measure.convert(steps["value"].to_numpy()), x))
    share = Scale(label="Cumulative probability", limits=(-0.03, 1.03))
    panels = [
        Panel(x=x, y=share, lines=[_steps(c, measure) for c in curves], title=title)
        for title, curves in layout.titled_curves()
    ]
    caption = f"The share of realizations at or below each value. {measure.failed_rows}"
    chart = layout.chart(caption, panels)
    if unseen := sum(not len(line.x) for panel in panels for line in panel.lines):
        note = f"Not drawn: {counted(unseen, 'curve')} with no value on this scale."
        chart = replace(chart, notes=[*chart.notes, note])
    return f"{name}_cdf", chart


def _integer_ticks(values: Numbers, scale: Scale) -> dict[float, str]:
    """Return integer ticks if the values are whole numbers in a short range, and else no ticks.

    The ticks go one beyond the values, but not below zero for values that start at zero.
    """
    whole = np.round(values)
    if not len(values) or not np.allclose(values, whole, rtol=0, atol=scale.rounding):
        return {}
    if not np.isfinite(whole).all() or np.ptp(whole) > _MOST_WHOLE_TICKS:
        return {}
    low = int(whole.min()) - (whole.min() > 0)
    return {float(n): str(n).replace("-", "−") for n in range(low, int(whole.max()) + 2)}


def _steps(curve: CurveRows, measure: PlottedMeasure) -> Curve:
    """Return one CDF as a curve of steps.

    Values that the scale cannot show, such as 0 W in dBm, are left out. The curve then starts at
    their share and not at zero.
    """
    x, y = measure.convert(curve.rows["value"].to_numpy()), curve.rows["share"].to_numpy()
    shown = np.isfinite(x)
    start = y[~shown].max(initial=0)
    x, y = np.concatenate([x[shown][:1], x[shown]]), np.append(start, y[shown])
    return Curve(style=curve.style, x=x, y=y[: len(x)], label=curve.label, steps=True)


def heatmap(selection: Selection, options: PlotOptions) -> tuple[str, Chart]:
    """Make a heat map of a measure over two axes."""
    if options.y in plotted_measures(selection):
        raise AnalysisError(
            f"In a heat map x and y are axes. Give the measure as {setting('z', options.y)}."
        )
    if options.series:
        raise AnalysisError("A heat map has no series. Give those axes to panels, or to x or y.")
    name, measure, rows = _requested_measure(selection, options)
    x, y = checked_axis(selection, "x", options.x), checked_axis(selection, "y", options.y)
    taken = _series_and_panel_axes(selection, options)
    x = x or default_x(selection, rows, [*taken, y or ""])
    others = [axis for axis in varying(selection, rows) if axis not in (x, *taken)]
    y = y or max(others, key=lambda axis: rows[axis].n_unique(), default=None)
    if y is None:
        raise AnalysisError(
            f"A heat map needs two axes that vary. Sweep another, or use {setting('kind', 'line')}."
        )
    layout = _layout(selection, options, rows, x, y)
    values = measure.values(layout.rows)
    known = values[np.isfinite(values)]
    limits = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    (x_scale, x_edges, columns), (y_scale, y_edges, lines) = (
        _heat_map_axis(layout, x),
        _heat_map_axis(layout, y),
    )
    panels = []
    for title, curves in layout.titled_curves():
        z = np.full((len(lines), len(columns)), np.nan)
        for curve in curves:
            at = [lines[v] for v in curve.rows[y]], [columns[v] for v in curve.rows[x]]
            z[at] = measure.values(curve.rows)
        cells = HeatMap(x=x_edges, y=y_edges, z=z, label=measure.scale.label, limits=limits)
        panels.append(Panel(x=x_scale, y=y_scale, heat_map=cells, title=title))
    blank = any(panel.heat_map and np.isnan(panel.heat_map.z).any() for panel in panels)
    caption = measure.caption + (" A grey cell has no value on this scale." if blank else "")
    return f"{name}_over_{x}_and_{y}", layout.chart(caption, panels)


def _heat_map_axis(layout: Layout, axis: str) -> tuple[Scale, Numbers, dict[Value, int]]:
    """Return a heat map's scale for an axis, its cells' edges, and the cell index of each value."""
    scale, places = axis_scale(layout.selection, layout.rows, axis)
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


def _requested_measure(
    selection: Selection, options: PlotOptions
) -> tuple[str, PlottedMeasure, pl.DataFrame]:
    """Return the name of the measure that is asked for, how to plot it, and its rows."""
    option = "z" if options.kind == "heatmap" else "y"
    if option == "y" and options.z:
        raise AnalysisError(
            f"z is for {setting('kind', 'heatmap')}. Add that, or give {setting('y', options.z)}."
        )
    name = getattr(options, option) or options.figure or "efficiency"
    return name, *checked_measure(selection, option, name, decibels=options.kind != "bar")


def checked_measure(
    selection: Selection, option: str, name: str, decibels: bool
) -> tuple[PlottedMeasure, pl.DataFrame]:
    """Return the `PlottedMeasure` that an option names, and the rows of the curves that have it.

    Args:
        selection: The data.
        option: The option's name, "y" or "z", for the messages.
        name: The option's value, which is a measure or another column of the curves.
        decibels: Whether a power may be shown in dBm.

    Raises:
        AnalysisError: There is no such measure or column, or no chosen row has it.
    """
    named = plotted_measures(selection, decibels=decibels)
    known = {measure.column: measure for measure in named.values()} | named
    result_columns = [column for column in selection.curves.columns if column not in selection.axes]
    if name == "gap" and (name not in known or known[name].rows(selection.curves).is_empty()):
        raise AnalysisError(
            f"{option}=gap is an own scheme's distance from the proven bound, and none is among "
            "these curves. Run one with 'scheme=[efficiency,FILE.py:NAME]'."
        )
    if name not in known and name not in result_columns:
        raise AnalysisError(
            f"{option}={name} is neither a figure nor a result in the curves."
            f"{did_you_mean(name, named, standard_figures())} Choose one of {', '.join(named)}, "
            "or a column of curves.csv such as realizations."
        )
    measure = known.get(name) or PlottedMeasure(
        name, Scale(label=selection.labeller.title(name)[0])
    )
    rows = measure.rows(selection.curves)
    if rows.is_empty():
        why = "The ideal receiver has no ρ" if measure.column == "rho" else f"No curve has {name}"
        raise AnalysisError(f"{why}, so choose another {option}.")
    return measure, rows


def checked_axis(selection: Selection, option: str, axis: str | None) -> str | None:
    """Return `axis`, the value of an option, after checking that it is None or a swept axis.

    Raises:
        AnalysisError: The sweep has no such axis.
    """
    if axis is None or axis in selection.axes:
        return axis
    overlay = " Name several folders to overlay them." if axis == RUN else ""
    hint = overlay or did_you_mean(axis, selection.axes)
    raise AnalysisError(
        f"{option}={axis} is not an axis of this sweep.{hint} "
        f"Choose from {', '.join(selection.axes)}."
    )


def _series_and_panel_axes(selection: Selection, options: PlotOptions) -> list[str]:
    """Return the axes that `series` and `panels` name, after checking them."""
    for option in "series", "panels":
        for axis in getattr(options, option) or ():
            checked_axis(selection, option, axis)
    return [*(options.series or ()), *(options.panels or ())]


def _layout(selection: Selection, options: PlotOptions, rows: pl.DataFrame, *scales: str) -> Layout:
    """Return the layout that the options ask for.

    `scales` are the axes of the sweep that go on each panel's x, and for a heat map on its y.
    """
    used = [*scales, *_series_and_panel_axes(selection, options)]
    if twice := [axis for axis in used if used.count(axis) > 1]:
        raise AnalysisError(f"{twice[0]} is used twice. Give it to one of x, y, series and panels.")
    series = [] if options.kind == "heatmap" else options.series
    style = "scheme" if options.kind in ("line", "cdf") else None
    panels = options.panels
    if options.kind == "heatmap" and RUN in varying(selection, rows) and RUN not in used:
        panels = [*(panels or ()), RUN]  # in one panel, a run would cover the others
    layout = arrange(selection, rows, *scales, series=series, panels=panels, style=style)
    return layout.thinned(_MOST_SERIES, _MOST_PANELS)


KINDS: Mapping[str, Callable[[Selection, PlotOptions], tuple[str, Chart]]] = {
    "line": line,
    "cdf": cdf,
    "heatmap": heatmap,
    "bar": bar,
}
