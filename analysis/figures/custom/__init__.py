"""Make the chart that a user describes with the options of `swipt plot`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.figures import all_charts, requirement, standard_figures
from analysis.figures.custom.kinds import KINDS
from analysis.figures.custom.options import Limits, PlotOptions, chosen_values
from analysis.figures.plotting.chart import Chart, Panel, Scale, ScaleKind
from analysis.figures.plotting.measures import plotted_measures
from analysis.figures.plotting.selection import Selection
from analysis.statistics.summary import Summary
from pipeline.errors import setting

_NOT_ON_LOG = " A logarithmic scale leaves out what is zero or less."


def select(runs: Mapping[str, Summary], filters: Mapping[str, object]) -> Selection:
    """Return the selection of the runs that the filters `AXIS=VALUES` keep.

    Raises:
        AnalysisError: A filter names no axis or no value of it, or the filters keep no row.
    """
    everything = Selection(runs)
    selection = replace(everything, chosen=chosen_values(everything.axes, filters))
    if selection.curves.is_empty():
        raise AnalysisError(
            f"No point with these values of {', '.join(filters)} has rows. Choose others, or "
            "solve them with `swipt run`."
        )
    return selection


def custom_chart(runs: Mapping[str, Summary], options: PlotOptions) -> tuple[str, Chart]:
    """Return the name of a figure's files, and its chart.

    Args:
        runs: The summary of each run, by its name in the legend.
        options: What the user asks for.

    Raises:
        AnalysisError: The data do not allow that figure.
    """
    selection = select(runs, options.filters)
    of_measure = {"cdf": options.xscale, "heatmap": None}.get(options.kind, options.yscale)
    selection = replace(selection, decibels=of_measure in (None, "linear"))
    wanted = options.figure or options.y or ""
    is_as_it_stands = options.figure and not options.sets_layout
    if wanted in standard_figures() and (
        is_as_it_stands or wanted not in plotted_measures(selection)
    ):
        name, chart = _standard(selection, wanted, options)
        if options.filters or options.sets_appearance or len(runs) > 1:
            name += "_custom"
    else:
        name, chart = KINDS[options.kind](selection, options)
    panels = [_rescaled(panel, options) for panel in chart.panels]
    hidden = any(
        scale.kind == "log" and np.any(values <= 0)
        for panel in panels
        for line in panel.lines
        for scale, values in ((panel.x, line.x), (panel.y, line.y))
    )
    caption = chart.caption + _NOT_ON_LOG * hidden
    if not options.notes:
        caption, chart = " ".join([caption, *chart.notes]), replace(chart, notes=())
    return options.name or name, replace(
        chart, caption=caption, panels=panels, formatting=options.formatting
    )


def _standard(selection: Selection, name: str, options: PlotOptions) -> tuple[str, Chart]:
    """Return a standard figure's name and chart, or raise an error that says what it needs."""
    if chart := standard_figures()[name](selection):
        if options.sets_layout:
            raise AnalysisError(
                f"The figure {name} has a fixed layout. Leave out kind, x, z, series and panels, "
                f"or choose a measure such as {setting('y', 'efficiency')}."
            )
        return name, chart
    drawn = ", ".join(all_charts(selection))
    raise AnalysisError(f"The figure {name} needs {requirement(name)}. These data allow {drawn}.")


def _rescaled(panel: Panel, options: PlotOptions) -> Panel:
    """Return a panel with the scales and limits that the user asks for."""
    x = _scale("x", panel.x, options.xscale, options.xlim)
    return replace(panel, x=x, y=_scale("y", panel.y, options.yscale, options.ylim))


def _scale(name: str, scale: Scale, kind: ScaleKind | None, limits: Limits | None) -> Scale:
    """Return the scale `name`, "x" or "y", with another kind and limits, if it can have them."""
    if kind and kind != scale.kind:
        if scale.categorical or (kind == "log" and any(tick <= 0 for tick in scale.ticks)):
            raise AnalysisError(
                f"{name}scale={kind} cannot show every value on {name}. Leave it out."
            )
        if scale.in_decibels:
            raise AnalysisError(f"{scale.label} is logarithmic already. Leave out {name}scale.")
        numbers = {"∞", "none", "all"}.isdisjoint(scale.ticks.values())
        ticks = {} if numbers and scale.kind == "log" else scale.ticks
        scale = replace(scale, kind=kind, ticks=ticks, limits=(None, None))
    if scale.kind == "log" and any(end is not None and end <= 0 for end in limits or ()):
        raise AnalysisError(
            f"{name}lim must be above zero on a logarithmic scale. Raise it, or add "
            f"{setting(f'{name}scale', 'linear')}."
        )
    return replace(scale, limits=limits) if limits else scale
