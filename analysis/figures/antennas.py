"""Efficiency against the number of antennas."""

from dataclasses import replace

import numpy as np

from analysis.figures.plotting.chart import Chart, Line, Look
from analysis.figures.plotting.layout import arrange, optimum_and_own, varying
from analysis.figures.plotting.lines import View, overview
from analysis.figures.plotting.measures import AS_ZERO, measures
from analysis.figures.plotting.selection import Selection

_CAPTION = (
    "Mean energy efficiency against the number of antennas. Each antenna adds gain, and its radio "
    f"chain consumes the power that the settings give it. A star marks each curve's best. {AS_ZERO}"
)
_BEST = Look(marker="*", size=8, dash="")


def chart(selection: Selection) -> Chart | None:
    rows = optimum_and_own(selection, selection.curves)
    swept = [
        a for a in ("channel.tx_antennas", "channel.rx_antennas") if a in varying(selection, rows)
    ]
    if not swept:
        return None
    layout = arrange(selection, rows, max(swept, key=lambda axis: rows[axis].n_unique()))
    curves = overview(_CAPTION, layout, [View(measures(selection)["efficiency"], companions=_best)])
    return replace(curves, legend=[*curves.legend, ("best number", _BEST)])


def _best(curve: Line, _: object) -> list[Line]:
    if not (curve.y > 0).any():
        return []
    at = [np.nanargmax(curve.y)]
    look = replace(_BEST, colour=curve.look.colour)
    return [Line(look=look, x=curve.x[at], y=curve.y[at])]
