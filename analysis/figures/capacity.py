"""The paper's Fig. 4."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.lines import standard_chart
from analysis.figures.plotting.selection import Selection

PLACE = 3


def chart(selection: Selection) -> Chart | None:
    return standard_chart(selection, "capacity", selection.curves)
