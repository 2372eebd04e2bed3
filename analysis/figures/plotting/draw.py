"""Charts as figures and files, by default one or two journal columns wide.

Every size is worked out in inches. That keeps the legend off the data, and spares
Matplotlib its layout passes, so each format costs a single draw.
"""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from analysis.errors import AnalysisError
from analysis.figures.plotting import style
from analysis.figures.plotting.chart import Chart, Dress, letter
from analysis.figures.plotting.panels import NEUTRAL, draw_panel, fit_y, handle, literal, number

_ONE_COLUMN, _TWO_COLUMNS = 3.5, 7.16
_NARROWEST_CELL, _SMALLEST_PLOT = 1.7, 0.5
_EDGE = 0.04
_ROW = 1.26  # the distance between lines of text, over its size
_LEGEND_KEY = 3.8  # in units of the legend's font size, with the space after the label
_NO_DATE: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def draw(chart: Chart, formats: Sequence[str] = ("png", "pdf")) -> dict[str, bytes]:
    """The content of a file in each format."""
    figure, files = build(chart), {}
    for kind in formats:
        options: dict[str, Any] = {"metadata": _NO_DATE.get(kind)}
        if kind == "png":
            options["pil_kwargs"] = {"compress_level": 2}
            if figure.get_figwidth() > 1.5 * _ONE_COLUMN and not chart.dress.style:
                options["dpi"] = 200
        file = io.BytesIO()
        # PostScript has no transparency.
        (build(chart, opaque=True) if kind == "eps" else figure).savefig(
            file, format=kind, **options
        )
        files[kind] = file.getvalue()
    return files


def build(chart: Chart, opaque: bool = False) -> style.StyledFigure:
    settings = style.settings(chart.dress.style)
    with style.applied(settings):
        _check_mathematics(chart.dress)
        figure = style.StyledFigure()
        figure.set_layout_engine("none")
        figure.settings = settings
        drawn = [(figure.add_axes((0, 0, 1, 1)), panel) for panel in chart.panels]
        for axes, panel in drawn:
            draw_panel(axes, panel)
        for quantity in {panel.y.label for panel in chart.panels}:
            fit_y([(axes, panel) for axes, panel in drawn if panel.y.label == quantity], opaque)
        bar = _colour_bar(figure, chart)
        sheet = _Sheet(chart, [axes for axes, _ in drawn], bar, settings.get("figure.figsize"))
        figure.set_size_inches(sheet.width, sheet.height)
        for place, (axes, _) in enumerate(drawn):
            sheet.place(axes, chart, place)
        sheet.surround(figure, chart, bar)
        for text in figure.findobj(Text):  # a ligature would cost a PDF a second copy of its font
            text.set_fontfeatures(["-liga"])
    return figure


class _Sheet:
    """Where everything goes, in inches."""

    def __init__(
        self, chart: Chart, plots: Sequence[Axes], bar: Axes | None, figsize: Sequence[float] | None
    ) -> None:
        dress, panels = chart.dress, chart.panels
        width, height = figsize or (_ONE_COLUMN if chart.columns == 1 else _TWO_COLUMNS, None)
        width, height = dress.width_in or width, dress.height_in or height
        self.columns = max(min(chart.columns, int(width / _NARROWEST_CELL)), 1)
        rows = math.ceil(len(panels) / self.columns)

        label, tick, small = _size("axes.labelsize"), _size("ytick.labelsize"), _size("font.size")
        y_ticks = [width for axes in plots for width in _ticks(axes.yaxis, "ytick.labelsize")]
        left = 0.15 + _ROW * label + max([*y_ticks, 1.5 * tick])
        right = 0.28 + _ROW * label + max([0, *_ticks(bar.yaxis, "ytick.labelsize")]) if bar else 0
        cell_width = (width - right) / self.columns
        plot_width = cell_width - left - 0.1
        rows_of_ticks = [_ticks(axes.xaxis, "xtick.labelsize") or [0] for axes in plots]
        x_ticks = max(map(max, rows_of_ticks))
        self.slanted = any(1.1 * max(row) * len(row) > plot_width for row in rows_of_ticks)
        below = (
            0.12
            + _ROW * (label + _size("xtick.labelsize"))
            + (0.5 * x_ticks if self.slanted else 0)
        )

        letters = [f"({letter(n)}) " * (len(panels) > 1) for n in range(len(panels))]
        titles = [
            _wrap(lead + panel.title, max(plot_width, 1), "axes.titlesize", most=3)
            for lead, panel in zip(letters, panels, strict=True)
        ]
        above = 0.08 + _ROW * _size("axes.titlesize") * max(map(len, titles))
        self.header = (_ROW * label * (dress.title.count("\n") + 1) + 2 * _EDGE) * bool(dress.title)

        self.notes = [line for n in chart.notes for line in _wrap(n, width - 0.2, "font.size", 6)]
        key = _LEGEND_KEY * _size("legend.fontsize")
        room = width - 0.2 - key
        self.labels = [_shorten(text, room, "legend.fontsize") for text, _ in chart.legend]
        entries = [key + _width(text, "legend.fontsize") for text in self.labels]
        self.legend_columns = _legend_columns(entries, width)
        legend_rows = math.ceil(len(self.labels) / self.legend_columns)
        self.footer = _EDGE + _ROW * small * len(self.notes) + 0.06 * bool(self.labels)
        self.footer += 1.53 * _size("legend.fontsize") * legend_rows

        plot_height = 2.0 if cell_width > 3 else 1.75
        if height:
            plot_height = (height - self.header - self.footer) / rows - above - below
        if min(plot_width, plot_height) < _SMALLEST_PLOT:
            option = "width_in" if plot_width < _SMALLEST_PLOT else "height_in"
            raise AnalysisError(
                f"The labels and the legend leave no room for the curves. Raise {option}, or keep "
                "fewer curves with AXIS=VALUES."
            )
        cell_height = below + plot_height + above
        self.width, self.height = width, height or self.header + self.footer + rows * cell_height
        self.cell = cell_width, cell_height  # a panel with its labels
        self.plot = plot_width, plot_height
        self.margins = left, below  # left of a plot and below it
        self.titles = ["\n".join(title) for title in titles]

    def place(self, axes: Axes, chart: Chart, place: int) -> None:
        (plot_width, plot_height), (left, below) = self.plot, self.margins
        (cell_width, cell_height), (row, column) = self.cell, divmod(place, self.columns)
        bottom = self.height - self.header - (row + 1) * cell_height + below
        axes.set_position(self._box(column * cell_width + left, bottom, *self.plot))
        panel, dress, label = chart.panels[place], chart.dress, _ROW * _size("axes.labelsize")
        axes.set_title(literal(self.titles[place]), linespacing=1.1)
        axes.set_xlabel(literal(panel.x.label) if dress.xlabel is None else dress.xlabel)
        axes.set_ylabel(literal(panel.y.label) if dress.ylabel is None else dress.ylabel)
        axes.xaxis.set_label_coords(0.5, -(below - label - 0.05) / plot_height)
        axes.yaxis.set_label_coords(-(left - label - 0.03) / plot_width, 0.5)
        for text in axes.get_xticklabels() if self.slanted else ():
            text.set(rotation=30, ha="right", rotation_mode="anchor")

    def surround(self, figure: style.StyledFigure, chart: Chart, bar: Axes | None) -> None:
        if bar:
            bottom = figure.axes[0].get_position().y0 * self.height
            bar.set_position(self._box(self.columns * self.cell[0], bottom, 0.1, self.plot[1]))
        if chart.dress.title:
            size = mpl.rcParams["axes.labelsize"]
            figure.suptitle(chart.dress.title, y=1 - _EDGE / self.height, fontsize=size)
        if self.labels:
            figure.legend(
                [handle(look) for _, look in chart.legend],
                [literal(label) for label in self.labels],
                loc="upper center",
                bbox_to_anchor=(0.5, self.footer / self.height),
                borderaxespad=0,
                ncols=self.legend_columns,
            )
        if self.notes:
            text, (x, y, *_) = literal("\n".join(self.notes)), self._box(0.1, _EDGE, 0, 0)
            figure.text(x, y, text, color=NEUTRAL, va="bottom", linespacing=1.1)

    def _box(
        self, left: float, bottom: float, width: float, height: float
    ) -> tuple[float, float, float, float]:
        return left / self.width, bottom / self.height, width / self.width, height / self.height


