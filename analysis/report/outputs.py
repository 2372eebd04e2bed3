"""Make the outputs of a summary as bytes: its tables, its figures and its report.

Every output is made here, whether `render` returns it or `updating` puts it into a dataset.
"""

import importlib
import json
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import polars as pl
from numpy.typing import ArrayLike

from analysis.figures import all_charts
from analysis.figures.custom import custom_chart
from analysis.figures.custom.options import PlotOptions, as_plain_data
from analysis.figures.plotting import Chart, Selection, letter
from analysis.figures.replay import replay_chart
from analysis.report.export import export, to_csv
from analysis.report.page import report_html
from analysis.report.stamps import FIGURES, HERE, REPORT, TABLES, Stamp, checksum, stamps_of
from analysis.statistics import SPLITTING, Summary

Files = dict[str, bytes]
"""The content of some files, by their path relative to OUT."""
Warn = Callable[[str], None]
_SLOW_TO_IMPORT = (
    "analysis.figures.plotting.draw",
    "matplotlib.backends.backend_pdf",
    "jinja2",
    "scipy.special",
)


@dataclass
class Outputs:
    """A collection of output files, to which figures, tables and the report are added.

    A figure or report that exists already with the same stamp is reused, and not made again.

    Attributes:
        existing: The files that the dataset's folder holds now.
        warn: Receives the warnings.
    """

    existing: Files = field(default_factory=dict)
    warn: Warn = warnings.warn

    def __post_init__(self) -> None:
        self.stamps = stamps_of(self.existing)
        """The stamps of the existing files that swipt wrote and nobody has altered, by path."""
        self.files: Files = {}
        """The files of all outputs that were added, whether new or not."""
        self.figures: dict[str, tuple[Stamp, Callable[[], Chart]]] = {}
        """Each added figure's stamp, and a function that returns its chart, by name."""

    def add_figure(self, stamp: Stamp, chart: Callable[[], Chart], options: PlotOptions) -> Files:
        """Add a figure, and return its files.

        `chart` is a function because making a CDF reads the rows again, which is slow.
        """
        if not (files := self._unchanged(stamp)):
            drawn = draw_files(stamp.name, chart(), options, self.warn)
            counted = replace(stamp, file_count=len(drawn))
            files = {path: counted.added_to(path, content) for path, content in drawn.items()}
        self.files |= files
        self.figures[stamp.name] = stamp, chart
        return files

    def add_standard(self, summary: Summary, fingerprint: str) -> None:
        """Add the tables, the standard figures, and a report that shows all added figures.

        Args:
            summary: The statistics to show.
            fingerprint: The digest of the rows that were summarised.
        """
        tables = export(summary, ".csv"), export(summary, ".parquet"), to_csv(summary.differences)
        self.files |= zip(TABLES, tables, strict=True)
        stamp = Stamp(name=REPORT, rows={HERE: fingerprint}, inputs=digest(summary))
        for name, chart in all_charts(Selection.from_summary(summary)).items():
            # `partial(replace, chart)` is a function that returns a copy of this chart.
            self.add_figure(replace(stamp, name=name), partial(replace, chart), PlotOptions({}))
        shown = [vars(each) for each, _ in self.figures.values()]
        inputs = digest(summary, summary.manifest, summary.failures, summary.warnings, shown)
        stamp = replace(stamp, inputs=inputs, tables=[checksum(table) for table in tables])
        if self.stamps.get(REPORT) == stamp:
            self.files[REPORT] = self.existing[REPORT]
            return
        charts = {name: chart() for name, (_, chart) in self.figures.items()}
        self.files[REPORT] = stamp.added_to(REPORT, report_html(summary, charts, self.files))

    def _unchanged(self, stamp: Stamp) -> Files:
        """Return the existing files of the figure with this stamp, or {} if any is missing."""
        same = {
            path: each for path, each in self.stamps.items() if replace(each, file_count=1) == stamp
        }
        return {
            path: self.existing[path] for path, each in same.items() if each.file_count == len(same)
        }


def render(summary: Summary) -> Files:
    """Make the tables, every standard figure that the data allow, and the report.

    Args:
        summary: What `summarise` returned.

    Returns:
        The content of each file, by the path that it has in a dataset, such as "curves.csv".
    """
    outputs = Outputs()
    outputs.add_standard(summary, fingerprint="")
    return outputs.files


