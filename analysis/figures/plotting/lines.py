"""Make line charts, which show measures along one axis of a sweep."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analysis.figures.plotting.bounds import bound_notes
from analysis.figures.plotting.chart import Chart, Curve, CurveStyle, Panel, Scale
from analysis.figures.plotting.layout import (
    MOST_PANELS,
    MOST_SERIES,
    CurveRows,
    Layout,
    axis_group,
)
from analysis.figures.plotting.measures import PlottedMeasure
from analysis.figures.plotting.selection import Selection
from analysis.mathematics import has_formula, wrapped
from analysis.statistics import HARVEST_MIN
from analysis.words import ANTENNAS, unit_of
from pipeline.sequences import evenly_spaced
from pipeline.store import Value

_LOG_RANGE = 50  # values that span this factor get a logarithmic axis
_MOST_TICKS = 7
_LONGEST_TICK = 24  # characters; long names are paths, which differ at their ends
_NULL_IS_LEAST = ("inr_db", HARVEST_MIN)


@dataclass(frozen=True)
class PanelSpec:
    """A spec says what one kind of panel shows, such as efficiency against the swept axis.

    If the layout gives panels to an axis, the chart has such a panel for each of its values.
    """

    y: PlottedMeasure
    x: PlottedMeasure | None = None
    """The measure on x, in place of the axis that the curves run along."""
    keep: pl.Expr | None = None
    """Selects the rows to draw."""
    level: float | None = None
    """A value of y to mark with a horizontal line."""
    extra_lines: Callable[[Curve, pl.DataFrame], list[Curve]] = lambda line, rows: []
    """Returns further lines to draw with a curve, from that curve and all its rows."""
    if_empty: str = ""
    """The text in a panel that has nothing to show. By default, the panel gives the reason."""


def overview_chart(
    caption: str, layout: Layout, specs: Sequence[PanelSpec], *legend_items: tuple[str, CurveStyle]
) -> Chart:
    """Return a line chart of a layout, cut down to as many curves and panels as stay readable.

    Args:
        caption: The figure's caption.
        layout: The rows, and the place of each axis.
        specs: What each kind of panel shows.
        legend_items: Further items of the legend, each with its text and its style.
    """
    chart = line_chart(caption, thinned_for_overview(layout, len(specs)), specs)
    return replace(chart, legend=[*chart.legend, *legend_items])


def thinned_for_overview(layout: Layout, specs: int) -> Layout:
    """Return the layout cut down to as many series and panels as fit one figure.

    `specs` is the number of panels that each key of `layout.panels` gets.
    """
    series = 2 * MOST_SERIES if "scheme" in layout.series.axes else MOST_SERIES
    return layout.thinned(series, max(MOST_PANELS // specs, 2))


def line_chart(caption: str, layout: Layout, specs: Sequence[PanelSpec]) -> Chart:
    """Return a chart with one panel for each spec and each panel key of `layout`."""
    (axis,) = layout.along
    scale, places = axis_scale(layout.selection, layout.rows, axis)
    panels = [
        Panel(
            x=spec.x.scale if spec.x else scale,
            y=spec.y.scale,
            lines=[line for curve in curves for line in _drawn_curves(curve, axis, places, spec)],
            title=title,
            level=spec.level,
            if_empty=spec.if_empty or _why_empty(curves),
        )
        for title, curves in layout.titled_curves()
        for spec in specs
    ]
    notes = [*layout.notes, *bound_notes(layout.rows, [spec.y.column for spec in specs])]
    return replace(layout, notes=notes).chart(caption, panels, len(specs))


def _why_empty(curves: Sequence[CurveRows]) -> str:
    """Return what a panel says if none of its curves has a point that its scales can show."""
    if not curves:
        return "No rows yet"
    if any("feasible" in curve.rows and (curve.rows["feasible"] > 0).any() for curve in curves):
        return "Zero throughout,\nwhich this scale cannot show"
    return "No feasible realization"


def axis_scale(
    selection: Selection, rows: pl.DataFrame, axis: str
) -> tuple[Scale, dict[Value, float]]:
    """Return the scale of an axis, and the position of each value on it.

    Null and m = 0 are not numbers on the scale, so each gets a separate tick at one end.
    """
    if not rows[axis].dtype.is_numeric():
        return categorical_scale(selection, rows, axis)
    values = rows[axis].unique().sort().to_list()
    label, unit = selection.labeller.title(axis, selection.axes[axis])
    places: dict[Value, float] = {v: v / unit for v in values if not _is_off_scale(axis, v)}
    numbers = list(places.values())
    low, high = (numbers[0], numbers[-1]) if numbers else (1, 1)
    doubling = len(numbers) > 3 and low > 0 and np.allclose(np.diff(np.log2(numbers)), 1)
    wide = low > 0 and (high >= _LOG_RANGE * low or doubling)
    in_decibels = unit_of(axis).startswith("dB")
    log = axis == "m" or (wide and not in_decibels)
    scale = Scale(label=label, kind="log" if log else "linear", in_decibels=in_decibels)
    off_scale = [value for value in values if value not in places]
    is_few_integers = rows[axis].dtype.is_integer() and high - low < _MOST_TICKS
    if not (
        off_scale
        or is_few_integers
        or len(numbers) == 1
        or (log and len(numbers) <= _MOST_TICKS + 2)
    ):
        return scale, places
    ticks = {x: f"{x:g}".replace("-", "−") for x in evenly_spaced(numbers, _MOST_TICKS + 2 * log)}
    for value in off_scale:
        step = (high - low) / 5 or 1
        if axis in _NULL_IS_LEAST:
            end = low - step
        else:
            end = high * max((high / low) ** 0.2, 2) if log else high + step
        places[value] = end
        ticks[end] = "∞" if value == 0 else "all" if axis in ANTENNAS else "none"
    return replace(scale, ticks=ticks), places


def categorical_scale(
    selection: Selection, rows: pl.DataFrame, axis: str
) -> tuple[Scale, dict[Value, float]]:
    """Return a scale with one evenly spaced tick for each value, and their positions."""
    values = [key[axis] for key in axis_group(selection, rows, [axis]).keys]
    places = {value: float(place) for place, value in enumerate(values)}
    names = {place: selection.labeller.tick(axis, value) for value, place in places.items()}
    ticks = {x: _tick_text(name, is_name=axis == "scheme") for x, name in names.items()}
    label, _ = selection.labeller.title(axis)
    return Scale(
        label=label, ticks=ticks, limits=(-0.5, len(values) - 0.5), categorical=True
    ), places


def _tick_text(text: str, is_name: bool) -> str:
    """Return a tick's text broken into short lines. A long path is cut to its end instead."""
    if is_name or has_formula(text) or max(map(len, text.split()), default=0) <= _LONGEST_TICK:
        return "\n".join(wrapped(text, _LONGEST_TICK, most=4, cut=True))
    return f"…{text[-_LONGEST_TICK:]}"


