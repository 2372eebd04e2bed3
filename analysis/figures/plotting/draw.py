"""Draw a chart as a Matplotlib figure or as files, by default one or two journal columns wide.

Matplotlib's constrained layout places the panels, their labels and the legend. This module chooses
the figure's size, and breaks or shortens the texts that would not fit it.
"""

import io
import itertools
import math
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from analysis.errors import AnalysisError
from analysis.figures.plotting import style
from analysis.figures.plotting.chart import Chart, Formatting, letter
from analysis.figures.plotting.panels import NEUTRAL, draw_panels, legend_handle, literal

# All sizes are in inches.
_ONE_COLUMN, _TWO_COLUMNS = 3.5, 7.16
_NARROWEST_PANEL = 1.7
_SMALLEST_PLOT = 0.5
_Y_LABELS = 0.55  # the usual room for a panel's y label and its ticks
_PAD = 0.04
_LEGEND_KEY = 3.8  # a legend's line and spaces, in units of its font size
_NO_DATE: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def draw(
    chart: Chart, formats: Sequence[str], warn: Callable[[str], None] = warnings.warn
) -> dict[str, bytes]:
    """Return the content of a file of the chart in each format. See `build` for the rest."""
    figure, files = build(chart, warn), {}
    with style.applied(figure.settings):
        figure.set_layout_engine(None)  # or else each format would be laid out again
    for kind in formats:
        options: dict[str, Any] = {"metadata": _NO_DATE.get(kind)}
        if kind == "png":
            options["pil_kwargs"] = {"compress_level": 2}
            if figure.get_figwidth() > 1.5 * _ONE_COLUMN and not chart.formatting.mplstyle:
                options["dpi"] = 200
        file = io.BytesIO()
        figure.savefig(file, format=kind, **options)
        files[kind] = file.getvalue()
    return files


def build(chart: Chart, warn: Callable[[str], None] = warnings.warn) -> style.StyledFigure:
    """Return a chart as a Matplotlib figure, which is laid out.

    Args:
        chart: What to draw.
        warn: Receives a warning if the style asks for a font that is not installed.

    Raises:
        AnalysisError: The chart's style or mathematics is wrong, or its size is too small.
    """
    formatting = chart.formatting
    settings = style.settings(formatting.mplstyle, warn)
    width, height = settings.get(
        "figure.figsize", (_ONE_COLUMN if chart.columns == 1 else _TWO_COLUMNS, None)
    )
    width, height = formatting.width_in or width, formatting.height_in or height
    columns = max(min(chart.columns, int(width / _NARROWEST_PANEL)), 1)
    rows = math.ceil(len(chart.panels) / columns)
    with style.applied(settings):
        _check_mathematics(formatting)
        figure = style.StyledFigure(figsize=(width, width))
        figure.settings = settings
        FigureCanvasAgg(figure)  # so that all texts are measured with one renderer
        grid = figure.add_gridspec(rows, columns)
        plots = [figure.add_subplot(grid[index]) for index in range(len(chart.panels))]
        draw_panels(plots, _with_lettered_titles(chart, width / columns - _Y_LABELS))
        if formatting.title:
            figure.suptitle(formatting.title, fontsize=mpl.rcParams["axes.labelsize"])
        notes_height = _add_notes(figure, chart.notes)
        _add_legend(figure, chart, notes_height)
        # A ligature would cost a PDF a second copy of its font. Matplotlib 3.10 sets none.
        for text in figure.findobj(Text) if hasattr(Text, "set_fontfeatures") else ():
            text.set_fontfeatures(["-liga"])
        if not height:
            # The figure grows with its title, legend and notes, so that the panels do not shrink.
            around = [*figure.legends, *figure.texts]
            height = rows * (2.55 if width / columns > 3 else 2.3)
            height += sum(each.get_window_extent().height / figure.dpi + _PAD for each in around)
        figure.set_figheight(height)
        _lay_out(figure, plots, notes_height / height)
    return figure


def _lay_out(figure: Figure, plots: Sequence[Axes], notes_share: float) -> None:
    """Run the constrained layout above the notes, which take a share of the figure's height.

    Raises:
        AnalysisError: No room is left for the curves.
    """
    engine = ConstrainedLayoutEngine(
        w_pad=_PAD, h_pad=_PAD, rect=(0, notes_share, 1, 1 - notes_share)
    )
    figure.set_layout_engine(engine)
    initial = plots[0].get_position().bounds
    with warnings.catch_warnings():
        # If nothing fits, Matplotlib warns and leaves the panels where they were.
        warnings.simplefilter("ignore", UserWarning)
        engine.execute(figure)
        if any(map(_has_touching_ticks, plots)):
            for text in (text for axes in plots for text in axes.get_xticklabels()):
                text.set(rotation=30, ha="right", rotation_mode="anchor")
            engine.execute(figure)
    width, height = plots[0].get_position().size * figure.get_size_inches()
    if plots[0].get_position().bounds == initial or min(width, height) < _SMALLEST_PLOT:
        option = "width_in" if width < _SMALLEST_PLOT <= height else "height_in"
        raise AnalysisError(
            f"The labels and the legend leave no room for the curves. Raise {option}, or keep "
            "fewer curves with AXIS=VALUES."
        )


