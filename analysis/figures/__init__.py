"""This package holds the standard figures, which every run draws if its sweep allows them.

To add one, add a module here with a function `chart(selection)`, which returns a `Chart`, or None
if the sweep lacks what the figure needs. The figure takes the module's name. A module with several
figures has a mapping `CHARTS` instead. A module may also have `NEEDS`, which says in words what
each figure needs, and `PLACE`, a number that orders the figures and is 0 by default.
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING

from analysis.figures.plotting import Chart

if TYPE_CHECKING:
    from analysis.figures.plotting import Selection


@cache
def standard_figures() -> dict[str, Callable[["Selection"], Chart | None]]:
    """Return the function that makes each standard figure's chart, by the figure's name."""
    charts: dict[str, Callable[[Selection], Chart | None]] = {}
    for module in _modules():
        name = module.__name__.rpartition(".")[2]
        charts |= (
            {name: module.chart} if hasattr(module, "chart") else getattr(module, "CHARTS", {})
        )
    return charts


def all_charts(selection: "Selection") -> dict[str, Chart]:
    """Return the chart of each standard figure that the data allow, by name."""
    return {name: chart for name, make in standard_figures().items() if (chart := make(selection))}


def requirement(name: str) -> str:
    """Return what a standard figure needs, to complete the sentence "The figure NAME needs …"."""
    needs = {
        name: need for module in _modules() for name, need in getattr(module, "NEEDS", {}).items()
    }
    return str(needs.get(name, f"other axes, as in `swipt run study={name}`"))


def _modules() -> list[ModuleType]:
    """Import the modules of this package, and return them in the order of their `PLACE`."""
    names = [found.name for found in pkgutil.iter_modules(__path__) if not found.ispkg]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    return sorted(modules, key=lambda module: getattr(module, "PLACE", 0))
