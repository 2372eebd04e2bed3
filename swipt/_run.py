"""`swipt.run`, and the run behind both front doors."""

import contextlib
import os
from collections.abc import Collection, Iterator
from typing import Any

from pipeline.errors import DamagedError, RunError, public_function
from pipeline.observer import Observer
from pipeline.planning.plan import Plan, make_plan
from pipeline.running.preparing import earlier_runs, opened
from pipeline.running.runner import Run
from pipeline.store.folder import Folder
from pipeline.store.points import Point
from swipt._dataset import Dataset, OpenDataset, import_polars
from swipt._observers import observer_for_python


@public_function
def run(*overrides: str | os.PathLike[str], **settings: Any) -> Dataset:
    """Solve the rows that the dataset lacks, and write its curves, figures and report.

    Args:
        overrides: As on the command line of `swipt run`: "KEY=VALUE", or a study's YAML file.
        settings: The same as Python values, which win. A list, range or array makes an axis. A
            dict sets keys of a group, and its "type" picks the option.

    Raises:
        InputError: A setting, a file or a function of yours is wrong. Finished rows are kept.
    """
    import_polars()
    return Dataset(carry_out(make_plan(overrides, settings, earlier_runs), observer_for_python()))


def carry_out(plan: Plan, observer: Observer, verify: bool = False) -> OpenDataset:
    plan.tell(observer)
    with (
        opened(plan, overwritten) as stored,
        _resumable(plan.command),
    ):
        run, dataset = Run(plan, stored, observer), OpenDataset(stored, observer)

        def precise(points: Collection[Point], count: int, precision: float) -> set[Point]:
            return dataset.precise(points, count, precision, run.engine)

        def complete() -> None:
            with run.solving(precise):
                dataset.summary = dataset.summarise(run.engine)

        if verify:
            stored.verify()
        try:
            complete()
        except DamagedError:
            stored.verify()
            complete()
        dataset.write_outputs()
    return dataset


def overwritten(out: Folder) -> list[str]:
    from analysis.report import publishing

    return publishing.overwritten(out)


@contextlib.contextmanager
def _resumable(command: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, OSError, RunError) as error:
        error.add_note(f"Finished rows are stored. To resume, run the same command:\n  {command}")
        raise
