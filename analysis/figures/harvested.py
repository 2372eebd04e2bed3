"""The paper's Fig. 5."""

from analysis.figures.plotting.chart import Chart
from analysis.figures.plotting.layout import prefer
from analysis.figures.plotting.sweep import standard_chart
from analysis.statistics.summary import Summary

PLACE = 3
_CAPTION = "Mean harvested power, averaged in watts. An infeasible realization counts as zero."


def chart(summary: Summary) -> Chart:
    rows = prefer(summary.curves, "scheme", "efficiency")
    return standard_chart(summary, "harvested", _CAPTION, rows)
