"""Turn stored rows into curves, figures and a report.

A `Dataset` goes in, and tables or the content of files come out. Each name is imported when it is
first used, so a program that only needs the tables does not load Matplotlib.
"""

import importlib
import runpy
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from analysis.dataset import Dataset, Part
    from analysis.errors import AnalysisError
    from analysis.report.export import EXPORT_SUFFIXES, export
    from analysis.report.outputs import custom_figure, preload, render, replay_figure
    from analysis.statistics import Summary, precise, summarise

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
    "statistics.summary": ("Summary", "precise", "summarise"),
}

# This package needs swipt's `pipeline`, even where a pipeline.py lies beside the user's script.
runpy.run_path(str(Path(__file__).parents[1] / "swipt/_import_names.py"))["prefer_ours"]("pipeline")


def __getattr__(name: str) -> object:
    """Import a public name on its first use."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """List the public names too, including those that are not imported yet."""
    return [*globals(), *__all__]
