"""The files that a run leaves for people, by their path relative to OUT."""

import importlib
from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from analysis.figures import all_charts
from analysis.figures.custom import custom_charts
from analysis.figures.plotting.chart import Chart
from analysis.figures.replay import replay_chart
from analysis.report.export import export, to_csv
from analysis.statistics.summary import Summary

_SLOW_IMPORTS = (
    "scipy.special",
    "analysis.figures.plotting.draw",
    "analysis.report.page",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
)


def preload() -> None:
    """Import the slow libraries now, for a caller that has idle time before `render`."""
    for module in _SLOW_IMPORTS:
        importlib.import_module(module)


def render(summary: Summary) -> dict[str, bytes]:
    """The tables, every figure that the data supports, and the report."""
    from analysis.report.page import report

    charts = all_charts(summary)
    figures = _figure_files(charts)
    images = [(chart, figures[f"figures/{chart.name}.png"]) for chart in charts]
    return {
        "curves.csv": export(summary, ".csv"),
        "curves.parquet": export(summary, ".parquet"),
        "differences.csv": to_csv(summary.differences),
        **figures,
        "report.html": report(summary, images),
    }


def custom_figure(
    summary: Summary,
    x: str | None = None,
    y: str | None = None,
    series: str | Sequence[str] | None = None,
    panels: str | Sequence[str] | None = None,
) -> dict[str, bytes]:
    """`y`, a column of the curves or a figure's name, against the numeric axis `x`.

    `series` and `panels` name axes, several with commas or as a list. What does not fit into
    figures/Y_vs_X continues in figures/Y_vs_X_2 and so on.
    """
    return _figure_files(custom_charts(summary, x, y, series, panels))


def replay_figure(
    title: str,
    gain: ArrayLike,
    power_w: ArrayLike,
    rho: ArrayLike,
    objective: ArrayLike,
    best_rho: float,
    objective_label: str,
) -> dict[str, bytes]:
    """One realization as "png" and "pdf": its powers over its gains, and `objective` against ρ.

    `objective` is NaN where ρ is infeasible, and `best_rho` if every ρ is.
    """
    return _draw(replay_chart(title, gain, power_w, rho, objective, best_rho, objective_label))


def _figure_files(charts: Iterable[Chart]) -> dict[str, bytes]:
    return {
        f"figures/{chart.name}.{kind}": content
        for chart in charts
        for kind, content in _draw(chart).items()
    }


def _draw(chart: Chart) -> dict[str, bytes]:
    from analysis.figures.plotting.draw import draw

    return draw(chart)
