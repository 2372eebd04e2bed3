"""The standard figures: every module here that has a function `chart(selection)`.

The module's name is the figure's. `chart` gives None if the sweep lacks what it needs: what the
module's `NEEDS` says, or else the axes of the study of that name. Figures come in the order of
their modules' `PLACE`, which is 0 unless given.
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from analysis.figures.plotting.chart import Chart

if TYPE_CHECKING:
    from analysis.figures.plotting.selection import Selection


@cache
def standard_figures() -> dict[str, Callable[["Selection"], Chart | None]]:
    names = [found.name for found in pkgutil.iter_modules(__path__) if not found.ispkg]
    modules = {name: importlib.import_module(f"{__name__}.{name}") for name in names}
    names.sort(key=lambda name: getattr(modules[name], "PLACE", 0))
    return {name: modules[name].chart for name in names if hasattr(modules[name], "chart")}


def all_charts(selection: "Selection") -> dict[str, Chart]:
    return {name: chart for name, make in standard_figures().items() if (chart := make(selection))}
