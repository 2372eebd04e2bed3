"""One measure each: the paper's Figs. 3 to 6, and own schemes' distance from the proven bound."""

from functools import partial

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.layout import optimum_and_own
from analysis.figures.plotting.lines import standard_chart
from analysis.figures.plotting.selection import Selection

PLACE = 1
NEEDS = {
    "gap": "an own scheme, as in 'scheme=[efficiency,FILE.py:NAME]'",
    "splitting": "a receiver other than the ideal one",
}
_OF_ALL_SCHEMES, _OF_THE_OPTIMUM = ("efficiency", "gap", "capacity"), ("harvested", "splitting")


def _chart(name: str, selection: Selection) -> Chart | None:
    rows = selection.curves
    shown = optimum_and_own(selection, rows) if name in _OF_THE_OPTIMUM else rows
    return standard_chart(selection, name, shown)


CHARTS = {name: partial(_chart, name) for name in (*_OF_ALL_SCHEMES, *_OF_THE_OPTIMUM)}
