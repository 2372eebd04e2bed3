"""The paper's Fig. 5."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.layout import optimum_and_own
from analysis.figures.plotting.lines import standard_chart
from analysis.figures.plotting.selection import Selection

PLACE = 4


def chart(selection: Selection) -> Chart | None:
    return standard_chart(selection, "harvested", optimum_and_own(selection, selection.curves))
