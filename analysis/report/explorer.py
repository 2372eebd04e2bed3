"""The report's explorer: the data for explorer.js, and the charting library that it runs on."""

import importlib.util
import json
from pathlib import Path
from typing import Any

import numpy as np

from analysis.figures.plotting.chart import COLOURS, Numbers
from analysis.figures.plotting.layout import arrange, default_x, varying
from analysis.figures.plotting.lines import along
from analysis.figures.plotting.measures import Measure, measures
from analysis.figures.plotting.selection import Selection

MOST_POINTS = 50_000


def scripts(selection: Selection) -> bytes:
    """The elements that bring the explorer to life. Plotly is only read: importing it is slow."""
    plotly = importlib.util.find_spec("plotly")
    if plotly is None or plotly.origin is None:
        raise ModuleNotFoundError("The report needs the package plotly. Install swipt again.")
    library = Path(plotly.origin).with_name("package_data") / "plotly.min.js"
    data = json.dumps(_data(selection), separators=(",", ":")).replace("<", "\\u003c")
    sources = library.read_bytes(), Path(__file__).with_suffix(".js").read_bytes()
    return b'<script type="application/json" id="explorer-data">%b</script>\n' % data.encode() + (
        b"".join(b"<script>%b</script>\n" % source for source in sources)
    )


def _data(selection: Selection) -> dict[str, Any]:
    rows = selection.curves
    x = default_x(selection, rows)
    layout = arrange(selection, rows, x)
    axes = list(dict.fromkeys([x, *varying(selection, rows)]))
    compared = [*layout.series.axes, *layout.styles.axes]
    return {
        "x": x,
        "series": "scheme" if "scheme" in compared else next(iter(compared), None),
        "colours": COLOURS,
        "axes": [_axis(selection, axis) for axis in axes],
        "measures": [_measure(selection, *named) for named in measures(selection).items()],
    }


def _axis(selection: Selection, axis: str) -> dict[str, Any]:
    """`of` has each point's place in `names`, or −1 if it lacks the setting and fits them all."""
    rows, words = selection.curves, selection.words
    scale, places = along(selection, rows.filter(~selection.lacks(axis)), axis)
    values = sorted(places, key=places.__getitem__)
    number = {value: place for place, value in enumerate(values)}
    lacking = rows.with_columns(lacks=selection.lacks(axis))["lacks"]
    return {
        "key": axis,
        "title": scale.label,
        "log": scale.kind == "log",
        "ticks": list(scale.ticks.items()),
        "range": scale.limits if scale.of_names else None,
        "places": [places[value] for value in values],
        "names": [words.describe({axis: value}) for value in values],
        "colours": [selection.axes[axis].index(value) for value in values],
        "of": [-1 if lacks else number[v] for v, lacks in zip(rows[axis], lacking, strict=True)],
    }


def _measure(selection: Selection, key: str, measure: Measure) -> dict[str, Any]:
    rows = selection.curves
    lo, hi = measure.band(rows) or (np.full(len(rows), np.nan),) * 2
    return {
        "key": key,
        "title": measure.scale.label,
        "caption": measure.caption,
        **{"mean": _short(measure.values(rows)), "lo": _short(lo), "hi": _short(hi)},
    }


def _short(values: Numbers) -> list[float | None]:
    return [float(f"{value:.7g}") if abs(value) < np.inf else None for value in values.tolist()]
