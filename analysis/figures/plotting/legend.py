"""Add a chart's legend below its panels or inside one, and keep the curves clear of it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from analysis.figures.plotting.chart import Chart, Scale
from analysis.figures.plotting.panels import legend_handle
from analysis.figures.plotting.text import fit, font, typeset, width_of

Entries = Sequence[tuple[str, Artist]]
"""The text and the line or patch of each entry of a legend."""

_SIZE = "legend.fontsize"
_KEY = 3.8  # an entry's line and spaces, in units of the font size
_CLEARANCE = 3  # between a legend and a curve, in points
_GROWTH = np.arange(1, 21) * 0.05  # the shares by which a y range may grow, in the order tried


def entries_of(chart: Chart) -> Entries:
    """Return the text of each item in a chart's legend, with the line or patch that it shows."""
    return [(text, legend_handle(style)) for text, style in chart.legend]


def add_below_figure(figure: Figure, entries: Entries, above: float) -> None:
    """Put a legend under all panels, `above` inches from the figure's foot."""
    figure.legend(
        **_legend_keywords(entries, figure.get_figwidth()),
        loc="outside lower center",
        borderaxespad=above / _font_inches(),
    )


def add_to_panel(axes: Axes, entries: Entries, place: str, width: float) -> None:
    """Add a legend to a panel that is `width` inches wide.

    `place` is "below", or one of Matplotlib's locations inside the panel.
    """
    if place == "below":
        labels = axes.xaxis.get_tightbbox() or axes.bbox
        drop = (axes.bbox.y0 - labels.y0) / axes.figure.dpi / _font_inches()
        rows = _legend_keywords(entries, width)
        axes.legend(**rows, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=drop)
        return
    keywords = _legend_keywords(entries, width)
    keywords.update(ncols=1, loc=place, labelspacing=0.3)
    axes.legend(**keywords, frameon=True, framealpha=0.8, edgecolor="none", borderpad=0.3)


def make_room(plots: Sequence[Axes], scale: Scale) -> None:
    """Widen the y range until the legend inside the first panel covers no curve, if that helps.

    An end that the user has set stays, and a quantity that is never negative gets no negative
    range. Panels that share the first one's range go on sharing it.
    """
    axes, legend = plots[0], plots[0].get_legend()
    if legend is None or not _covers_a_curve(axes, legend.get_window_extent()):
        return
    before, transform = axes.get_ylim(), axes.yaxis.get_transform()
    sharing = [each for each in plots if each.get_ylim() == before]
    ends = transform.transform(np.array(before))
    for growth in _GROWTH * np.ptp(ends):
        low, high = transform.inverted().transform(ends + growth * np.array([-1, 1]))
        ranges = [(before[0], high)] if scale.limits[1] is None else []
        if scale.limits[0] is None and (low >= 0 or not scale.non_negative):
            ranges.append((low, before[1]))
        for limits in ranges:
            axes.set_ylim(limits)
            if not _covers_a_curve(axes, legend.get_window_extent()):
                for each in sharing:
                    each.set_ylim(limits)
                return
    axes.set_ylim(before)


def _covers_a_curve(axes: Axes, legend: Bbox) -> bool:
    """Return whether a line, a marker or a bar of a panel lies under a legend's box."""
    box = legend.padded(_CLEARANCE * axes.figure.dpi / 72)
    paths: list[Any] = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    return any(
        path.intersects_bbox(box, filled=False) or box.count_contains(path.vertices)
        for path in paths
    ) or any(box.overlaps(bar.get_window_extent()) for bar in axes.patches)


def _legend_keywords(entries: Entries, width: float) -> dict[str, Any]:
    """Return Matplotlib's keywords for a legend with as few rows as fit a width in inches."""
    key = _KEY * _font_inches()
    labels = [fit(text, max(width - 0.2 - key, 0.8), _SIZE) for text, _ in entries]
    widths = [key + width_of(text, _SIZE) for text in labels]
    counts = (math.ceil(len(labels) / rows) for rows in range(1, len(labels) + 1))
    fitting = (n for n in counts if sum(map(max, np.array_split(widths, n))) <= width)
    return {
        "handles": [handle for _, handle in entries],
        "labels": [typeset(label) for label in labels],
        "ncols": next(fitting, 1),
    }


def _font_inches() -> float:
    """Return the size of the legend's font in inches."""
    return font(_SIZE).get_size_in_points() / 72
