"""A `FigureRequest` records how to draw a figure that the user asks for.

A figure that was given the option `name` is a named figure. Its request is stored in OUT, so that
later runs draw it again from the new rows.
"""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from analysis.errors import AnalysisError
from analysis.figures import standard_figures
from analysis.figures.custom import custom_chart
from analysis.figures.custom.options import PlotOptions, as_plain_data
from analysis.figures.plotting import Chart
from analysis.report.stamps import FIGURES, place_of
from analysis.statistics import Summary
from pipeline.store import Folder

_FOLDER = ".named"


@dataclass(frozen=True)
class FigureRequest:
    """The options and the runs of one figure. Its fields are those of its JSON file."""

    figure: str | None
    """The standard figure or measure that was given as an argument, and not in the option `y`."""
    options: Mapping[str, Any]
    runs: Sequence[str]
    """The name of each run in the legend. The first is OUT itself."""
    others: Sequence[str]
    """The path or URL of each run after the first, as `stamps.place_of` gives it."""

    @staticmethod
    def from_options(
        folders: Sequence[Folder], figure: str | None, options: Mapping[str, Any]
    ) -> "FigureRequest":
        """Return the request for a figure, from what the user gives.

        Args:
            folders: The runs to overlay. The first is OUT.
            figure: A standard figure, a measure, or a named figure, whose stored options are used.
            options: The options of `swipt plot`, which win over stored ones.

        Raises:
            AnalysisError: A folder is given twice, or a style file cannot be read.
        """
        out, *others = folders
        if len({Path(folder.root).resolve() for folder in folders}) < len(folders):
            raise AnalysisError("The same folder is named twice. Name each run once.")
        given = as_plain_data(options)
        if figure and figure not in standard_figures():
            stored = stored_requests(out, lambda warning: None).get(figure)
            if stored and stored.has_files(out) and len(stored.runs) <= len(folders):
                figure, given = stored.figure, {**stored.options, "name": None, **given}
        return FigureRequest(
            figure, given, _short_names(folders), [place_of(out, f) for f in others]
        )

    @property
    def checked(self) -> PlotOptions:
        """The options as `PlotOptions`. Reading this raises `AnalysisError` if one is wrong."""
        return PlotOptions(self.options, self.figure)

    @property
    def path(self) -> str:
        """The file in OUT that stores the request of a named figure."""
        return f"{_FOLDER}/{self.checked.name}.json"

    def chart(self, summaries: Sequence[Summary], is_redrawn: bool = False) -> tuple[str, Chart]:
        """Return the name of the figure's files and its chart, given the summary of each run."""
        return custom_chart(dict(zip(self.runs, summaries, strict=True)), self.checked, is_redrawn)

    def has_files(self, out: Folder) -> bool:
        """Return whether a file of the named figure still exists.

        If the user has deleted all of them, the figure is not drawn again.
        """
        options = self.checked
        return any(out.exists(f"{FIGURES}/{options.name}.{kind}") for kind in options.formats)

    def to_json(self) -> bytes:
        """Return the content of the request's file."""
        return json.dumps(asdict(self), indent=1).encode()


def stored_requests(out: Folder, warn: Callable[[str], None]) -> dict[str, FigureRequest]:
    """Return the requests of a dataset's named figures, by name, and warn of damaged ones."""
    requests = {}
    for path in (path for path in out.files(_FOLDER) if path.endswith(".json")):
        try:
            request = FigureRequest(**json.loads(out.read(path)))
            requests[str(request.checked.name)] = request
        except (ValueError, TypeError, AttributeError):
            warn(
                f"{out}/{path} is damaged, so figures/{Path(path).stem} is not drawn again. Ask "
                "for that figure anew with `swipt plot`, or delete the file."
            )
    return requests


def _short_names(folders: Sequence[Folder]) -> list[str]:
    """Return the folders' names, with as many of their parents as it takes to tell them apart."""
    paths = [Path(os.path.normpath(f.root) if f.is_local else f.name).parts for f in folders]
    for depth in range(1, max(map(len, paths)) + 1):
        names = ["/".join(parts[-depth:]) for parts in paths]
        if len(set(names)) == len(names):
            return names
    raise AnalysisError("Two runs have the same name. Copy one of them to another folder.")
