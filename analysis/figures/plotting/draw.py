"""Draw a chart as a Matplotlib figure or as files, by default one or two journal columns wide.

Matplotlib's constrained layout places the panels, their labels and the legend. This module chooses
the figure's size. A chart can also be drawn into a user's own axes.
"""

import io
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from analysis.errors import AnalysisError
from analysis.figures.plotting import legend, style
from analysis.figures.plotting.chart import Chart, Formatting, letter
from analysis.figures.plotting.panels import NEUTRAL, draw_panels
from analysis.figures.plotting.style import ONE_COLUMN, PANEL_HEIGHT, TWO_COLUMNS
from analysis.figures.plotting.text import check_mathematics, typeset, wrap
from pipeline.wording import counted

# All sizes are in inches.
_NARROWEST_PANEL = 1.7
_SMALLEST_PLOT = 0.5
_Y_LABELS = 0.55  # the usual room for a panel's y label and its ticks
_PAD = 0.04
_NO_DATE: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def draw(
    chart: Chart, formats: Sequence[str], warn: Callable[[str], None] = warnings.warn
) -> dict[str, bytes]:
    """Draw a chart, and return the content of its file in each format, by format.

    Args:
        chart: What to draw.
        formats: The formats, such as "pdf" and "png".
        warn: Receives a warning if the style asks for a font that is not installed.

    Raises:
        AnalysisError: The chart's style or mathematics is wrong, or its size is too small.
    """
    figure, files = build(chart, warn), {}
    with style.applied(figure.settings):
        figure.set_layout_engine(None)  # or else each format would be laid out again
    for kind in formats:
        options: dict[str, Any] = {"metadata": _NO_DATE.get(kind)}
        if kind == "png":
            options["pil_kwargs"] = {"compress_level": 2}
            if figure.get_figwidth() > 1.5 * ONE_COLUMN and not chart.formatting.mplstyle:
                options["dpi"] = 200
        file = io.BytesIO()
        figure.savefig(file, format=kind, **options)
        files[kind] = file.getvalue()
    return files


