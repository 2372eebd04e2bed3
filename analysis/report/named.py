"""The figures that were given a name: what is remembered of each, until its files are deleted."""

import json
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from analysis.errors import AnalysisError
from analysis.figures.custom import custom_chart
from analysis.figures.custom.request import Request
from analysis.figures.plotting.chart import Chart
from analysis.report.ledger import digest
from analysis.report.outputs import figure_path
from analysis.statistics.summary import Summary
from pipeline.store.folder import Folder

_FOLDER = ".named"


@dataclass(frozen=True)
class Recipe:
    figure: str | None
    options: Mapping[str, Any]
    runs: Sequence[str]
    """The name of each run on the figure. The first is OUT itself."""
    others: Sequence[str]
    """Where the later ones are: relative to OUT, so that they can move together, or a URL."""

    @staticmethod
    def of(folders: Collection[Folder], figure: str | None, options: Mapping[str, Any]) -> "Recipe":
        out, *others = folders
        places = [
            os.path.relpath(Path(f.root).resolve(), Path(out.root).resolve())
            if f.is_local and out.is_local
            else (f.root if f.is_local else f.name)
            for f in others
        ]
        return Recipe(figure, options, _short_names(folders), places)

    @property
    def request(self) -> Request:
        return Request(self.options, self.figure)

    def chart(self, summaries: Collection[Summary]) -> tuple[str, Chart]:
        return custom_chart(dict(zip(self.runs, summaries, strict=True)), self.request)

    def folders(self, out: Folder) -> list[Folder]:
        """Those of the other runs."""
        home = Path(out.root).resolve()
        return [Folder.named(p if "://" in p else os.path.normpath(home / p)) for p in self.others]

    def key(self, summaries: Collection[Summary]) -> str:
        return digest(self, [data(summary) for summary in summaries])

    def save(self, out: Folder, name: str) -> None:
        out.replace(f"{_FOLDER}/{name}.json", json.dumps(asdict(self), indent=1).encode())


def data(summary: Summary) -> list[object]:
    """All that a figure can show of a run."""
    settings = [summary.manifest.get(key) for key in ("settings", "axes", "own_schemes")]
    tables = summary.curves, summary.differences, summary.convergence, summary.misses
    return [*settings, *tables, summary.notes, dict(summary.labels)]


def remembered(out: Folder, warnings: list[str]) -> dict[str, Recipe]:
    """The recipes in `out`. One whose figure has no file left is forgotten."""
    recipes = {}
    for path in out.files(_FOLDER):
        if not path.endswith(".json"):
            continue
        try:
            recipe = Recipe(**json.loads(out.read(path)))
            name, formats = str(recipe.request.name), recipe.request.formats
        except (AnalysisError, ValueError, TypeError, AttributeError):
            warnings.append(
                f"{out}/{path} is damaged, so figures/{Path(path).stem} is not drawn again. Ask "
                "for that figure anew with `swipt plot`, or delete the file."
            )
            continue
        if any(out.exists(figure_path(name, kind)) for kind in formats):
            recipes[name] = recipe
        else:
            out.remove(path)
    return recipes


def _short_names(folders: Collection[Folder]) -> list[str]:
    """The folders' names, with as many of their parents as it takes to tell them apart."""
    paths = [Path(os.path.normpath(f.root) if f.is_local else f.name).parts for f in folders]
    for depth in range(1, max(map(len, paths)) + 1):
        names = ["/".join(parts[-depth:]) for parts in paths]
        if len(set(names)) == len(names):
            return names
    raise AnalysisError("The same folder is named twice. Name each run once.")
