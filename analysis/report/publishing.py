"""Keeps the curves, figures and report in OUT up to date, and makes only what is not."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from analysis.figures import all_charts, standard_figures
from analysis.figures.plotting.selection import Selection
from analysis.report.ledger import Ledger, digest
from analysis.report.named import Recipe, data, remembered
from analysis.report.outputs import (
    FORMATS,
    REPORT,
    TABLES,
    Order,
    draw_all,
    figure_path,
    orders,
    tables,
)
from analysis.report.page import Exhibit, Page
from analysis.statistics.summary import Summary
from pipeline.errors import DamagedError, InputError, RunError
from pipeline.store.folder import Folder

Load = Callable[[Folder], Summary]

_TABLES, _REPORT = "/tables", "/report"  # in the ledger, where no figure can have these names


@dataclass(frozen=True)
class Due:
    """A figure that must be drawn."""

    name: str
    key: str
    orders: Mapping[str, Order]
    """The whole figure under `name`, and any panels that are wanted alone."""

    def store(self, ledger: Ledger) -> None:
        chart, _ = self.orders[self.name]
        files = draw_all(self.orders)
        ledger.write(self.name, self.key, files, caption=chart.caption, wide=chart.columns > 1)


def publish(summary: Summary, out: Folder, load: Load | None = None) -> list[str]:
    """Write the outputs, and return warnings. `load` opens the other runs of an overlay."""
    ledger, warnings = Ledger(out), list[str]()
    charts, recipes = all_charts(Selection.of(summary)), remembered(out, warnings)
    due = [
        Due(name, key, {name: (chart, FORMATS)})
        for name, chart in charts.items()
        if not ledger.is_current(name, key := digest(chart))
    ]
    shown = [*recipes, *charts]

    @contextlib.contextmanager
    def or_warn(name: str) -> Iterator[None]:
        """A remembered figure that fails must not stop the others."""
        try:
            yield
        except (InputError, RunError, OSError) as error:
            recipe = recipes.get(name)
            if not recipe or (isinstance(error, DamagedError) and not recipe.others):
                raise
            shown.remove(name)
            warnings.append(
                f"{out}/figures/{name} could not be drawn again, and may be out of date. Ask for "
                f"it anew, or delete its files to forget it. {error}"
            )

    for name, recipe in recipes.items():
        with or_warn(name):
            due += _due_again(name, recipe, summary, ledger, load)
    if not ledger.is_current(_TABLES, key := digest(files := tables(summary))):
        ledger.write(_TABLES, key, files)
    for figure in due:
        with or_warn(figure.name):
            figure.store(ledger)
    for name in ledger.entries.keys() & standard_figures().keys() - charts.keys():
        ledger.write(name, "", {})
    entries = {name: ledger.entries[name] for name in shown if name in ledger.entries}
    key = digest(data(summary), summary.manifest, summary.failures, summary.warnings, entries)
    if not ledger.is_current(_REPORT, key):
        exhibits = [Exhibit(name, entry.caption, entry.wide) for name, entry in entries.items()]
        report = Page(summary).html(exhibits, ledger.contents)
        ledger.write(_REPORT, key, {REPORT: report})
    ledger.save()
    return warnings


def is_published(summary: Summary, ledger: Ledger) -> bool:
    """Whether the outputs show these very curves, and not those of a later run."""
    return ledger.is_current(_TABLES, digest(tables(summary)))


def overwritten(out: Folder) -> list[str]:
    """The files in `out` that `publish` could replace, and did not write itself."""
    ledger = Ledger(out)
    ours = {path for name in ledger.entries for path in ledger.unaltered(name)}
    figures = [figure_path(name, kind) for name in standard_figures() for kind in FORMATS]
    return [path for path in (*TABLES, *figures, REPORT) if path not in ours and out.exists(path)]


def _due_again(
    name: str, recipe: Recipe, summary: Summary, ledger: Ledger, load: Load | None
) -> Iterator[Due]:
    if recipe.others and not load:
        if name in ledger.entries:
            ledger.unaltered(name)  # for the report
        return
    summaries = [summary, *(map(load, recipe.folders(ledger.out)) if load else ())]
    if not ledger.is_current(name, key := recipe.key(summaries)):
        yield Due(name, key, orders(name, recipe.chart(summaries)[1], recipe.request))
