"""The files that a run leaves for people, as bytes, by their path relative to OUT."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from analysis.figures import all_charts
from analysis.figures.custom import custom_chart
from analysis.figures.custom.request import Request, plain
from analysis.figures.plotting.chart import Chart, letter
from analysis.figures.plotting.selection import Selection
from analysis.figures.replay import replay_chart
from analysis.report.export import export, to_csv
from analysis.report.page import Exhibit, Page
from analysis.statistics.design import SPLITTING
from analysis.statistics.summary import Summary

REPORT = "report.html"
TABLES = "curves.csv", "curves.parquet", "differences.csv"
FORMATS = "png", "pdf"
Order = tuple[Chart, Sequence[str]]


def preload() -> None:
    """Import the slow libraries now, for a caller that has idle time before `render`."""
    for module in ("analysis.figures.plotting.draw", "jinja2"):
        importlib.import_module(module)


def render(summary: Summary) -> dict[str, bytes]:
    """The tables, every figure that the data supports, and the report."""
    charts = all_charts(Selection.of(summary))
    figures = draw_all({name: (chart, FORMATS) for name, chart in charts.items()})
    exhibits = [Exhibit(name, chart.caption, chart.columns > 1) for name, chart in charts.items()]
    return {**tables(summary), **figures, REPORT: Page(summary).html(exhibits, figures)}


def custom_figure(
    summary: Summary,
    x: str | None = None,
    y: str | None = None,
    series: str | Sequence[str] | None = None,
    panels: str | Sequence[str] | None = None,
) -> dict[str, bytes]:
    """`y`, a column of the curves or a figure's name, against the numeric axis `x`.

    `series` and `panels` name axes, several with commas or as a list.
    """
    request = Request(plain({"x": x, "y": y, "series": series, "panels": panels}))
    return draw_all(orders(*custom_chart({"": summary}, request), request))


def replay_figure(
    title: str,
    gain: ArrayLike,
    power_w: ArrayLike,
    rho: ArrayLike,
    objective: ArrayLike,
    best_rho: float,
    objective_label: str,
    receiver: str = SPLITTING,
    modes: bool = False,
) -> dict[str, bytes]:
    """One realization as "png" and "pdf": its powers over its gains, and `objective` against ρ.

    `objective` is NaN where ρ is infeasible, and `best_rho` if every ρ is. With `modes`, the gains
    are those of several antennas' modes, and not of subcarriers.
    """
    chart = replay_chart(
        title, gain, power_w, rho, objective, best_rho, objective_label, receiver, modes
    )
    from analysis.figures.plotting.draw import draw

    return draw(chart, FORMATS)


def tables(summary: Summary) -> dict[str, bytes]:
    contents = export(summary, ".csv"), export(summary, ".parquet"), to_csv(summary.differences)
    return dict(zip(TABLES, contents, strict=True))


def orders(name: str, chart: Chart, request: Request) -> dict[str, Order]:
    """What to draw for a request, by the name of its files."""
    alone = {
        f"{name}_{letter(number)}": replace(chart, panels=[panel], columns=1)
        for number, panel in enumerate(chart.panels if request.split else ())
    }
    return {stem: (each, request.formats) for stem, each in {name: chart, **alone}.items()}


def draw_all(named: Mapping[str, Order]) -> dict[str, bytes]:
    from analysis.figures.plotting.draw import draw

    return {figure_path(n, k): c for n, order in named.items() for k, c in draw(*order).items()}


def figure_path(name: str, kind: str) -> str:
    return f"figures/{name}.{kind}"
