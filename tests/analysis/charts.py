"""Make charts from synthetic sweeps, and look into them."""

import itertools
from dataclasses import replace

from matplotlib.backends.backend_agg import FigureCanvasAgg

from analysis import summarise
from analysis.figures import all_charts
from analysis.figures.custom import custom_chart
from analysis.figures.custom.options import PlotOptions, as_plain_data
from analysis.figures.plotting.draw import build
from analysis.figures.plotting.selection import Selection
from analysis.figures.plotting.style import applied
from analysis.report.page import report_html
from tests.analysis.synthetic import dataset

HOSTILE = '<script>alert("$x^$")</script>'
LABELS = {
    "p_max_dbm": "Transmit power limit (power limit)",
    "inr_db": "Interference-to-noise ratio (INR)",
    "m": "Grid intervals (M)",
    "link.harvest_min_dbm": "Required harvest",
}


def summary_of(*arguments, **options):
    return summarise(replace(dataset(*arguments, **options), labels=LABELS))


def standard(summary):
    return all_charts(Selection.from_summary(summary))


def asked(runs, figure=None, **options):
    runs = runs if isinstance(runs, dict) else {"": runs}
    return custom_chart(runs, PlotOptions(as_plain_data(options), figure))[1]


def report(summary, charts=None, files=None):
    return report_html(summary, charts or {}, files or {}).decode()


def labels(chart, panel=0):
    return [line.label for line in chart.panels[panel].lines if line.label]


def curve(chart, label, panel=0):
    (line,) = (line for line in chart.panels[panel].lines if line.label == label)
    return line


def assert_nothing_collides(chart):
    figure = build(chart)
    with applied(figure.settings):
        renderer = FigureCanvasAgg(figure).get_renderer()
        artists = [*figure.axes, *figure.legends, *figure.texts]
        boxes = [artist.get_tightbbox(renderer).padded(-2) for artist in artists]
    for box in boxes:
        assert figure.bbox.contains(*box.min), chart.caption
        assert figure.bbox.contains(*box.max), chart.caption
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2)), chart.caption
    return figure