def _has_touching_ticks(axes: Axes) -> bool:
    """Return whether two neighbouring labels on the x axis touch."""
    low, high = axes.get_xlim()
    shown = (text for text in axes.get_xticklabels() if low <= text.get_position()[0] <= high)
    spans = sorted(tuple(text.get_window_extent().padded(1).intervalx) for text in shown)
    return any(left[1] > right[0] for left, right in itertools.pairwise(spans))


def _with_lettered_titles(chart: Chart, width: float) -> Chart:
    """Return the chart with (a), (b), … before its panels' titles, which are wrapped to a width."""
    panels = []
    for index, panel in enumerate(chart.panels):
        title = f"({letter(index)}) {panel.title}" if len(chart.panels) > 1 else panel.title
        lines = _wrap(title, max(width, 1), "axes.titlesize", most=3)
        panels.append(replace(panel, title="\n".join(lines)))
    return replace(chart, panels=panels)


def _add_legend(figure: Figure, chart: Chart, notes_height: float) -> None:
    """Put the legend between the panels and the notes, in as few rows as fit the figure."""
    if not chart.legend:
        return
    width = figure.get_figwidth()
    font_size = _font("legend.fontsize").get_size_in_points() / 72
    key = _LEGEND_KEY * font_size
    labels = [_shorten(text, width - 0.2 - key, "legend.fontsize") for text, _ in chart.legend]
    widths = [key + _width(text, "legend.fontsize") for text in labels]
    counts = (math.ceil(len(labels) / rows) for rows in range(1, len(labels) + 1))
    fitting = (n for n in counts if sum(map(max, np.array_split(widths, n))) <= width)
    figure.legend(
        [legend_handle(each) for _, each in chart.legend],
        [literal(label) for label in labels],
        loc="outside lower center",
        borderaxespad=(notes_height + _PAD / 2) / font_size,
        ncols=next(fitting, 1),
    )


def _add_notes(figure: Figure, notes: Sequence[str]) -> float:
    """Print the notes at the foot of the figure, and return the height that they take."""
    if not notes:
        return 0
    width = figure.get_figwidth() - 0.2
    lines = "\n".join(line for note in notes for line in _wrap(note, width, "font.size", most=6))
    text = figure.text(0.1, _PAD, literal(lines), color=NEUTRAL, va="bottom", linespacing=1.1)
    text.set_transform(figure.dpi_scale_trans)
    return float(text.get_window_extent().height / figure.dpi + _PAD)


def _check_mathematics(formatting: Formatting) -> None:
    """Raise an `AnalysisError` if Matplotlib cannot typeset one of the user's texts."""
    for text in formatting.title, formatting.xlabel or "", formatting.ylabel or "":
        try:
            if mpl.cbook.is_math_text(text):
                text_to_path.get_text_width_height_descent(text, FontProperties(), ismath=True)
        except ValueError:
            raise AnalysisError(
                f"Matplotlib cannot set the mathematics in “{text}”. Mend what stands between the "
                "$ signs, or write \\$ for the sign itself."
            ) from None


def _wrap(text: str, width: float, size_setting: str, most: int) -> list[str]:
    """Break a text into at most `most` lines. A number stays with its name and its unit."""
    if not text or (whole := _width(text, size_setting)) <= width:
        return [" ".join(text.split())]
    characters = int(width / whole * len(text) * 0.95)
    glued = re.sub(r" (?=[−\d][\d.]* )|(?<=\d) ", "\0", text)
    words = (word.replace("\0", " ") if len(word) > characters else word for word in glued.split())
    lines = textwrap.wrap(" ".join(words), characters, max_lines=most, placeholder=" …")
    return [line.replace("\0", " ") for line in lines]


def _shorten(text: str, width: float, size_setting: str) -> str:
    """Cut the middle out of a text until it fits. Long labels are paths, whose ends differ."""
    text = " ".join(text.split())
    while len(text) > 9 and _width(text, size_setting) > width:
        half = len(text) * 4 // 9
        text = f"{text[:half]}…{text[-half:]}"
    return text


def _font(size_setting: Any) -> FontProperties:
    return FontProperties(size=mpl.rcParams[size_setting])


def _width(text: str, size_setting: str) -> float:
    """Return the width of a text, at the font size that one of Matplotlib's settings gives."""
    points, _, _ = text_to_path.get_text_width_height_descent(text, _font(size_setting), False)
    return points / 72
