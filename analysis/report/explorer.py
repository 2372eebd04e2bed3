"""Provide the report's interactive explorer with its data, its script and plotly.js."""

import importlib.util
import json
from pathlib import Path
from typing import Any

import numpy as np

from analysis.figures.plotting import (
    COLOURS,
    Numbers,
    PlottedMeasure,
    Selection,
    arrange,
    axis_scale,
    default_x,
    plotted_measures,
    varying,
)

MOST_POINTS = 50_000


def scripts(selection: Selection) -> bytes:
    """Return the HTML script elements of the explorer: its data, plotly.js and explorer.js.

    plotly.js is read from the package plotly without importing that, which would be slow.

    Raises:
        ModuleNotFoundError: The package plotly is not installed.
    """
    plotly = importlib.util.find_spec("plotly")
    if plotly is None or plotly.origin is None:
        raise ModuleNotFoundError("The report needs the package plotly. Install swipt again.")
    library = Path(plotly.origin).with_name("package_data") / "plotly.min.js"
    data = json.dumps(_explorer_data(selection), separators=(",", ":")).replace("<", "\\u003c")
    sources = library.read_bytes(), Path(__file__).with_suffix(".js").read_bytes()
    return b'<script type="application/json" id="explorer-data">%b</script>\n' % data.encode() + (
        b"".join(b"<script>%b</script>\n" % source for source in sources)
    )


def _explorer_data(selection: Selection) -> dict[str, Any]:
    """Return what explorer.js reads: the first view, and a column for each axis and measure."""
    rows = selection.curves
    x = default_x(selection, rows)
    layout = arrange(selection, rows, x)
    axes = list(dict.fromkeys([x, *varying(selection, rows)]))
    compared = [*layout.series.axes, *layout.styles.axes]
    return {
        "x": x,
        "series": "scheme" if "scheme" in compared else next(iter(compared), None),
        "colours": COLOURS,
        "notes": selection.notes_on(rows),
        "axes": [_axis_data(selection, axis) for axis in axes],
        "measures": [
            _measure_data(selection, *named) for named in plotted_measures(selection).items()
        ],
    }


def _axis_data(selection: Selection, axis: str) -> dict[str, Any]:
    """Return what explorer.js needs to know of an axis: its scale, and its values' names.

    The key "of" gives each point's index in "names". That is −1 for a point that lacks the setting,
    and so belongs to every value.
    """
    rows, labeller = selection.curves, selection.labeller
    scale, places = axis_scale(selection, rows.filter(~selection.lacks(axis)), axis)
    values = sorted(places, key=places.__getitem__)
    number = {value: place for place, value in enumerate(values)}
    lacking = rows.with_columns(lacks=selection.lacks(axis))["lacks"]
    return {
        "key": axis,
        "title": scale.label,
        "log": scale.kind == "log",
        "ticks": list(scale.ticks.items()),
        "range": scale.limits if scale.categorical else None,
        "places": [places[value] for value in values],
        "names": [labeller.describe({axis: value}) for value in values],
        "colours": [selection.axes[axis].index(value) for value in values],
        "of": [-1 if lacks else number[v] for v, lacks in zip(rows[axis], lacking, strict=True)],
    }


def _measure_data(selection: Selection, key: str, measure: PlottedMeasure) -> dict[str, Any]:
    """Return a measure for explorer.js, with each point's mean and interval."""
    rows = selection.curves
    lo, hi = measure.band(rows) or (np.full(len(rows), np.nan),) * 2
    return {
        "key": key,
        "title": measure.scale.label,
        "caption": measure.caption,
        **{"mean": _rounded(measure.values(rows)), "lo": _rounded(lo), "hi": _rounded(hi)},
    }


def _rounded(values: Numbers) -> list[float | None]:
    """Return values to seven digits, which keeps the report small. What is not finite is None."""
    return [float(f"{value:.7g}") if abs(value) < np.inf else None for value in values.tolist()]
