"""The standard figures: every module here that has a function `chart(selection)`.

The module's name is the figure's; one with several gives `CHARTS` by name. `chart` gives None if
the sweep lacks what `needs` says. Figures come in the order of their modules' `PLACE`, or 0.
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING

from analysis.figures.plotting.chart import Chart

if TYPE_CHECKING:
    from analysis.figures.plotting.selection import Selection


@cache
def standard_figures() -> dict[str, Callable[["Selection"], Chart | None]]:
    charts: dict[str, Callable[[Selection], Chart | None]] = {}
    for module in _modules():
        name = module.__name__.rpartition(".")[2]
        charts |= (
            {name: module.chart} if hasattr(module, "chart") else getattr(module, "CHARTS", {})
        )
    return charts


def all_charts(selection: "Selection") -> dict[str, Chart]:
    return {name: chart for name, make in standard_figures().items() if (chart := make(selection))}


def needs(name: str) -> str:
    given = {name: need for m in _modules() for name, need in getattr(m, "NEEDS", {}).items()}
    return str(given.get(name, f"other axes, as in `swipt run study={name}`"))


def _modules() -> list[ModuleType]:
    names = [found.name for found in pkgutil.iter_modules(__path__) if not found.ispkg]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    return sorted(modules, key=lambda module: getattr(module, "PLACE", 0))