def _drawn_curves(
    curve: CurveRows, axis: str, places: Mapping[Value, float], spec: PanelSpec
) -> Iterator[Curve]:
    """Yield what is drawn for one curve: its line, and the spec's extra lines.

    Points whose x is not a number on the scale, such as m = 0, become a separate curve, so that no
    line joins them to the others.
    """
    rows = curve.rows if spec.keep is None else curve.rows.filter(spec.keep)
    if not rows[axis].dtype.is_numeric():
        rows = rows[np.argsort([places[value] for value in rows[axis]])]
    off_scale = np.array([_is_off_scale(axis, value) for value in rows[axis]], dtype=bool)
    x = spec.x.values(rows) if spec.x else np.array([places[value] for value in rows[axis]])
    y, band, bound = spec.y.values(rows), spec.y.band(rows), spec.y.bound(rows)
    for at in [np.ones_like(off_scale)] if spec.x else [~off_scale, off_scale]:
        if at.any():
            ends = band and (band[0][at], band[1][at])
            line = Curve(style=curve.style, x=x[at], y=y[at], band=ends, label=curve.label)
            line = line if bound is None else replace(line, bound=bound[at])
            yield from (line, *spec.extra_lines(line, curve.rows))


def _is_off_scale(axis: str, value: Value) -> bool:
    """Return whether a value has no place on a numeric scale: null, or m = 0 for continuous ρ."""
    return value is None or (axis == "m" and value == 0)
