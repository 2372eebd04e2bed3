"""The figure that a user describes with the options of `swipt plot`."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.figures import all_charts, needs, standard_figures
from analysis.figures.custom.kinds import KINDS
from analysis.figures.custom.request import Limits, Request, chosen_values
from analysis.figures.plotting.chart import Chart, Panel, Scale, ScaleKind
from analysis.figures.plotting.measures import measures
from analysis.figures.plotting.selection import Selection
from analysis.statistics.summary import Summary

_NOT_ON_LOG = " A logarithmic scale leaves out what is zero or less."


def select(runs: Mapping[str, Summary], filters: Mapping[str, object]) -> Selection:
    everything = Selection(runs)
    selection = replace(everything, chosen=chosen_values(everything.axes, filters))
    if selection.curves.is_empty():
        raise AnalysisError(
            f"No point with these values of {', '.join(filters)} has rows. Choose others, or "
            "solve them with `swipt run`."
        )
    return selection


def custom_chart(runs: Mapping[str, Summary], request: Request) -> tuple[str, Chart]:
    """The chart, and the name of its files."""
    selection = select(runs, request.filters)
    of_measure = {"cdf": request.xscale, "heatmap": None}.get(request.kind, request.yscale)
    selection = replace(selection, decibels=of_measure in (None, "linear"))
    wanted = request.figure or request.y or ""
    as_it_stands = request.figure and not request.arranged
    if wanted in standard_figures() and (as_it_stands or wanted not in measures(selection)):
        name, chart = _standard(selection, wanted, request)
        if request.filters or request.restyled or len(runs) > 1:
            name += "_custom"
    else:
        name, chart = KINDS[request.kind](selection, request)
    panels = [_rescaled(panel, request) for panel in chart.panels]
    hidden = any(
        scale.kind == "log" and np.any(values <= 0)
        for panel in panels
        for line in panel.lines
        for scale, values in ((panel.x, line.x), (panel.y, line.y))
    )
    caption = chart.caption + _NOT_ON_LOG * hidden
    if not request.notes:
        caption, chart = " ".join([caption, *chart.notes]), replace(chart, notes=())
    return request.name or name, replace(chart, caption=caption, panels=panels, dress=request.dress)


def _standard(selection: Selection, name: str, request: Request) -> tuple[str, Chart]:
    if chart := standard_figures()[name](selection):
        if request.arranged:
            raise AnalysisError(
                f"The figure {name} has a fixed layout. Leave out kind, x, z, series and panels, "
                "or choose a measure such as y=efficiency."
            )
        return name, chart
    drawn = ", ".join(all_charts(selection))
    raise AnalysisError(f"The figure {name} needs {needs(name)}. These data allow {drawn}.")


def _rescaled(panel: Panel, request: Request) -> Panel:
    x = _scale("x", panel.x, request.xscale, request.xlim)
    return replace(panel, x=x, y=_scale("y", panel.y, request.yscale, request.ylim))


def _scale(name: str, scale: Scale, kind: ScaleKind | None, limits: Limits | None) -> Scale:
    if kind and kind != scale.kind:
        if scale.of_names or (kind == "log" and any(tick <= 0 for tick in scale.ticks)):
            raise AnalysisError(
                f"{name}scale={kind} cannot show every value on {name}. Leave it out."
            )
        if re.search(r"\(dB[^()]*\)$", scale.label):
            raise AnalysisError(f"{scale.label} is logarithmic already. Leave out {name}scale.")
        numbers = {"∞", "none", "all"}.isdisjoint(scale.ticks.values())
        ticks = {} if numbers and scale.kind == "log" else scale.ticks
        scale = replace(scale, kind=kind, ticks=ticks, limits=(None, None))
    if scale.kind == "log" and any(end is not None and end <= 0 for end in limits or ()):
        raise AnalysisError(
            f"{name}lim must be above zero on a logarithmic scale. Raise it, or add "
            f"{name}scale=linear."
        )
    return replace(scale, limits=limits) if limits else scale
