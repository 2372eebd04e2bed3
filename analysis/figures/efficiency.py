"""The paper's Fig. 3."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.lines import standard_chart
from analysis.figures.plotting.selection import Selection

PLACE = 1


def chart(selection: Selection) -> Chart | None:
    return standard_chart(selection, "efficiency", selection.curves)
