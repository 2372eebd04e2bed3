"""Charts of measures along one axis of a sweep."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Chart, Line, Panel, Scale
from analysis.figures.plotting.layout import (
    MOST_PANELS,
    MOST_SERIES,
    Layout,
    Trace,
    arrange,
    default_x,
    role_of,
    spread,
)
from analysis.figures.plotting.measures import Measure, measures
from analysis.figures.plotting.selection import Selection
from analysis.statistics.pairs import HARVEST_MIN
from pipeline.store.points import Value

_LOG_RANGE = 50  # values that span this factor get a logarithmic axis
_MOST_TICKS = 7
_LONGEST_TICK = 24  # characters; long names are paths, which differ at their ends
_NULL_IS_LEAST = ("inr_db", HARVEST_MIN)


@dataclass(frozen=True)
class View:
    """One kind of panel."""

    y: Measure
    x: Measure | None = None
    """Plot against this, in place of the axis that the curves run along."""
    keep: pl.Expr | None = None
    level: float | None = None
    companions: Callable[[Line, pl.DataFrame], list[Line]] = lambda line, rows: []
    """What to draw beside a curve, given all its rows."""
    if_empty: str = ""


def standard_chart(selection: Selection, name: str, rows: pl.DataFrame) -> Chart | None:
    """The measure called `name`, laid out as suits the sweep."""
    measure = measures(selection).get(name)
    if measure is None or (rows := measure.rows(rows)).is_empty():
        return None
    layout = arrange(selection, rows, default_x(selection, rows))
    return overview(measure.caption, layout, [View(measure)])


def overview(caption: str, layout: Layout, views: Sequence[View]) -> Chart:
    """One figure with as much of `layout` as fits at a glance."""
    return line_chart(caption, at_a_glance(layout, len(views)), views)


def at_a_glance(layout: Layout, views: int) -> Layout:
    series = 2 * MOST_SERIES if "scheme" in layout.series.axes else MOST_SERIES
    return layout.thinned(series, max(MOST_PANELS // views, 2))


def line_chart(caption: str, layout: Layout, views: Sequence[View]) -> Chart:
    """A panel for each view and each panel key of `layout`."""
    (axis,) = layout.along
    scale, places = along(layout.selection, layout.rows, axis)
    panels = [
        Panel(
            x=view.x.scale if view.x else scale,
            y=view.y.scale,
            lines=[line for curve in curves for line in _lines(curve, axis, places, view)],
            title=title,
            level=view.level,
            if_empty=view.if_empty or why_empty(curves),
        )
        for title, curves in layout.titled_traces()
        for view in views
    ]
    return layout.chart(caption, panels, len(views))


def why_empty(traces: Sequence[Trace]) -> str:
    """What a panel says if none of its curves has a point that its scales can show."""
    if not traces:
        return "No rows yet"
    if any("feasible" in t.rows and (t.rows["feasible"] > 0).any() for t in traces):
        return "Zero throughout,\nwhich this scale cannot show"
    return "No feasible realization"


def along(selection: Selection, rows: pl.DataFrame, axis: str) -> tuple[Scale, dict[Value, float]]:
    """The scale of an axis, and where each value goes. Null and m = 0 get a tick of their own."""
    if not rows[axis].dtype.is_numeric():
        return evenly(selection, rows, axis)
    values = rows[axis].unique().sort().to_list()
    label, unit = selection.words.title(axis, selection.axes[axis])
    places: dict[Value, float] = {v: v / unit for v in values if not _off_scale(axis, v)}
    numbers = list(places.values())
    low, high = (numbers[0], numbers[-1]) if numbers else (1, 1)
    doubling = len(numbers) > 3 and low > 0 and np.allclose(np.diff(np.log2(numbers)), 1)
    wide = low > 0 and (high >= _LOG_RANGE * low or doubling)
    log = axis == "m" or (wide and not axis.endswith(("_db", "_dbm")))
    scale = Scale(label=label, kind="log" if log else "linear")
    apart = [value for value in values if value not in places]
    counts = rows[axis].dtype.is_integer() and high - low < _MOST_TICKS
    if not (apart or counts or len(numbers) == 1 or (log and len(numbers) <= _MOST_TICKS + 2)):
        return scale, places
    ticks = {x: f"{x:g}".replace("-", "−") for x in spread(numbers, _MOST_TICKS + 2 * log)}
    for value in apart:
        step = (high - low) / 5 or 1
        if axis in _NULL_IS_LEAST:
            end = low - step
        else:
            end = high * max((high / low) ** 0.2, 2) if log else high + step
        places[value] = end
        ticks[end] = "∞" if value == 0 else "all" if axis.endswith("_antennas") else "none"
    return replace(scale, ticks=ticks), places


def evenly(selection: Selection, rows: pl.DataFrame, axis: str) -> tuple[Scale, dict[Value, float]]:
    """A scale on which each value has a place of its own, as names need."""
    values = [key[axis] for key in role_of(selection, rows, [axis]).keys]
    places = {value: float(place) for place, value in enumerate(values)}
    names = {place: selection.words.tick(axis, value) for value, place in places.items()}
    ticks = {
        x: t if len(t) <= _LONGEST_TICK else f"…{t[-_LONGEST_TICK:]}" for x, t in names.items()
    }
    label, _ = selection.words.title(axis)
    return Scale(label=label, ticks=ticks, limits=(-0.5, len(values) - 0.5), of_names=True), places


def _lines(curve: Trace, axis: str, places: Mapping[Value, float], view: View) -> Iterator[Line]:
    """One curve, and apart from it any point whose x is not a number on the scale."""
    rows = curve.rows if view.keep is None else curve.rows.filter(view.keep)
    if not rows[axis].dtype.is_numeric():
        rows = rows[np.argsort([places[value] for value in rows[axis]])]
    apart = np.array([_off_scale(axis, value) for value in rows[axis]], dtype=bool)
    x = view.x.values(rows) if view.x else np.array([places[value] for value in rows[axis]])
    y, band = view.y.values(rows), view.y.band(rows)
    for at in [np.ones_like(apart)] if view.x else [~apart, apart]:
        if at.any():
            ends = band and (band[0][at], band[1][at])
            line = Line(look=curve.look, x=x[at], y=y[at], band=ends, label=curve.label)
            yield from (line, *view.companions(line, curve.rows))


def _off_scale(axis: str, value: Value) -> bool:
    return value is None or (axis == "m" and value == 0)
