"""The paper's Fig. 4."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.sweep import standard_chart
from analysis.statistics.summary import Summary

PLACE = 2
_CAPTION = "Mean capacity. An infeasible realization counts as zero."


def chart(summary: Summary) -> Chart:
    return standard_chart(summary, "capacity", _CAPTION, summary.curves)
