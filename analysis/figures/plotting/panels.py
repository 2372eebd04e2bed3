"""Draw the panels of a chart into Matplotlib axes that the caller provides."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from analysis.figures.plotting.chart import LEVEL, Chart, Curve, CurveStyle, Numbers, Panel, Scale
from analysis.figures.plotting.text import typeset

NEUTRAL = "#444444"
_NO_VALUE = "#dddddd"
_HATCHES = "", "////", "\\\\\\\\", "....", "xxxx"
_MOST_MARKERS = 25
_MARGIN = 0.04  # between the data and the edge, as a share of the range
_FLATTENED = 0.4  # curves that fill less than this share of a range lose their shape
_WIDE_INTERVAL = 1.5  # wide intervals stretch a linear scale to at most this times its values
_USUAL_MARKER_SIZE = 6  # Matplotlib's default, against which a style's own is measured


def _tick_label(value: float, _: object = None) -> str:
    """Return a tick's label, with a true minus sign and any power of ten as a superscript."""
    mantissa, _, exponent = f"{value:g}".replace("-", "−").partition("e")
    if not exponent:
        return mantissa
    factor = {"1": "", "−1": "−"}.get(mantissa, f"{mantissa}×")
    return f"{factor}$10^{{{int(exponent.replace('−', '-'))}}}$"


def legend_handle(style: CurveStyle) -> Artist:
    """Return the line or patch that stands for a style in a legend."""
    return (
        Patch(**_bar_properties(style)) if style.bars else Line2D([], [], **_line_properties(style))
    )


def draw_panels(plots: Sequence[Axes], chart: Chart) -> None:
    """Draw each panel of a chart, with its title and labels, into the axes given for it."""
    drawn, given = list(zip(plots, chart.panels, strict=True)), chart.formatting
    for axes, panel in drawn:
        _draw_panel(axes, panel)
        axes.set_title(typeset(panel.title), linespacing=1.1)
        axes.set_xlabel(typeset(panel.x.label) if given.xlabel is None else given.xlabel)
        axes.set_ylabel(typeset(panel.y.label) if given.ylabel is None else given.ylabel)
    for label in {panel.y.label for panel in chart.panels}:
        _share_y_range([(axes, panel) for axes, panel in drawn if panel.y.label == label])
    if heat_map := chart.panels[0].heat_map:
        plots[0].figure.colorbar(
            plots[0].collections[-1],
            ax=list(plots),
            label=typeset(heat_map.label),
            ticks=MaxNLocator(6, steps=[1, 2, 5, 10]),
            format=FuncFormatter(_tick_label),
            pad=0.02,
        )


def _draw_panel(axes: Axes, panel: Panel) -> None:
    """Draw a panel's curves or heat map, and set the range and ticks of its x axis.

    `_share_y_range` later sets the y axis, and draws the intervals.
    """
    for scale, set_scale in (panel.x, axes.set_xscale), (panel.y, axes.set_yscale):
        if scale.kind == "symlog":
            set_scale("symlog", linthresh=scale.linear_below, linscale=0.6)
        elif scale.kind == "log":
            set_scale("log")
    lines = _visible_curves(panel)
    largest = max((np.nan_to_num(line.y).max(initial=0) for line in lines), default=0)
    is_cut = panel.y.wide_intervals and panel.y.kind == "linear" and largest > 0
    for line in lines:
        _draw_line(axes, line)
        for end in line.band or ():
            reach = np.minimum(end, _WIDE_INTERVAL * largest) if is_cut else _visible(panel.y, end)
            axes.update_datalim(np.column_stack([line.x, reach])[np.isfinite(line.y)])
        if line.bound is not None:
            shade: dict[str, Any] = {"color": _colour(line.style), "alpha": 0.5, "linewidth": 0}
            axes.fill_between(line.x, line.y, _visible(panel.y, line.bound), **shade)
    if cells := panel.heat_map:
        low, high = cells.limits
        axes.pcolormesh(cells.x, cells.y, cells.z, vmin=low, vmax=high, edgecolors="face", lw=0.1)
        axes.set_facecolor(_NO_VALUE)
        axes.grid(False)
    if panel.level is not None:
        axes.axhline(panel.level, zorder=1.6, **_line_properties(replace(LEVEL, thin=True)))
    xs = np.concatenate([list(panel.x.ticks), *(line.x for line in lines)])
    if np.isfinite(xs).any():  # x keeps its range where y has gaps
        axes.update_datalim(np.column_stack([xs, np.ones_like(xs)]), updatey=False)
    if _is_empty(panel):
        axes.text(0.5, 0.5, panel.if_empty, ha="center", color=NEUTRAL, transform=axes.transAxes)
        axes.update_datalim([(1, 1)], updatex=not np.isfinite(xs).any())
    if any(line.style.bars for line in lines):
        axes.xaxis.grid(False)
    axes.autoscale()  # a user's axes may have limits from what was drawn there before
    low, high = axes.get_xlim()
    _set_range_and_ticks(
        axes.xaxis,
        panel.x,
        *(_widened(low, high, panel.x) if panel.x.kind == "linear" else (low, high)),
    )


