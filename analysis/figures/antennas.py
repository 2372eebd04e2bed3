"""The figure `antennas` shows efficiency against the number of antennas."""

from dataclasses import replace

import numpy as np

from analysis.figures.plotting import (
    AS_ZERO,
    Chart,
    Curve,
    CurveStyle,
    PanelSpec,
    Selection,
    arrange,
    overview_chart,
    plotted_measures,
    varying,
    without_schemes,
)
from analysis.words import ANTENNAS

_CAPTION = (
    "Mean energy efficiency against the number of antennas. Each antenna adds gain, and its radio "
    f"chain consumes the power that the settings give it. A star marks each curve's best. {AS_ZERO}"
)
_BEST = CurveStyle(marker="*", size=8, dash="")


def chart(selection: Selection) -> Chart | None:
    """Return the chart, or None unless a number of antennas is swept."""
    rows = without_schemes(selection, selection.curves, "capacity")
    swept = [axis for axis in ANTENNAS if axis in varying(selection, rows)]
    if not swept:
        return None
    layout = arrange(selection, rows, max(swept, key=lambda axis: rows[axis].n_unique()))
    spec = PanelSpec(plotted_measures(selection)["efficiency"], extra_lines=_star_at_maximum)
    return overview_chart(_CAPTION, layout, [spec], ("best number", _BEST))


def _star_at_maximum(curve: Curve, _: object) -> list[Curve]:
    """Return a star that marks the curve's highest point, or nothing if no point is above zero."""
    if not (curve.y > 0).any():
        return []
    at = [np.nanargmax(curve.y)]
    style = replace(_BEST, colour=curve.style.colour)
    return [Curve(style=style, x=curve.x[at], y=curve.y[at])]
