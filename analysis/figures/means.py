"""These figures each show the mean of one measure: the paper's Figs. 3 to 6, and the gap."""

from functools import partial

from analysis.figures.plotting import (
    BASELINES,
    Chart,
    PanelSpec,
    Selection,
    arrange,
    default_x,
    overview_chart,
    plotted_measures,
    without_schemes,
)

PLACE = 1
NEEDS = {
    "gap": "an own scheme, as in 'scheme=[efficiency,FILE.py:NAME]'",
    "splitting": "a receiver other than the ideal one",
}
# The figures, each with the schemes that it leaves out.
_LEFT_OUT: dict[str, tuple[str, ...]] = {
    "efficiency": (),
    "gap": (),
    "capacity": (),
    "harvested": BASELINES,
    "splitting": BASELINES,
}


def _chart(name: str, selection: Selection) -> Chart | None:
    """Return the chart of the measure called `name`, or None if no row has it."""
    measure = plotted_measures(selection).get(name)
    rows = without_schemes(selection, selection.curves, *_LEFT_OUT[name])
    if measure is None or (rows := measure.rows(rows)).is_empty():
        return None
    layout = arrange(selection, rows, default_x(selection, rows))
    return overview_chart(measure.caption, layout, [PanelSpec(measure)])


CHARTS = {name: partial(_chart, name) for name in _LEFT_OUT}
