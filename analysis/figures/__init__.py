"""One module per figure. Its `chart(summary)` gives None if the sweep lacks the axes it needs."""

from collections.abc import Callable, Mapping

from analysis.figures import (
    baselines,
    capacity,
    convergence,
    efficiency,
    grid,
    harvested,
    rectifier,
    splitting,
    tradeoff,
)
from analysis.figures.plotting.chart import Chart
from analysis.statistics.summary import Summary

FIGURES: Mapping[str, Callable[[Summary], Chart | None]] = {
    "convergence": convergence.chart,
    "efficiency": efficiency.chart,
    "capacity": capacity.chart,
    "harvested": harvested.chart,
    "splitting": splitting.chart,
    "grid": grid.chart,
    "tradeoff": tradeoff.chart,
    "rectifier": rectifier.chart,
    "baselines": baselines.chart,
}


def all_charts(summary: Summary) -> list[Chart]:
    return [chart for make in FIGURES.values() if (chart := make(summary))]
