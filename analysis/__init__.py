"""Stored rows → curves → figures and report.

A `Dataset` goes in, and tables or the content of files come out. Each name is imported when it is
first used, so the tables need no Matplotlib, and drawing needs no Polars.
"""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from analysis.dataset import Dataset, Part
    from analysis.errors import AnalysisError
    from analysis.report.export import EXPORT_SUFFIXES, export
    from analysis.report.outputs import custom_figure, preload, render, replay_figure
    from analysis.statistics.precision import precise
    from analysis.statistics.summary import Summary, summarise

__all__ = [
    "EXPORT_SUFFIXES",
    "AnalysisError",
    "Dataset",
    "Part",
    "Summary",
    "custom_figure",
    "export",
    "precise",
    "preload",
    "render",
    "replay_figure",
    "summarise",
]

_MODULES = {
    "dataset": ("Dataset", "Part"),
    "errors": ("AnalysisError",),
    "report.export": ("EXPORT_SUFFIXES", "export"),
    "report.outputs": ("custom_figure", "preload", "render", "replay_figure"),
    "statistics.precision": ("precise",),
    "statistics.summary": ("Summary", "summarise"),
}


sys.path.insert(0, str(Path(__file__).parent.parent))  # ours, not a pipeline.py beside the script
try:
    importlib.import_module("pipeline")
finally:
    sys.path.remove(str(Path(__file__).parent.parent))


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *__all__]
