"""Turn tables into charts, which are plain data, and draw the charts with Matplotlib.

`selection` picks the rows, `layout` gives each axis of the sweep a place, and `lines` makes a
`Chart` of them. A figure's module needs only the names below. `draw` and `style` are imported
separately, because they load Matplotlib.
"""

from analysis.figures.plotting.chart import (
    COLOURS,
    LEVEL,
    Chart,
    Curve,
    CurveStyle,
    Formatting,
    HeatMap,
    Numbers,
    Panel,
    Scale,
    ScaleKind,
    letter,
)
from analysis.figures.plotting.layout import (
    BASELINES,
    OPTIMUM,
    CurveRows,
    Layout,
    arrange,
    axis_group,
    curve_styles,
    default_x,
    goes_beyond_baselines,
    narrowed_to,
    repeated_across,
    varying,
    without_schemes,
)
from analysis.figures.plotting.lines import (
    PanelSpec,
    axis_scale,
    categorical_scale,
    line_chart,
    overview_chart,
    thinned_for_overview,
)
from analysis.figures.plotting.measures import (
    AS_ZERO,
    PlottedMeasure,
    non_negative_scale,
    plotted_measures,
    times,
)
from analysis.figures.plotting.rounds import rounds_chart
from analysis.figures.plotting.selection import Selection

__all__ = [
    "AS_ZERO",
    "BASELINES",
    "COLOURS",
    "LEVEL",
    "OPTIMUM",
    "Chart",
    "Curve",
    "CurveRows",
    "CurveStyle",
    "Formatting",
    "HeatMap",
    "Layout",
    "Numbers",
    "Panel",
    "PanelSpec",
    "PlottedMeasure",
    "Scale",
    "ScaleKind",
    "Selection",
    "arrange",
    "axis_group",
    "axis_scale",
    "categorical_scale",
    "curve_styles",
    "default_x",
    "goes_beyond_baselines",
    "letter",
    "line_chart",
    "narrowed_to",
    "non_negative_scale",
    "overview_chart",
    "plotted_measures",
    "repeated_across",
    "rounds_chart",
    "thinned_for_overview",
    "times",
    "varying",
    "without_schemes",
]
