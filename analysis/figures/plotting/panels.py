"""Draws one panel into Matplotlib's axes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from analysis.figures.plotting.chart import LEVEL, Line, Look, Numbers, Panel, Scale

NEUTRAL = "#444444"
_NO_VALUE = "#dddddd"
_HATCHES = "", "////", "\\\\\\\\", "....", "xxxx"
_MOST_MARKERS = 25
_MARGIN = 0.04  # between the data and the edge, as a share of the range
_FLATTENED = 0.4  # the share of a common range below which curves lose their shape
_SYMLOG_THRESHOLD = 0.01
_USUAL_MARKER_SIZE = 6  # Matplotlib's default, against which a style's own is measured


def literal(text: str) -> str:
    """A $ in a user's file name is only a $."""
    return text.replace("$", r"\$")


def number(value: float, _: object = None) -> str:
    mantissa, _, exponent = f"{value:g}".replace("-", "−").partition("e")
    if not exponent:
        return mantissa
    factor = {"1": "", "−1": "−"}.get(mantissa, f"{mantissa}×")
    return f"{factor}$10^{{{int(exponent.replace('−', '-'))}}}$"


def handle(look: Look) -> Artist:
    """What stands for `look` in a legend."""
    return Patch(**_brush(look)) if look.block else Line2D([], [], **_pen(look))


def draw_panel(axes: Axes, panel: Panel) -> None:
    for scale, set_scale in (panel.x, axes.set_xscale), (panel.y, axes.set_yscale):
        if scale.kind == "symlog":
            set_scale("symlog", linthresh=_SYMLOG_THRESHOLD, linscale=0.6)
        elif scale.kind == "log":
            set_scale("log")
    lines = _shown(panel)
    for line in lines:
        _draw_line(axes, line)
        for end in line.band or ():
            axes.update_datalim(np.column_stack([line.x, _on(panel.y, end)])[np.isfinite(line.y)])
    if cells := panel.cells:
        low, high = cells.limits
        axes.pcolormesh(cells.x, cells.y, cells.z, vmin=low, vmax=high, edgecolors="face", lw=0.1)
        axes.set_facecolor(_NO_VALUE)
        axes.grid(False)
    if panel.level is not None:
        axes.axhline(panel.level, zorder=1.6, **_pen(replace(LEVEL, thin=True)))
    xs = np.concatenate([list(panel.x.ticks), *(line.x for line in lines)])
    if np.isfinite(xs).any():  # x keeps its range where y has gaps
        axes.update_datalim(np.column_stack([xs, np.ones_like(xs)]), updatey=False)
    if _is_empty(panel):
        axes.text(0.5, 0.5, panel.if_empty, ha="center", color=NEUTRAL, transform=axes.transAxes)
        axes.update_datalim([(1, 1)], updatex=not np.isfinite(xs).any())
    if any(line.look.block for line in lines):
        axes.xaxis.grid(False)
    axes.autoscale_view()
    low, high = axes.get_xlim()
    _finish(
        axes.xaxis, panel.x, *(_widened(low, high) if panel.x.kind == "linear" else (low, high))
    )


