"""Make the chart that a user describes with the options of `swipt plot`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.figures import all_charts, requirement, standard_figures
from analysis.figures.custom.kinds import KINDS
from analysis.figures.custom.labels import Labels, values_named
from analysis.figures.custom.options import Limits, PlotOptions, chosen_values, did_you_mean
from analysis.figures.plotting import (
    Chart,
    Panel,
    Scale,
    ScaleKind,
    Selection,
    default_x,
    letter,
    plotted_measures,
    varying,
)
from analysis.statistics import Summary
from pipeline.errors import setting
from pipeline.store import Value, show

_NOT_ON_LOG = " A logarithmic scale leaves out what is zero or less."


def select(runs: Mapping[str, Summary], filters: Mapping[str, object]) -> Selection:
    """Return a `Selection` of the runs that keeps only the rows that pass the filters.

    Args:
        runs: The summary of each run, by its name in the legend.
        filters: The value or values to keep, by axis, as the user gave them in `AXIS=VALUES`.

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


def with_labels(
    selection: Selection, labels: Labels, x: str | None = None, skip_unknown: bool = False
) -> Selection:
    """Return the selection with the user's labels for some values of its axes.

    Args:
        selection: The data.
        labels: Pairs of a key, which is VALUE or AXIS=VALUE, and the text to show for it.
        x: The axis on x. If several axes have a key's value, those that vary and are not `x` are
            preferred, since `x` shows plain numbers.
        skip_unknown: Whether to ignore a key that names no value.

    Raises:
        AnalysisError: A key is a number that several axes have, or it names no value and
            `skip_unknown` is not set.
    """
    texts: dict[tuple[str, Value], str] = {}
    shown = [axis for axis in varying(selection, selection.curves) if axis != x]
    for key, text in labels:
        found = values_named(key, selection.axes)
        if not found and not skip_unknown:
            names = [v for values in selection.axes.values() for v in values if isinstance(v, str)]
            raise AnalysisError(
                f"labels names {key}, which is no value of an axis here.{did_you_mean(key, names)} "
                f"Choose from {', '.join(names[:50])}, or a number of an axis."
            )
        found = [(axis, value) for axis, value in found if axis in shown] or found
        if len(found) > 1 and not all(isinstance(value, str) for _, value in found):
            keys = " or ".join(f'"{axis}={show(value)}"' for axis, value in found)
            raise AnalysisError(f"labels names {key}, which several axes have. Write {keys}.")
        texts |= dict.fromkeys(found, text)
    return replace(selection, texts=texts)


def custom_chart(
    runs: Mapping[str, Summary], options: PlotOptions, is_redrawn: bool = False
) -> tuple[str, Chart]:
    """Return a name for the files of the figure that the options describe, and its chart.

    Args:
        runs: The summary of each run, by its name in the legend.
        options: What the user asks for.
        is_redrawn: Whether the options are stored ones, which may label a scheme that has gone.

    Raises:
        AnalysisError: The data do not allow that figure.
    """
    selection = select(runs, options.filters)
    x = (options.x or default_x(selection, selection.curves)) if options.kind == "line" else None
    selection = with_labels(selection, options.labels, x, skip_unknown=is_redrawn)
    measure_scale = {"cdf": options.xscale, "heatmap": None}.get(options.kind, options.yscale)
    selection = replace(selection, decibels=measure_scale in (None, "linear"))
    wanted = options.figure or options.y or ""
    keeps_standard_layout = options.figure and not options.sets_layout
    if wanted in standard_figures() and (
        keeps_standard_layout or wanted not in plotted_measures(selection)
    ):
        name, chart = _standard_chart(selection, wanted, options)
        if options.filters or options.sets_appearance or len(runs) > 1:
            name += "_custom"
    else:
        name, chart = KINDS[options.kind](selection, options)
    panels = [_rescaled(panel, options) for panel in chart.panels]
    log_hides_values = any(
        scale.kind == "log" and np.any(values <= 0)
        for panel in panels
        for line in panel.lines
        for scale, values in ((panel.x, line.x), (panel.y, line.y))
    )
    caption = chart.caption + (_NOT_ON_LOG if log_hides_values else "")
    if not options.intervals:
        panels = [
            replace(panel, lines=[replace(curve, band=None) for curve in panel.lines])
            for panel in panels
        ]
    if options.formatting.title is not None and len(panels) == 1:
        caption += f" For {panels[0].title}." if panels[0].title else ""
        panels = [replace(panels[0], title="")]
    elif options.formatting.title == "" and options.split:  # the single panels lose their headings
        caption += "".join(
            f" ({letter(n)}) {panel.title}." for n, panel in enumerate(panels) if panel.title
        )
    if not options.notes:
        caption, chart = " ".join([caption, *chart.notes]), replace(chart, notes=())
    return options.name or name, replace(
        chart, caption=caption, panels=panels, formatting=options.formatting
    )


def _standard_chart(selection: Selection, name: str, options: PlotOptions) -> tuple[str, Chart]:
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
    x = _changed_scale("x", panel.x, options.xscale, options.xlim)
    return replace(panel, x=x, y=_changed_scale("y", panel.y, options.yscale, options.ylim))


def _changed_scale(name: str, scale: Scale, kind: ScaleKind | None, limits: Limits | None) -> Scale:
    """Return a scale with the kind and the limits that the user asks for. None changes nothing.

    `name` is "x" or "y", for the messages.

    Raises:
        AnalysisError: The scale cannot have that kind or those limits.
    """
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