def build(chart: Chart, warn: Callable[[str], None] = warnings.warn) -> style.StyledFigure:
    """Return a chart as a Matplotlib figure, with its size chosen and its layout done.

    Args:
        chart: What to draw.
        warn: Receives a warning if the style asks for a font that is not installed.

    Raises:
        AnalysisError: The chart's style or mathematics is wrong, or its size is too small.
    """
    formatting = chart.formatting
    settings = style.rc_params(formatting.mplstyle, warn)
    width, height = settings.get(
        "figure.figsize", (ONE_COLUMN if chart.columns == 1 else TWO_COLUMNS, None)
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
        panel_width = width / columns - _Y_LABELS
        _draw_titled_panels(plots, chart, panel_width)
        if formatting.title and not _is_heading(chart):
            figure.suptitle(formatting.title, fontsize=mpl.rcParams["axes.labelsize"])
        notes_height = _add_notes(figure, chart.notes)
        place = formatting.legend or "below"
        if chart.legend and place == "below":
            legend.add_below_figure(figure, legend.entries_of(chart), notes_height + _PAD / 2)
        elif chart.legend and place != "none":
            legend.add_to_panel(plots[0], legend.entries_of(chart), place, panel_width)
        # A ligature would cost a PDF a second copy of its font. Matplotlib 3.10 sets none.
        for text in figure.findobj(Text) if hasattr(Text, "set_fontfeatures") else ():
            text.set_fontfeatures(["-liga"])
        if not height:
            # The figure grows with its title, legend and notes, so that the panels do not shrink.
            around = [*figure.legends, *figure.texts]
            height = rows * (PANEL_HEIGHT if width / columns > 3 else 2.3)
            height += sum(each.get_window_extent().height / figure.dpi + _PAD for each in around)
        figure.set_figheight(height)
        _lay_out(figure, plots, notes_height / height)
        legend.make_room(plots, chart.panels[0].y)
    return figure


def draw_into(target: Any, chart: Chart, warn: Callable[[str], None]) -> Figure:
    """Draw a chart into the caller's Matplotlib axes, and return the figure that holds them.

    The fonts stay the caller's, while the curves get swipt's colours and line styles.

    Args:
        target: The Matplotlib axes, or a sequence with one for each panel.
        chart: What to draw.
        warn: Receives the chart's notes, for which the axes have no room.

    Raises:
        AnalysisError: The target does not have one Matplotlib axes for each panel, or the chart's
            mathematics is wrong.
    """
    plots = list(np.ravel(np.array(target, dtype=object)))
    if not plots or not all(isinstance(axes, Axes) for axes in plots):
        raise AnalysisError(
            f"ax takes Matplotlib axes, not a {type(target).__name__}. Make them with "
            "`figure, ax = plt.subplots()`."
        )
    if len(plots) != len(chart.panels):
        raise AnalysisError(
            f"This figure has {counted(len(chart.panels), 'panel')}, and ax has room for "
            f"{len(plots)}. Give a list with axes for each panel, or keep fewer values of an axis, "
            "as with inr_db=0."
        )
    first, figure = plots[0], plots[0].get_figure(root=True)
    width = first.bbox.width / figure.dpi
    earlier = {text: line for line, text in zip(*first.get_legend_handles_labels(), strict=True)}
    place = chart.formatting.legend or "best"  # the user's figure may have no room below
    is_styled = isinstance(figure, style.StyledFigure)
    with style.applied(figure.settings) if is_styled else mpl.rc_context(style.curve_rc_params()):
        _check_mathematics(chart.formatting)
        _draw_titled_panels(plots, chart, width)
        if chart.formatting.title and not _is_heading(chart):
            first.figure.suptitle(chart.formatting.title)
        if chart.legend and place != "none":
            legend.add_to_panel(first, [*earlier.items(), *legend.entries_of(chart)], place, width)
            legend.make_room(plots, chart.panels[0].y)
    _slant_touching_ticks(plots)
    for note in chart.notes:
        warn(note)
    return cast(Figure, figure)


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
        if _slant_touching_ticks(plots):
            engine.execute(figure)
    width, height = plots[0].get_position().size * figure.get_size_inches()
    if plots[0].get_position().bounds == initial or min(width, height) < _SMALLEST_PLOT:
        option = "width_in" if width < _SMALLEST_PLOT <= height else "height_in"
        raise AnalysisError(
            f"The labels and the legend leave no room for the curves. Raise {option}, or keep "
            "fewer curves with AXIS=VALUES."
        )


def _slant_touching_ticks(plots: Sequence[Axes]) -> bool:
    """Slant the labels on all x axes if any two touch, and return whether they did."""
    if not any(map(_has_touching_ticks, plots)):
        return False
    for text in (text for axes in plots for text in axes.get_xticklabels()):
        text.set(rotation=30, ha="right", rotation_mode="anchor")
    return True


def _has_touching_ticks(axes: Axes) -> bool:
    """Return whether two neighbouring labels on the x axis touch."""
    low, high = axes.get_xlim()
    shown = (text for text in axes.get_xticklabels() if low <= text.get_position()[0] <= high)
    spans = sorted(tuple(text.get_window_extent().padded(1).intervalx) for text in shown)
    return any(left[1] > right[0] for left, right in itertools.pairwise(spans))


def _draw_titled_panels(plots: Sequence[Axes], chart: Chart, width: float) -> None:
    """Draw the panels, with (a), (b), … before their titles, which are wrapped to a width."""
    panels = []
    for index, panel in enumerate(chart.panels):
        title = f"({letter(index)}) {panel.title}" if len(chart.panels) > 1 else panel.title
        title = (chart.formatting.title or "") if _is_heading(chart) else title
        lines = (wrap(line, max(width, 1), "axes.titlesize", most=3) for line in title.split("\n"))
        panels.append(replace(panel, title="\n".join(lines)))
    draw_panels(plots, replace(chart, panels=panels))


def _is_heading(chart: Chart) -> bool:
    """Return whether the user's title takes the place of the only panel's heading."""
    return len(chart.panels) == 1 and not chart.panels[0].title


def _add_notes(figure: Figure, notes: Sequence[str]) -> float:
    """Print the notes at the foot of the figure, and return the height that they take."""
    if not notes:
        return 0
    width = figure.get_figwidth() - 0.2
    lines = "\n".join(wrap(note, width, "font.size", most=6) for note in notes)
    text = figure.text(0.1, _PAD, typeset(lines), color=NEUTRAL, va="bottom", linespacing=1.1)
    text.set_transform(figure.dpi_scale_trans)
    return float(text.get_window_extent().height / figure.dpi + _PAD)


def _check_mathematics(formatting: Formatting) -> None:
    """Raise an `AnalysisError` if Matplotlib cannot typeset one of the user's texts."""
    for text in formatting.title, formatting.xlabel, formatting.ylabel:
        check_mathematics(text or "")
    for text in formatting.labels:
        check_mathematics(text, is_name=True)
