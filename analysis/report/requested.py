"""The figures that a user asks for."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from analysis.figures.custom import custom_charts
from analysis.statistics.summary import Summary
from pipeline.store.folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure(runs: Mapping[Folder, Summary], which: str | None = None, /, **options: Any) -> "Figure":
    """The standard figure `which`, or the one that the options of `swipt plot` describe."""
    import matplotlib as mpl

    from analysis.figures.plotting.draw import build, use_style

    (summary,) = runs.values()
    x, y, series, panels = map(options.get, ("x", "y", "series", "panels"))
    with mpl.rc_context():
        use_style()
        return build(custom_charts(summary, x, y or which, series, panels)[0])
