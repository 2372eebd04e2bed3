"""Keeps the curves, figures and report in OUT up to date."""

from collections.abc import Callable

from analysis.figures import standard_figures
from analysis.report.outputs import render
from analysis.statistics.summary import Summary
from pipeline.store.folder import Folder


def publish(
    summary: Summary, out: Folder, load: Callable[[Folder], Summary] | None = None
) -> list[str]:
    """Write the outputs, and return warnings. `load` opens the other runs of an overlay."""
    for path, content in render(summary).items():
        out.replace(path, content)
    return []


def overwritten(out: Folder) -> list[str]:
    """The files in `out` that `publish` could replace."""
    figures = [f"figures/{name}.{kind}" for name in standard_figures() for kind in ("pdf", "png")]
    tables = ["curves.csv", "curves.parquet", "differences.csv"]
    return [path for path in [*tables, *figures, "report.html"] if out.exists(path)]
