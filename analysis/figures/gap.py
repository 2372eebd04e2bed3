"""Each own scheme's distance from the proven bound."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.lines import standard_chart
from analysis.figures.plotting.selection import Selection

PLACE = 2
NEEDS = "an own scheme, as in 'scheme=[efficiency,FILE.py:NAME]'"


def chart(selection: Selection) -> Chart | None:
    return standard_chart(selection, "gap", selection.curves)
