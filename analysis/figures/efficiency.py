"""The paper's Fig. 3."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.sweep import standard_chart
from analysis.statistics.summary import Summary

PLACE = 1
_CAPTION = "Mean energy efficiency. An infeasible realization counts as zero."


def chart(summary: Summary) -> Chart:
    return standard_chart(summary, "efficiency", _CAPTION, summary.curves)