def _colour_bar(figure: style.StyledFigure, chart: Chart) -> Axes | None:
    if not (cells := chart.panels[0].cells):
        return None
    mesh, bar = figure.axes[0].collections[0], figure.add_axes((0, 0, 1, 1))
    bar.grid(False)
    figure.colorbar(
        mesh,
        bar,
        label=cells.label,
        ticks=MaxNLocator(6, steps=[1, 2, 5, 10]),
        format=FuncFormatter(number),
    )
    return bar


def _check_mathematics(dress: Dress) -> None:
    for text in dress.title, dress.xlabel or "", dress.ylabel or "":
        try:
            if mpl.cbook.is_math_text(text):
                text_to_path.get_text_width_height_descent(text, FontProperties(), ismath=True)
        except ValueError:
            raise AnalysisError(
                f"Matplotlib cannot set the mathematics in “{text}”. Mend what stands between the "
                "$ signs, or write \\$ for the sign itself."
            ) from None


def _legend_columns(widths: Sequence[float], width: float) -> int:
    """For the fewest rows in which the entries fit across the figure."""
    for rows in range(1, len(widths)):
        columns = math.ceil(len(widths) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= width:
            return columns
    return 1


def _wrap(text: str, width: float, font: str, most: int) -> list[str]:
    characters = int(width / _width(text, font) * len(text) * 0.95) if text else 1
    whole = text and _width(text, font) <= width
    glued = re.sub(r" (?=[−\d][\d.]* )|(?<=\d) ", "\0", text)  # a number stays with name and unit
    words = (word.replace("\0", " ") if len(word) > characters else word for word in glued.split())
    lines = textwrap.wrap(
        " ".join(words), len(text) if whole else characters, max_lines=most, placeholder=" …"
    )
    return [line.replace("\0", " ") for line in lines]


def _shorten(text: str, width: float, font: str) -> str:
    """Cut out the middle: long labels are paths, which differ at their ends."""
    text = " ".join(text.split())
    while len(text) > 9 and _width(text, font) > width:
        half = len(text) * 4 // 9
        text = f"{text[:half]}…{text[-half:]}"
    return text


def _ticks(axis: Axis, font: str) -> list[float]:
    """The widths of the tick labels that are in view."""
    low, high = axis.get_view_interval()
    places = axis.get_majorticklocs()
    texts = axis.get_major_formatter().format_ticks(list(places))
    plain = (re.sub(r"\$10\^\{(.*)\}\$", r"10\1", text) for text in texts)
    return [_width(text, font) for x, text in zip(places, plain, strict=True) if low <= x <= high]


def _font(setting: Any) -> FontProperties:
    return FontProperties(size=mpl.rcParams[setting])


def _size(setting: str) -> float:
    return _font(setting).get_size_in_points() / 72


def _width(text: str, font: str) -> float:
    points, _, _ = text_to_path.get_text_width_height_descent(text, _font(font), ismath=False)
    return points / 72
