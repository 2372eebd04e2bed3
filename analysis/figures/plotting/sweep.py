"""Charts of measures along one axis of a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Chart, Line, Look, Panel, Scale
from analysis.figures.plotting.layout import MOST_PANELS, Layout, arrange, default_x, spread
from analysis.figures.plotting.measures import MEASURES, Measure
from analysis.statistics.pairs import HARVEST_MIN
from analysis.statistics.summary import Summary
from analysis.words import axis_label, describe
from pipeline.store.points import Value

_LOG_RANGE = 50  # values that span this factor get a logarithmic axis
_MOST_TICKS = 7
_NULL_IS_LEAST = ("inr_db", HARVEST_MIN)


@dataclass(frozen=True)
class View:
    """One kind of panel."""

    y: Measure
    x: Measure | None = None
    """Plot against this, in place of the axis that the curves run along."""
    keep: pl.Expr | None = None
    level: float | None = None
    if_empty: str = "No feasible realization"


def standard_chart(summary: Summary, name: str, caption: str, rows: pl.DataFrame) -> Chart:
    """The measure called `name`, laid out as suits the sweep."""
    axes = summary.design.axes
    layout = arrange(rows, axes, default_x(rows, axes))
    return overview(summary, name, caption, rows, layout, [View(MEASURES[name])])


def overview(
    summary: Summary,
    name: str,
    caption: str,
    rows: pl.DataFrame,
    layout: Layout,
    views: Sequence[View],
) -> Chart:
    """One figure with as much of `layout` as fits, and a note on the rest."""
    shown = layout.thinned(max(MOST_PANELS // len(views), 1))
    notes = list(summary.notes)
    if shown.curves < layout.curves:
        roles = (shown.series, layout.series), (shown.panels, layout.panels)
        cuts = " and ".join(
            f"{len(part.keys)} of {len(whole.keys):,} values of {' × '.join(whole.axes)}"
            for part, whole in roles
            if len(part.keys) < len(whole.keys)
        )
        y = name if name in MEASURES else "efficiency"
        notes.append(f"Shows {cuts}. For more curves: swipt plot OUT x={layout.x} y={y}")
    return sweep_chart(name, caption, rows, shown, views, notes)


def sweep_chart(
    name: str,
    caption: str,
    rows: pl.DataFrame,
    layout: Layout,
    views: Sequence[View],
    notes: Sequence[str],
) -> Chart:
    """A panel for each view and each panel key of `layout`."""
    scale, positions = _along(rows[layout.x])
    roles = layout.panels, layout.series, layout.styles
    grouping = [axis for role in roles for axis in role.axes]
    ordered = rows.sort(layout.x)
    groups: Mapping[tuple[Value, ...], pl.DataFrame] = (
        ordered.partition_by(grouping, as_dict=True) if grouping else {(): ordered}
    )
    constants = _constants(rows, layout)
    panels = []
    for panel in layout.panels.keys:
        for view in views:
            lines = [
                line
                for style, style_key in reversed(list(enumerate(layout.styles.keys)))
                for series, series_key in enumerate(layout.series.keys)
                if (group := groups.get(panel + series_key + style_key)) is not None
                for line in _lines(group, layout.x, positions, view, layout.look(series, style))
            ]
            panels.append(
                Panel(
                    x=view.x.scale if view.x else scale,
                    y=view.y.scale,
                    lines=lines,
                    title=describe(layout.panels.values(panel) | constants),
                    level=view.level,
                    if_empty=view.if_empty,
                )
            )
    across = len(views) if len(views) > 1 else len(panels)
    return Chart(
        name=name,
        caption=caption,
        panels=panels,
        legend=layout.legend(),
        columns=2 if across == 4 else min(across, 3),
        notes=notes,
    )


def _lines(
    rows: pl.DataFrame, axis: str, positions: Mapping[Value, float], view: View, look: Look
) -> list[Line]:
    """One curve, and apart from it any point whose x is not a number on the scale."""
    if view.keep is not None:
        rows = rows.filter(view.keep)
    apart = np.array([_off_scale(axis, value) for value in rows[axis]], dtype=bool)
    x = view.x.values(rows) if view.x else np.array([positions[value] for value in rows[axis]])
    y, band = view.y.values(rows), view.y.band(rows)
    return [
        Line(look=look, x=x[at], y=y[at], band=band and (band[0][at], band[1][at]))
        for at in (~apart, apart)
        if at.any()
    ]


def _along(column: pl.Series) -> tuple[Scale, dict[Value, float]]:
    """The x scale, and where each value goes. Null and continuous ρ get a tick of their own."""
    axis, values = column.name, column.unique().sort().to_list()
    numbers = [value for value in values if not _off_scale(axis, value)]
    positions: dict[Value, float] = {value: float(value) for value in numbers}
    low, high = (numbers[0], numbers[-1]) if numbers else (1, 1)
    wide = low > 0 and high >= _LOG_RANGE * low and not axis.endswith(("_db", "_dbm"))
    log = axis == "m" or wide
    scale = Scale(label=axis_label(axis), kind="log" if log else "linear")
    apart = [value for value in values if value not in positions]
    if not apart and len(numbers) > 1 and not (log and len(numbers) <= _MOST_TICKS):
        return scale, positions
    ticks = {float(value): f"{value:g}".replace("-", "−") for value in spread(numbers, _MOST_TICKS)}
    for value in apart:
        step = (high - low) / 5 or 1
        if axis in _NULL_IS_LEAST:
            end = low - step
        else:
            end = high * max((high / low) ** 0.2, 2) if log else high + step
        positions[value] = end
        ticks[end] = "none" if value is None else "∞"
    return replace(scale, ticks=ticks), positions


def _off_scale(axis: str, value: Value) -> bool:
    return value is None or (axis == "m" and value == 0)


def _constants(rows: pl.DataFrame, layout: Layout) -> dict[str, Value]:
    """The main axes that have one value, which neither the legend nor x would show."""
    main = [axis for axis in ("scheme", "inr_db", "p_max_dbm") if axis in rows and axis != layout.x]
    return {axis: rows[axis][0] for axis in main if rows[axis].n_unique() == 1}
