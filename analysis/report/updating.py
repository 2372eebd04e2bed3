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
    """The part of `OpenDataset` that this module needs: a folder, a summary and a fingerprint."""

    out: Folder

    @property
    def summary(self) -> Summary:
        """The statistics of its rows."""

    def fingerprint(self) -> str:
        """Return a text that changes whenever its rows do."""


OpenRun = Callable[[Folder], StoredRun]
"""Opens another dataset that a named figure shows beside this one."""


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
    """Return the `Update` that renews a run's tables, figures and report. It writes nothing.

    The figures are the standard ones, and those that the user has stored with the option `name`.

    Args:
        run: The dataset.
        open_run: Opens the other datasets that named figures show.
        warn: Receives a warning for each named figure that cannot be drawn again.
    """
    outputs = Outputs(read_outputs(run.out), warn)
    requests = stored_requests(run.out, warn)
    forgotten = [
        requests.pop(name).path for name in list(requests) if not requests[name].has_files(run.out)
    ]
    _add_all(outputs, run, requests, open_run)
    return Update(run.out, _changes(outputs) | dict.fromkeys(forgotten))


def update_figure(
    runs: Sequence[StoredRun], request: FigureRequest, open_run: OpenRun, warn: Warn
) -> Update:
    """Return the `Update` that puts one requested figure into the first run's folder.

    If the figure has the option `name`, its request is stored too, and an existing report is
    renewed to show it.

    Args:
        runs: The datasets that the figure shows.
        request: What to draw.
        open_run: Opens the other datasets that the report's named figures show.
        warn: Receives the warnings.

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


def files_at_risk(out: Folder) -> list[str]:
    """Return the paths of the user's files in a folder that a run's outputs would overwrite.

    These have the name of a standard output, but swipt did not write them or they were edited.
    """
    files = read_outputs(out)
    figures = [f"{FIGURES}/{name}.{kind}" for name in standard_figures() for kind in ("png", "pdf")]
    unstamped = files.keys() - stamps_of(files).keys()
    return [path for path in (*TABLES, *figures, REPORT) if path in unstamped]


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

    A file is removed if it has a valid stamp, and its figure no longer has it: a format or a
    panel that is not asked for any more, or a standard figure that the data no longer allow.
    """
    redrawn = {*outputs.figures, *(standard_figures() if REPORT in outputs.files else ())}
    left_over = [
        path
        for path, stamp in outputs.stamps.items()
        if stamp.name in redrawn and path.startswith(f"{FIGURES}/") and path not in outputs.files
    ]
    new = {
        path: content
        for path, content in outputs.files.items()
        if content != outputs.existing.get(path)
    }
    return {**dict.fromkeys(left_over), **new}
