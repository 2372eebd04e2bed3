"""The figure that a user asks for by naming axes."""

import itertools
from collections.abc import Sequence

from analysis.errors import AnalysisError
from analysis.figures import standard_figures
from analysis.figures.plotting.chart import Chart, Scale
from analysis.figures.plotting.layout import arrange, default_x
from analysis.figures.plotting.measures import MEASURES, Measure
from analysis.figures.plotting.sweep import View, sweep_chart
from analysis.statistics.summary import Summary

Names = str | Sequence[str] | None

MOST_PAGES = 12


def custom_charts(
    summary: Summary, x: str | None, y: str | None, series: Names, panels: Names
) -> list[Chart]:
    rows, axes = summary.curves, summary.design.axes
    y = y or "efficiency"
    if y in standard_figures() and y not in MEASURES:
        return [_fixed_figure(summary, y, rearranged=bool(x or series or panels))]
    measure = _measure(summary, y)
    series, panels = _axes(summary, "series", series), _axes(summary, "panels", panels)
    taken = [*(series or ()), *(panels or ())]
    numeric = [axis for axis in axes if rows[axis].dtype.is_numeric()]
    if x is None:
        x = default_x(rows, axes)
        others = [axis for axis in numeric if axis not in taken]
        if x in taken and others:
            x = max(others, key=lambda axis: rows[axis].n_unique())
    elif x not in numeric:
        raise AnalysisError(
            f"x={x} is not a numeric axis of this sweep. Choose one of {', '.join(numeric)}."
        )
    for axis in taken:
        if [x, *taken].count(axis) > 1:
            raise AnalysisError(f"{axis} is used twice. Give it to one of x, series and panels.")

    layout = arrange(rows, axes, x, series=series, panels=panels)
    pages = list(itertools.islice(layout.pages(), MOST_PAGES + 1))
    charts = []
    for number, page in enumerate(pages[:MOST_PAGES], start=1):
        notes = list(summary.notes)
        if len(pages) > MOST_PAGES:
            notes.append(
                f"Page {number} of the first {MOST_PAGES}, which do not hold all {layout.curves:,} "
                "curves. Put the longest axis on x, or plot from curves.csv."
            )
        elif len(pages) > 1:
            notes.append(f"Page {number} of {len(pages)}.")
        name = f"{y}_vs_{x}" + (f"_{number}" if number > 1 else "")
        charts.append(sweep_chart(name, "", rows, page, [View(measure)], notes))
    return charts


def _fixed_figure(summary: Summary, name: str, rearranged: bool) -> Chart:
    if rearranged:
        raise AnalysisError(
            f"The figure {name} has a fixed layout. Leave out x, series and panels, or choose "
            f"one of y={', '.join(MEASURES)}."
        )
    if chart := standard_figures()[name](summary):
        return chart
    raise AnalysisError(f"This sweep lacks the axes for y={name}. Run `swipt run study={name}`.")


def _measure(summary: Summary, y: str) -> Measure:
    known = {**{measure.column: measure for measure in MEASURES.values()}, **MEASURES}
    if y in known:
        return known[y]
    if y in summary.curves.columns and y not in summary.design.axes:
        return Measure(y, Scale(label=y))
    raise AnalysisError(
        f"y={y} is neither a figure nor a result in the curves. Choose one of "
        f"{', '.join(MEASURES)}, or a column of curves.csv such as realizations."
    )


def _axes(summary: Summary, option: str, names: Names) -> list[str] | None:
    if names is None:
        return None
    if isinstance(names, str):
        names = [name.strip() for name in names.strip("[]").split(",") if name.strip()]
    for name in names:
        if name not in summary.design.axes:
            raise AnalysisError(
                f"{option}={name} is not an axis of this sweep. "
                f"Choose from {', '.join(summary.design.axes)}."
            )
    return list(names)
