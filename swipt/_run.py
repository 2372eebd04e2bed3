"""Define `swipt.run`, and `run_plan`, which it shares with the command `swipt run`."""

import contextlib
import os
from collections.abc import Collection, Iterator
from typing import Any

from analysis.opened import OpenDataset
from analysis.report import writing
from analysis.report.outputs import preload
from analysis.report.updating import files_at_risk
from pipeline.errors import DamagedError, RunError, public_function
from pipeline.observer import Observer
from pipeline.planning.plan import Plan, make_plan
from pipeline.running.preparing import open_for_run, stored_manifest
from pipeline.running.runner import Run
from pipeline.settings.titles import axis_titles
from pipeline.store import Point
from swipt._dataset import Dataset
from swipt._observers import observer_for_python


@public_function
def run(*overrides: str | os.PathLike[str], **settings: Any) -> Dataset:
    """Solve the rows that the dataset lacks, and write its curves, figures and report.

    Args:
        overrides: As on the command line of `swipt run`: "KEY=VALUE", or a study's YAML file.
        settings: The same as Python values, which win. A list, range or array makes an axis. A
            dict sets keys of a group, and its "type" picks the option. `scheme` may be a
            dict from each curve's name to its scheme, or to a dict of "type" and its own settings.

    Returns:
        The dataset, with the rows of earlier runs into the same `out` too.

    Raises:
        InputError: A setting, a file or a function of yours is wrong. Finished rows are kept.
        RunError: The run could not go on, as when the cluster is lost. The same call resumes it.
    """
    return Dataset(run_plan(make_plan(overrides, settings, stored_manifest), observer_for_python()))


def run_plan(plan: Plan, observer: Observer, verify: bool = False) -> OpenDataset:
    """Lock the plan's dataset, solve the rows that it lacks, and write its outputs.

    Args:
        plan: What to solve, and where to store it.
        observer: Receives the notes, the warnings and the progress.
        verify: Whether to read every part first, so that damaged ones are solved again. That also
            happens if a damaged part is met on the way.

    Returns:
        The dataset, with its summary.

    Raises:
        InputError, RunError: As for `run`.
    """
    plan.report_to(observer)
    with open_for_run(plan, files_at_risk) as (stored, plan), _adding_resume_note(plan.command):
        run, dataset = Run(plan, stored, observer), OpenDataset(stored, observer, axis_titles)

        def precise(points: Collection[Point], count: int, precision: float) -> set[Point]:
            return dataset.precise(points, count, precision, run.engine)

        def solve_and_summarise() -> None:
            with run.solving(precise, meanwhile=preload):
                dataset.summary = dataset.summarise(run.engine)

        if verify:
            stored.verify()
        try:
            solve_and_summarise()
        except DamagedError:
            stored.verify()
            solve_and_summarise()
        writing.write_all(dataset)
    return dataset


@contextlib.contextmanager
def _adding_resume_note(command: str) -> Iterator[None]:
    """Add a note with the command that resumes the run to an error that interrupts it."""
    try:
        yield
    except (KeyboardInterrupt, OSError, RunError) as error:
        error.add_note(f"Finished rows are stored. To resume, run:\n  {command}")
        raise
