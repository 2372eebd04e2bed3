"""Stored rows → curves → figures and report.

A `Dataset` goes in and bytes come out; the caller owns the files. Matplotlib is imported only
when something is drawn.
"""

from analysis.dataset import Dataset, Part
from analysis.errors import AnalysisError
from analysis.report.export import EXPORT_SUFFIXES, export
from analysis.report.outputs import custom_figure, preload, render, replay_figure
from analysis.statistics.precision import precise
from analysis.statistics.summary import Summary, summarise, unsummarised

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
    "unsummarised",
]