def _share_y_range(panels: Sequence[tuple[Axes, Panel]]) -> None:
    """Give panels of one quantity the same y range, and then draw their bands.

    Bands come last because some reach to the edge of the range. Panels so far apart that a common
    range would flatten them all keep separate ranges.
    """
    filled = [(axes, panel) for axes, panel in panels if not _is_empty(panel)]
    for axes, panel in panels:
        if _is_empty(panel):
            axes.yaxis.set_major_locator(NullLocator())
            axes.yaxis.set_minor_locator(NullLocator())
    if not filled:
        return
    limits = np.array([axes.get_ylim() for axes, _ in filled])
    low, high = limits[:, 0].min(), limits[:, 1].max()
    scale = filled[0][1].y
    if scale.kind == "linear" and np.ptp(limits, axis=1).max() < _FLATTENED * (high - low):
        for each in filled:
            _share_y_range([each])
        return
    if scale.kind == "symlog":
        low, high = min(low, -scale.linear_below / 4), max(high, scale.linear_below)
    elif scale.kind == "log":
        spare = (high / low) ** _MARGIN
        bars = any(line.style.bars for _, panel in filled for line in panel.lines)
        low, high = low / (3 if bars else spare), high * spare  # the lowest bar must show too
    else:
        low = 0 if scale.limits[0] == 0 < high else low  # the margin is of the range that shows
        tops = [axes.dataLim.y1 + _MARGIN * (high - low) for axes, _ in filled]
        bottoms = [axes.dataLim.y0 - _MARGIN * (high - low) for axes, _ in filled if low != 0]
        low, high = min([low, *bottoms]), max(high, *tops)  # bars stand on zero
        all_zero = all(np.abs(axes.dataLim.intervaly).max() <= scale.rounding for axes, _ in filled)
        low, high = (-0.05, 1.0) if scale.non_negative and all_zero else _widened(low, high, scale)
    for axes, panel in filled:
        _set_range_and_ticks(axes.yaxis, scale, low, high)
        for line in _visible_curves(panel):
            _draw_band(axes, line, axes.get_ylim()[0], scale.wide_intervals)


def _set_range_and_ticks(axis: Axis, scale: Scale, low: float, high: float) -> None:
    """Give an axis its ticks and its range. Limits in the scale win over `low` and `high`."""
    given_low, given_high = scale.limits
    low, high = low if given_low is None else given_low, high if given_high is None else given_high
    if low >= high:  # one end was given, and lies beyond all data
        low, high = (
            (low, low + abs(low) + 1) if given_high is None else (high - abs(high) / 2, high)
        )
    decades = math.log10(high / low) if scale.kind == "log" else 0
    if scale.ticks:
        axis.set_ticks(list(scale.ticks), [typeset(text) for text in scale.ticks.values()])
    else:
        if scale.kind != "symlog" and decades < 0.7:
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        elif scale.kind == "log":
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,), numticks=7))
        else:
            axis.get_major_locator().set_params(numticks=9)  # type: ignore[call-arg]
        axis.set_major_formatter(FuncFormatter(_tick_label))
    if scale.kind != "linear":
        axis.set_minor_locator(NullLocator())
    axis.axes.set(**{f"{axis.axis_name}lim": (low, high)})  # type: ignore[attr-defined]