def fit_y(panels: Sequence[tuple[Axes, Panel]], opaque: bool) -> None:
    """Give panels of one quantity the same range, then fill their bands up to its edges.

    Panels so far apart that a common range would flatten them all keep their own.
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
            fit_y([each], opaque)
        return
    if scale.kind == "symlog":
        low, high = min(low, -_SYMLOG_THRESHOLD / 4), max(high, _SYMLOG_THRESHOLD)
    elif scale.kind == "log":
        spare = (high / low) ** _MARGIN
        bars = any(line.look.block for _, panel in filled for line in panel.lines)
        low, high = low / (3 if bars else spare), high * spare  # the lowest bar must show too
    else:
        low = 0 if scale.limits[0] == 0 < high else low  # the margin is of the range that shows
        tops = [axes.dataLim.y1 + _MARGIN * (high - low) for axes, _ in filled]
        bottoms = [axes.dataLim.y0 - _MARGIN * (high - low) for axes, _ in filled if low != 0]
        low, high = min([low, *bottoms]), max(high, *tops)  # bars stand on zero
        all_zero = all(axes.dataLim.y1 == 0 for axes, _ in filled)
        low, high = (-0.05, 1.0) if scale.non_negative and all_zero else _widened(low, high)
    for axes, panel in filled:
        _finish(axes.yaxis, scale, low, high)
        for line in _shown(panel):
            _draw_band(axes, line, axes.get_ylim()[0], opaque)


def _finish(axis: Axis, scale: Scale, low: float, high: float) -> None:
    """Give the axis its ticks and its range."""
    given_low, given_high = scale.limits
    low, high = low if given_low is None else given_low, high if given_high is None else given_high
    if low >= high:  # one end was given, and lies beyond all data
        low, high = (
            (low, low + abs(low) + 1) if given_high is None else (high - abs(high) / 2, high)
        )
    decades = math.log10(high / low) if scale.kind == "log" else 0
    if scale.ticks:
        axis.set_ticks(list(scale.ticks), [literal(text) for text in scale.ticks.values()])
    else:
        if scale.kind != "symlog" and decades < 0.7:
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        elif scale.kind == "log":
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,), numticks=7))
        axis.set_major_formatter(FuncFormatter(number))
    if scale.kind != "linear":
        axis.set_minor_locator(NullLocator())
    axis.axes.set(**{f"{axis.axis_name}lim": (low, high)})  # type: ignore[attr-defined]


def _shown(panel: Panel) -> list[Line]:
    return [replace(line, x=_on(panel.x, line.x), y=_on(panel.y, line.y)) for line in panel.lines]


def _on(scale: Scale, values: Numbers) -> Numbers:
    return np.where(values > 0, values, np.nan) if scale.kind == "log" else values


def _is_empty(panel: Panel) -> bool:
    points = (np.isfinite(line.x) & np.isfinite(line.y) for line in _shown(panel))
    return not panel.cells and not any(drawn.any() for drawn in points)


def _draw_line(axes: Axes, line: Line) -> None:
    label = literal(line.label) or None
    if line.look.block:
        axes.bar(line.x, line.y, line.width, label=label, **_brush(line.look))
    elif line.steps:
        every = np.unique(np.searchsorted(line.y, np.linspace(0.1, 0.9, 5))[: len(line.y)])
        pen = _pen(line.look) | {"markevery": every.clip(max=max(len(line.y) - 1, 0)).tolist()}
        axes.plot(line.x, line.y, drawstyle="steps-post", label=label, **pen)
    else:
        crowded = len(line.x) > _MOST_MARKERS and line.look.dash and np.isfinite(line.y).all()
        stride = math.ceil(len(line.x) / _MOST_MARKERS) if crowded else None
        axes.plot(line.x, line.y, markevery=stride, label=label, **_pen(line.look))


def _draw_band(axes: Axes, line: Line, floor: float, opaque: bool) -> None:
    if line.band is None:
        return
    lo, hi = np.maximum(line.band[0], floor), np.maximum(line.band[1], floor)
    if line.look.block:
        axes.vlines(line.x, lo, hi, color="black", linewidth=0.8)
        return
    hi = np.where(np.isfinite(line.y), hi, np.nan)
    known = np.pad(np.isfinite(lo) & np.isfinite(hi), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    colour = _colour(line.look)
    axes.fill_between(line.x, lo, hi, color=_pale(colour, 0.2, opaque), linewidth=0)
    if alone.any():
        pale = _pale(colour, 0.35, opaque)
        axes.vlines(line.x[alone], lo[alone], hi[alone], color=pale, linewidth=3, zorder=1)


def _pale(colour: str, strength: float, opaque: bool) -> tuple[float, float, float, float]:
    red, green, blue = (1 - strength * (1 - c) if opaque else c for c in to_rgb(colour))
    return red, green, blue, 1 if opaque else strength


def _colour(look: Look) -> str:
    return NEUTRAL if look.colour is None else to_hex(f"C{look.colour}")


def _pen(look: Look) -> dict[str, Any]:
    colour = _colour(look)
    return {
        "color": colour,
        "linestyle": look.dash or "none",
        "linewidth": mpl.rcParams["lines.linewidth"] * (0.6 if look.thin else 1),
        "marker": look.marker or "none",
        "markersize": look.size * mpl.rcParams["lines.markersize"] / _USUAL_MARKER_SIZE,
        "markerfacecolor": "none" if look.hollow else colour,
    }


def _brush(look: Look) -> dict[str, Any]:
    hatch = _HATCHES[(look.colour or 0) % len(_HATCHES)]
    return {"facecolor": _colour(look), "edgecolor": "white", "linewidth": 0.4, "hatch": hatch}


def _widened(low: float, high: float) -> tuple[float, float]:
    """A range that does not magnify rounding errors, and whose tick labels stay short."""
    centre = (low + high) / 2
    least = 0.005 * abs(centre) if abs(centre) > 1e-9 else 0.5 * (high - low < 1e-9)
    return min(low, centre - least), max(high, centre + least)
