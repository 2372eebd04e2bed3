"""The paper's Fig. 6."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.layout import optimum_and_own
from analysis.figures.plotting.lines import standard_chart
from analysis.figures.plotting.selection import Selection

PLACE = 5
NEEDS = "a receiver other than the ideal one"


def chart(selection: Selection) -> Chart | None:
    return standard_chart(selection, "splitting", optimum_and_own(selection, selection.curves))
