"""Charts as PNG and PDF, one or two journal columns wide.

Every size is worked out in inches beforehand. That keeps the legend off the data, and spares
Matplotlib its layout passes, so each format costs a single draw.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from analysis.figures.plotting.chart import LEVEL, NEUTRAL, Chart, Line, Look, Panel, Scale

_ONE_COLUMN, _TWO_COLUMNS = 3.5, 7.16
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.57, 0.1, 0.42, 0.08  # around each panel
_TEXT_ROW, _LEGEND_ROW = 0.14, 0.17
_CHARACTER, _LEGEND_KEY = 0.055, 0.42  # widths, at 8 points
_MOST_MARKERS = 25
_SYMLOG_THRESHOLD = 0.01

_STYLE: Any = {
    "axes.grid": True,
    "axes.labelsize": 9,
    "axes.linewidth": 0.6,
    "axes.titlesize": 8,
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with Matplotlib; the first is Times
    "font.size": 8,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "legend.columnspacing": 1.0,
    "legend.frameon": False,
    "legend.handlelength": 2.2,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.0,
    "lines.markeredgewidth": 0.6,
    "pdf.fonttype": 42,  # embedded TrueType: publishers refuse Type 3
    "text.hinting": "none",  # the same widths in pixels as in vectors
    "text.parse_math": False,  # a $ in a user's file name is only a $
    "xtick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.pad": 2,
    "ytick.major.size": 2.5,
    "ytick.major.width": 0.6,
}


def draw(chart: Chart) -> dict[str, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' text in any script
        use_style()
        figure = build(chart)
        figure.savefig(png, format="png", dpi=300 if chart.columns == 1 else 200)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Title": chart.name})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def use_style() -> None:
    """Our style over Matplotlib's defaults; a user's matplotlibrc would upset the sizes."""
    mpl.rcdefaults()
    mpl.rcParams.update(_STYLE)


def build(chart: Chart) -> Figure:
    width = _ONE_COLUMN if chart.columns == 1 else _TWO_COLUMNS
    cell_width = width / chart.columns
    plot_width, plot_height = cell_width - _LEFT - _RIGHT, 2.0 if chart.columns < 3 else 1.75
    titles = [_wrap(panel.title, plot_width, most=3) for panel in chart.panels]
    cell_height = _BELOW + plot_height + _ABOVE + _TEXT_ROW * max(map(len, titles))
    rows = math.ceil(len(chart.panels) / chart.columns)

    notes = [line for note in chart.notes for line in _wrap(note, width - 0.2, most=6)]
    labels = [_shorten(label, width - 0.2 - _LEGEND_KEY) for label, _ in chart.legend]
    legend_columns, legend_rows = _legend_shape(labels, width)
    footer = 0.04 + _TEXT_ROW * len(notes) + _LEGEND_ROW * legend_rows + (0.06 if labels else 0)
    height = footer + rows * cell_height

    figure = Figure(figsize=(width, height))
    drawn = []
    for number, (panel, title) in enumerate(zip(chart.panels, titles, strict=True)):
        row, column = divmod(number, chart.columns)
        left, bottom = column * cell_width + _LEFT, height - (row + 1) * cell_height + _BELOW
        box = left / width, bottom / height, plot_width / width, plot_height / height
        axes = figure.add_axes(box)
        axes.set_title("\n".join(title), linespacing=1.1)
        axes.xaxis.set_label_coords(0.5, -0.21 / plot_height)
        axes.yaxis.set_label_coords(-(_LEFT - 0.19) / plot_width, 0.5)
        _draw_panel(axes, panel)
        drawn.append((axes, panel))
    for scale in {panel.y.label for panel in chart.panels}:
        _fit_y([(axes, panel) for axes, panel in drawn if panel.y.label == scale])
    if labels:
        figure.legend(
            [Line2D([], [], **_pen(look)) for _, look in chart.legend],
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, footer / height),
            borderaxespad=0,
            ncols=legend_columns,
        )
    if notes:
        text = "\n".join(notes)
        figure.text(0.1 / width, 0.04 / height, text, color=NEUTRAL, va="bottom", linespacing=1.1)
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> None:
    options = {"linthresh": _SYMLOG_THRESHOLD, "linscale": 0.6} if panel.y.kind == "symlog" else {}
    axes.set_xscale(panel.x.kind)
    axes.set_yscale(panel.y.kind, **options)
    _label(axes.xaxis, panel.x)
    _label(axes.yaxis, panel.y)
    for line in panel.lines:
        crowded = len(line.x) > _MOST_MARKERS and line.look.dash and np.isfinite(line.y).all()
        every = math.ceil(len(line.x) / _MOST_MARKERS) if crowded else None
        axes.plot(line.x, line.y, markevery=every, **_pen(line.look))
        for end in line.band or ():
            axes.update_datalim(np.column_stack([line.x, end]))
    if panel.level is not None:
        axes.axhline(panel.level, linewidth=0.6, zorder=1.6, **_pen(LEVEL))
    if _is_empty(panel):
        axes.text(0.5, 0.5, panel.if_empty, ha="center", color=NEUTRAL, transform=axes.transAxes)
        axes.set_yticks([])
    xs = np.concatenate([list(panel.x.ticks), *(line.x for line in panel.lines)])
    if np.isfinite(xs).any():  # x keeps its range where y has gaps
        axes.update_datalim(np.column_stack([xs, np.ones_like(xs)]), updatey=False)
    axes.autoscale_view()
    low, high = axes.get_xlim()
    if panel.x.kind == "linear":
        axes.set_xlim(_widened(low, high))


def _fit_y(panels: Sequence[tuple[Axes, Panel]]) -> None:
    """Give panels of one quantity the same range, then fill their bands up to its edges."""
    filled = [(axes, panel) for axes, panel in panels if not _is_empty(panel)]
    if not filled:
        return
    limits = np.array([axes.get_ylim() for axes, _ in filled])
    low, high = limits[:, 0].min(), limits[:, 1].max()
    scale = filled[0][1].y
    if scale.kind == "symlog":
        low, high = min(low, -_SYMLOG_THRESHOLD / 4), max(high, _SYMLOG_THRESHOLD)
    elif scale.kind == "linear":
        all_zero = all(axes.dataLim.y1 == 0 for axes, _ in filled)
        low, high = (-0.05, 1.0) if scale.non_negative and all_zero else _widened(low, high)
    for axes, panel in filled:
        axes.set_ylim(low, high)
        for line in panel.lines:
            _draw_band(axes, line, low)


def _draw_band(axes: Axes, line: Line, floor: float) -> None:
    if line.band is None:
        return
    lo, hi = np.maximum(line.band[0], floor), line.band[1]
    known = np.pad(np.isfinite(lo) & np.isfinite(hi), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    colour = line.look.colour
    axes.fill_between(line.x, lo, hi, color=colour, alpha=0.2, linewidth=0)
    if alone.any():
        axes.vlines(line.x[alone], lo[alone], hi[alone], color=colour, alpha=0.35, linewidth=3)


def _label(axis: Axis, scale: Scale) -> None:
    axis.set_label_text(scale.label)
    axis.set_minor_locator(NullLocator())
    if scale.ticks:
        axis.set_ticks(list(scale.ticks), list(scale.ticks.values()))
        return
    if scale.kind == "linear":
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    elif scale.kind == "log":
        axis.set_major_locator(LogLocator(numticks=7))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))


def _pen(look: Look) -> dict[str, Any]:
    return {
        "color": look.colour,
        "linestyle": look.dash or "none",
        "marker": look.marker or "none",
        "markersize": look.size,
        "markerfacecolor": "none" if look.hollow else look.colour,
    }


def _is_empty(panel: Panel) -> bool:
    return not any((np.isfinite(line.x) & np.isfinite(line.y)).any() for line in panel.lines)


def _widened(low: float, high: float) -> tuple[float, float]:
    """A range that does not magnify rounding errors, and whose tick labels stay short."""
    centre = (low + high) / 2
    least = 0.005 * abs(centre) if abs(centre) > 1e-9 else 0.5 * (high - low < 1e-9)
    return min(low, centre - least), max(high, centre + least)


def _legend_shape(labels: Sequence[str], width: float) -> tuple[int, int]:
    """The fewest rows in which the entries fit across the figure, as (columns, rows)."""
    widths = np.array([_LEGEND_KEY + _width(label) for label in labels])
    for rows in range(1, len(labels) + 1):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= width:
            return columns, math.ceil(len(labels) / columns)
    return 1, len(labels)


def _wrap(text: str, width: float, most: int) -> list[str]:
    return textwrap.wrap(text, int(width / _CHARACTER), max_lines=most, placeholder=" …")


def _shorten(text: str, width: float) -> str:
    """Cut out the middle: long labels are paths, which differ at their ends."""
    text = " ".join(text.split())
    while _width(text) > width:
        half = len(text) * 4 // 9
        text = f"{text[:half]}…{text[-half:]}"
    return text


def _width(text: str) -> float:
    points, _, _ = text_to_path.get_text_width_height_descent(text, FontProperties(), ismath=False)
    return points / 72
