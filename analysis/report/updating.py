"""Bring the outputs in a dataset's folder up to date, and add the figures that users ask for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

from analysis.figures import standard_figures
from analysis.figures.plotting import Chart
from analysis.report.figure_requests import FigureRequest, stored_requests
from analysis.report.outputs import Outputs, Warn, digest
from analysis.report.stamps import (
    FIGURES,
    HERE,
    REPORT,
    TABLES,
    Stamp,
    folder_at,
    read_outputs,
    stamps_of,
)
from analysis.statistics import Summary
from pipeline.errors import DamagedError, InputError, RunError
from pipeline.store import Folder, WriteError


class StoredRun(Protocol):
    """A dataset, as far as its outputs need it."""

    out: Folder

    @property
    def summary(self) -> Summary:
        """The statistics of its rows."""

    def fingerprint(self) -> str:
        """Return a text that changes whenever its rows do."""


OpenRun = Callable[[Folder], StoredRun]
"""Opens another dataset, for a named overlay."""


@dataclass(frozen=True)
class Update:
    """The changes that bring a folder's outputs up to date. Nothing happens until `write`."""

    out: Folder
    changes: Mapping[str, bytes | None]
    """The new content of each file, by path. None removes the file."""
    chart: Chart | None = None
    """The chart of the figure that was asked for, if one was."""
    paths: Sequence[str] = ()
    """The files of that figure."""

    def write(self, warn: Warn) -> None:
        """Make the changes. A file that another program holds open does not stop the others.

        Raises:
            WriteError: Such a file belongs to the figure that was asked for. Others get a warning.
        """
        failed = {}
        for path, content in self.changes.items():
            try:
                if content is None:
                    self.out.remove(path)
                else:
                    self.out.replace(path, content)
            except WriteError as error:
                failed[path] = error
        for path, why in failed.items():
            if path in self.paths:
                raise why
            warn(str(why))


def update_all(run: StoredRun, open_run: OpenRun, warn: Warn) -> Update:
    """Return the update of a run's tables, standard figures, named figures and report.

    Args:
        run: The dataset.
        open_run: Opens the other datasets of named overlays.
        warn: Receives a warning for each named figure that cannot be drawn again.
    """
    outputs = Outputs(read_outputs(run.out), warn)
    requests = stored_requests(run.out, warn)
    forgotten = [requests.pop(n).path for n in list(requests) if not requests[n].has_files(run.out)]
    _add_all(outputs, run, requests, open_run)
    return Update(run.out, _changes(outputs) | dict.fromkeys(forgotten))


def update_figure(
    runs: Sequence[StoredRun], request: FigureRequest, open_run: OpenRun, warn: Warn
) -> Update:
    """Return the update that writes a figure into the first run. A named one joins the report.

    Raises:
        AnalysisError: The data do not allow that figure.
    """
    out, named = runs[0].out, request.checked.name
    name, chart = request.chart([run.summary for run in runs])
    outputs = Outputs(read_outputs(out) if named else {}, warn)
    files = outputs.add_figure(_stamp(name, request, runs), lambda: chart, request.checked)
    if named and REPORT in outputs.existing:
        stored = stored_requests(out, warn).items()
        others = {key: each for key, each in stored if key != name and each.has_files(out)}
        _add_all(outputs, runs[0], others, open_run)
    stored_request = {request.path: request.to_json()} if named else {}
    return Update(out, {**stored_request, **_changes(outputs)}, chart, list(files))


def overwritten(out: Folder) -> list[str]:
    """Return the files in a folder that a run could replace, and that no run has written."""
    files = read_outputs(out)
    figures = [f"{FIGURES}/{name}.{kind}" for name in standard_figures() for kind in ("png", "pdf")]
    users = files.keys() - stamps_of(files).keys()
    return [path for path in (*TABLES, *figures, REPORT) if path in users]


def _add_all(
    outputs: Outputs, run: StoredRun, requests: Mapping[str, FigureRequest], open_run: OpenRun
) -> None:
    """Add the named figures and the standard outputs. A named figure that fails stops no other."""
    for name, request in requests.items():
        try:
            runs = [run, *(open_run(folder_at(run.out, place)) for place in request.others)]
            outputs.add_figure(
                _stamp(name, request, runs), _lazy_chart(request, runs), request.checked
            )
        except (InputError, RunError, OSError) as error:
            if isinstance(error, DamagedError) and not request.others:
                raise  # the caller leaves the damaged part out, and tries again
            outputs.warn(
                f"{run.out}/figures/{name} could not be drawn again, and may be out of date. Ask "
                f"for it anew, or delete its files to forget it. {error}"
            )
    outputs.add_standard(run.summary, run.fingerprint())


def _lazy_chart(request: FigureRequest, runs: Sequence[StoredRun]) -> Callable[[], Chart]:
    """Return a function that makes a request's chart when it is first called."""
    return cache(lambda: request.chart([run.summary for run in runs], is_redrawn=True)[1])


def _stamp(name: str, request: FigureRequest, runs: Sequence[StoredRun]) -> Stamp:
    """Return the stamp that a request's figure has if it is drawn from these runs."""
    places = zip([HERE, *request.others], runs, strict=True)
    inputs = digest(runs[0].summary, vars(request))
    return Stamp(name=name, rows={place: run.fingerprint() for place, run in places}, inputs=inputs)


def _changes(outputs: Outputs) -> dict[str, bytes | None]:
    """Return the files that differ from the existing ones, and None for those to remove.

    A file is removed if it is ours and unaltered, and its figure no longer has it: a format or a
    panel that is not asked for any more, or a standard figure that the data no longer allow.
    """
    redrawn = {*outputs.figures, *(standard_figures() if REPORT in outputs.files else ())}
    left_over = [
        path
        for path, stamp in outputs.stamps.items()
        if stamp.name in redrawn and path.startswith(f"{FIGURES}/") and path not in outputs.files
    ]
    new = {p: content for p, content in outputs.files.items() if content != outputs.existing.get(p)}
    return {**dict.fromkeys(left_over), **new}
