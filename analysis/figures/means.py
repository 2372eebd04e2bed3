"""The figures that show one measure each: the paper's Figs. 3 to 6, and the gap."""

from functools import partial

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.layout import BASELINES, without_schemes
from analysis.figures.plotting.lines import standard_chart
from analysis.figures.plotting.selection import Selection

PLACE = 1
NEEDS = {
    "gap": "an own scheme, as in 'scheme=[efficiency,FILE.py:NAME]'",
    "splitting": "a receiver other than the ideal one",
}
_OF_ALL_SCHEMES, _WITHOUT_BASELINES = ("efficiency", "gap", "capacity"), ("harvested", "splitting")


def _chart(name: str, selection: Selection) -> Chart | None:
    """Return the chart of the measure called `name`, or None if no row has it."""
    rows = selection.curves
    shown = without_schemes(selection, rows, *BASELINES) if name in _WITHOUT_BASELINES else rows
    return standard_chart(selection, name, shown)


CHARTS = {name: partial(_chart, name) for name in (*_OF_ALL_SCHEMES, *_WITHOUT_BASELINES)}