def _visible_curves(panel: Panel) -> list[Curve]:
    """Return a panel's curves, with NaN for the values that its scales cannot show."""
    return [
        replace(line, x=_visible(panel.x, line.x), y=_visible(panel.y, line.y))
        for line in panel.lines
    ]


def _visible(scale: Scale, values: Numbers) -> Numbers:
    """Return the values, with NaN for those that a logarithmic scale cannot show."""
    return np.where(values > 0, values, np.nan) if scale.kind == "log" else values


def _is_empty(panel: Panel) -> bool:
    """Return whether a panel has nothing to show."""
    points = (np.isfinite(line.x) & np.isfinite(line.y) for line in _visible_curves(panel))
    return not panel.heat_map and not any(drawn.any() for drawn in points)


def _draw_line(axes: Axes, line: Curve) -> None:
    """Draw a curve as bars, steps or a line, with few enough markers to tell them apart."""
    label = typeset(line.label) or None
    if line.style.bars:
        axes.bar(line.x, line.y, line.bar_width, label=label, **_bar_properties(line.style))
    elif line.steps:
        every = np.unique(np.searchsorted(line.y, np.linspace(0.1, 0.9, 5))[: len(line.y)])
        properties = _line_properties(line.style) | {
            "markevery": every.clip(max=max(len(line.y) - 1, 0)).tolist()
        }
        axes.plot(line.x, line.y, drawstyle="steps-post", label=label, **properties)
    else:
        crowded = len(line.x) > _MOST_MARKERS and line.style.dash and np.isfinite(line.y).all()
        stride = math.ceil(len(line.x) / _MOST_MARKERS) if crowded else None
        axes.plot(line.x, line.y, markevery=stride, label=label, **_line_properties(line.style))


def _draw_band(axes: Axes, line: Curve, floor: float, as_bars: bool) -> None:
    """Draw a curve's confidence interval as a shaded band, cut off below at `floor`.

    A point without neighbours gets a vertical bar instead. With `as_bars`, every point does.
    """
    if line.band is None:
        return
    lo, hi = np.maximum(line.band[0], floor), np.maximum(line.band[1], floor)
    if line.style.bars:
        axes.vlines(line.x, lo, hi, color="black", linewidth=0.8)
        return
    hi = np.where(np.isfinite(line.y), hi, np.nan)
    colour = _colour(line.style)
    if as_bars:
        axes.vlines(line.x, lo, hi, color=colour, alpha=0.5, linewidth=0.6, zorder=1)
        return
    known = np.pad(np.isfinite(lo) & np.isfinite(hi), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.fill_between(line.x, lo, hi, color=colour, alpha=0.2, linewidth=0)
    if alone.any():
        axes.vlines(line.x[alone], lo[alone], hi[alone], color=colour, alpha=0.35, lw=3, zorder=1)


def _colour(style: CurveStyle) -> str:
    """Return a style's colour as a hex code, from Matplotlib's current colour cycle."""
    return NEUTRAL if style.colour is None else to_hex(f"C{style.colour}")


def _line_properties(style: CurveStyle) -> dict[str, Any]:
    """Return the keywords with which Matplotlib draws a line in this style."""
    colour = _colour(style)
    return {
        "color": colour,
        "linestyle": style.dash or "none",
        "linewidth": mpl.rcParams["lines.linewidth"] * (0.6 if style.thin else 1),
        "marker": style.marker or "none",
        "markersize": style.size * mpl.rcParams["lines.markersize"] / _USUAL_MARKER_SIZE,
        "markerfacecolor": "none" if style.hollow else colour,
    }


def _bar_properties(style: CurveStyle) -> dict[str, Any]:
    """Return the keywords with which Matplotlib draws a bar in this style."""
    hatch = _HATCHES[(style.colour or 0) % len(_HATCHES)]
    return {"facecolor": _colour(style), "edgecolor": "white", "linewidth": 0.4, "hatch": hatch}


def _widened(low: float, high: float, scale: Scale) -> tuple[float, float]:
    """Return the range from `low` to `high`, widened if it would magnify rounding errors."""
    centre = (low + high) / 2
    # The range spans at least 1% of its centre. One that holds only zero gets a width of 1.
    half_width = (
        0.005 * abs(centre) if abs(centre) > scale.rounding else 0.5 * (high - low < scale.rounding)
    )
    return min(low, centre - half_width), max(high, centre + half_width)
