"""The figures that a user asks for, from a shell or from Python."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from analysis.figures import standard_figures
from analysis.figures.custom.request import plain
from analysis.figures.plotting.chart import Chart
from analysis.report.ledger import Ledger
from analysis.report.named import Recipe, remembered
from analysis.report.outputs import draw_all, orders
from analysis.report.publishing import Due, is_published, publish
from analysis.statistics.summary import Summary
from pipeline.store.folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Runs = Mapping[Folder, Summary]
"""Several are overlaid. Files go to the first."""


def figure(runs: Runs, which: str | None = None, /, **options: Any) -> "Figure":
    """The figure called `which`, or the one that the options of `swipt plot` describe.

    Nothing is written unless `name` is among the options.
    """
    from analysis.figures.plotting.draw import build

    if which is None and str(options.get("name")) in standard_figures():
        which = options.pop("name")
    given = plain(options)
    if which and which not in standard_figures():
        earlier = remembered(next(iter(runs)), []).get(which)
        if earlier and len(earlier.runs) <= len(runs):
            which, given = earlier.figure, {**earlier.options, "name": None, **given}
    recipe = Recipe.of(runs, which, given)
    name, chart = recipe.chart(runs.values())
    built = build(chart)
    if recipe.request.name:
        _remember(runs, recipe, name, chart)
    return built


def plot(runs: Runs, options: Mapping[str, Any]) -> tuple[Chart, list[str]]:
    """Write the figure that `options` describe. Returns it, and the paths of its files."""
    recipe = Recipe.of(runs, None, plain(options))
    name, chart = recipe.chart(runs.values())
    if recipe.request.name:
        return chart, _remember(runs, recipe, name, chart)
    files = draw_all(orders(name, chart, recipe.request))
    for path, content in files.items():
        next(iter(runs)).replace(path, content)
    return chart, list(files)


def _remember(runs: Runs, recipe: Recipe, name: str, chart: Chart) -> list[str]:
    (out, summary), *_ = runs.items()
    due = Due(name, recipe.key(runs.values()), orders(name, chart, recipe.request))
    ledger = Ledger(out)
    due.store(ledger)
    ledger.save()
    recipe.save(out, name)
    if is_published(summary, ledger):
        publish(summary, out)  # the figure joins the report
    return list(ledger.entries[name].files)
