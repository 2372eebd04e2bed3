"""The paper's Fig. 6."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.layout import prefer
from analysis.figures.plotting.sweep import standard_chart
from analysis.statistics.summary import Summary

PLACE = 4
_CAPTION = "Mean share of the received power that goes to the harvester, where feasible."


def chart(summary: Summary) -> Chart:
    rows = prefer(summary.curves, "scheme", "efficiency")
    return standard_chart(summary, "splitting", _CAPTION, rows)