def custom_figure(
    summary: Summary,
    x: str | None = None,
    y: str | None = None,
    series: str | Sequence[str] | None = None,
    panels: str | Sequence[str] | None = None,
) -> Files:
    """Draw a line chart of a measure against an axis, and return its files.

    Args:
        summary: What `summarise` returned.
        x: A numeric axis of the sweep.
        y: A measure, a column of the curves, or a standard figure's name.
        series: The axes that get colours. Several are a list, or have commas between them.
        panels: The axes that get panels, given likewise.

    Returns:
        The content of a PDF and a PNG file, by paths such as "figures/NAME.pdf".

    Raises:
        AnalysisError: The data do not allow that figure.
    """
    options = PlotOptions(as_plain_data({"x": x, "y": y, "series": series, "panels": panels}))
    return draw_files(*custom_chart({"": summary}, options), options)


def replay_figure(
    title: str,
    gain: ArrayLike,
    power_w: ArrayLike,
    rho: ArrayLike,
    objective: ArrayLike,
    best_rho: float,
    objective_label: str,
    receiver: str = SPLITTING,
    modes: bool = False,
    estimated_gain: ArrayLike | None = None,
) -> dict[str, bytes]:
    """Draw one realization: its powers against its gains, and its objective against ρ.

    Args:
        title: The text under the figure.
        gain: The power gain of each subcarrier.
        power_w: The transmit power on each subcarrier.
        rho: The ratios at which `objective` is given.
        objective: The best objective at each ratio, or NaN where that ratio is infeasible.
        best_rho: The chosen ratio, or NaN if every ratio is infeasible.
        objective_label: The label of the objective's scale.
        receiver: The receiver, which decides what the ratio is called.
        modes: Whether the gains are those of several antennas' modes, and not of subcarriers.
        estimated_gain: The gains as the transmitter has estimated them, if it has.

    Returns:
        The content of a file under each of the keys "png" and "pdf".
    """
    from analysis.figures.plotting.draw import draw

    chart = replay_chart(
        title,
        gain,
        power_w,
        rho,
        objective,
        best_rho,
        objective_label,
        receiver,
        modes,
        estimated_gain,
    )
    return draw(chart, ("png", "pdf"))


def preload() -> None:
    """Import the slow libraries now, for a caller that has idle time before `render`."""
    for module in _SLOW_TO_IMPORT:
        importlib.import_module(module)


def draw_files(name: str, chart: Chart, options: PlotOptions, warn: Warn = warnings.warn) -> Files:
    """Draw a chart in each format of the options, and return the files by their paths in OUT.

    With the option `split`, each panel is also drawn alone, as NAME_a, NAME_b and so on.
    """
    from analysis.figures.plotting.draw import draw  # Matplotlib is slow to import

    untitled = options.formatting.title == ""
    panels = [replace(panel, title="") if untitled else panel for panel in chart.panels]
    alone = {
        f"{name}_{letter(index)}": replace(chart, panels=[panel], columns=1)
        for index, panel in enumerate(panels if options.split else ())
    }
    return {
        f"{FIGURES}/{stem}.{kind}": content
        for stem, each in {name: chart, **alone}.items()
        for kind, content in draw(each, options.formats, warn).items()
    }


def digest(summary: Summary, *others: object) -> str:
    """Return a hash that changes whenever a figure of this summary could look different.

    It covers the summary's settings, tables, notes and labels, the source code of this package, and
    any further values in `others`.
    """
    settings = [summary.manifest.get(key) for key in ("settings", "axes")]
    settings.append(summary.design.entries)
    measures = [vars(measure) | {"formula": None} for measure in summary.measures]
    tables = [summary.curves, summary.differences, summary.misses]
    tables += [summary.convergence, summary.rounds]
    values = (
        _source_digest(),
        settings,
        measures,
        tables,
        summary.notes,
        dict(summary.labels),
        others,
    )
    return checksum(json.dumps(values, default=pl.DataFrame.write_csv).encode())


@cache
def _source_digest() -> str:
    """Return a digest of this package's source, since another version may draw differently."""
    files = sorted(Path(__file__).parents[1].rglob("*.*"))
    return checksum(b"".join(f.read_bytes() for f in files if f.suffix in (".py", ".j2", ".js")))
