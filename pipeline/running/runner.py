"""Solve the rows of a plan that a dataset lacks, and commit each part as soon as it is made."""

import contextlib
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import Any

from pipeline import engines
from pipeline.commands import amended
from pipeline.errors import DamagedError, InputError, RunError
from pipeline.observer import Observer
from pipeline.planning.plan import Plan
from pipeline.running.forecast import Forecast
from pipeline.running.repeatability import RepeatabilityCheck
from pipeline.running.reported_names import ReportedNames
from pipeline.running.schedule import Schedule
from pipeline.running.targets import PrecisionRule, Targets
from pipeline.running.task import Work, load_kernels_for, perform
from pipeline.store import (
    PendingPart,
    Staging,
    Store,
    open_staging,
    passivity_warning,
    problem_warnings,
    span_length,
)
from pipeline.wording import counted

_POLL_S = 0.2  # on Windows, Ctrl-C does not end a wait that has no time limit


class Run:
    """Solves the rows of one plan that a dataset lacks. The caller holds the dataset's lock.

    Args:
        plan: What to solve, and on which engine.
        store: The dataset, whose manifest records the plan already.
        observer: Gets the notes, the warnings and the progress.
    """

    def __init__(self, plan: Plan, store: Store, observer: Observer) -> None:
        self._plan, self._store, self._observer = plan, store, observer
        self._engine: engines.Engine | None = None
        self._workers_can_reach_dataset = True
        self._is_channel_passive = True
        self._reported_names = ReportedNames(store)

    @property
    def engine(self) -> engines.Map | None:
        """A function that maps over tasks on the run's engine, for the analysis to use.

        It is None outside `solving`, if nothing was missing, or if a part came back to the driver
        unwritten, since the workers may then be unable to read the dataset.
        """
        return self._map if self._engine and self._workers_can_reach_dataset else None

    @contextlib.contextmanager
    def solving(self, precise: PrecisionRule, meanwhile: Callable[[], None]) -> Iterator[None]:
        """Solve all missing rows, and then run the `with` block while the engine is still up.

        The block can thus compute the statistics on the same workers, through `engine`.

        Args:
            precise: The rule that stops a point under `precision`.
            meanwhile: Called once if there is anything to solve, while the engine starts.

        Raises:
            InputError: A user's function failed, or gave other rows on a worker.
            RunError: A task keeps failing, or the cluster is lost.
        """
        plan, store = self._plan, self._store
        for problem in problem_warnings(store):
            self._observer.warn(problem)
        store.tidy()
        targets = Targets(
            {p: case.sweep for p, case in plan.cases.items()}, store.inventory, precise
        )
        if not targets.missing():
            self._observer.note(
                f"Nothing is missing: {store.out} has all the rows of this command."
            )
            yield
            return

        self._announce(targets)
        store.manifest.write(store.out)  # in the format of the parts to come
        schedule, began = Schedule(plan.cases), time.monotonic()
        schedule.slow.set_rows_left(targets.left())
        schedule.tasks(targets.missing())  # so that it can tell the engine how much work there is
        with contextlib.ExitStack() as stack:
            stack.callback(setattr, self, "_engine", None)
            with open_staging(store.out) as staging, contextlib.ExitStack() as progress:
                progress.callback(self._observer.done)
                engine = engines.Engine(plan.engine, schedule.remaining_s, self._warn)
                self._engine = stack.enter_context(contextlib.closing(engine))
                engine.start_ray_if_worthwhile()
                self._load_kernels()
                meanwhile()
                solved = self._solve(targets, schedule, staging)
            self._observer.note(f"Solved {solved:,} rows in {time.monotonic() - began:.1f} s.")
            yield

    def _announce(self, targets: Targets) -> None:
        """Tell the user how many rows will be solved, and where."""
        plan, count = self._plan, len(self._plan.cases)
        left, planned = sum(map(span_length, targets.left().values())), sum(targets.caps.values())
        share = f"the missing {left:,} of {planned:,}" if left < planned else f"{left:,}"
        most = "up to " if plan.sweeps[0].precision else ""
        where = f", on the Ray cluster at {plan.engine.cluster}" if plan.engine.cluster else ""
        points = counted(count, "point")
        self._observer.note(f"Solving {most}{share} rows at {points} into {plan.out}{where}")
        if others := len(self._store.manifest.sweep_by_point) - count:
            self._observer.note(
                f"The results will also show the {others:,} that earlier runs put there."
            )

    def _load_kernels(self) -> None:
        """Load or compile the solver's kernels, and wait until that is done.

        Another thread does the work, because on this one Numba's callbacks would swallow a Ctrl-C.
        """
        pool = ThreadPoolExecutor(1)
        loading = pool.submit(load_kernels_for, self._plan.cases.values())
        pool.shutdown(wait=False)
        while not loading.done():
            wait([loading], _POLL_S)
        loading.result()

    def _solve(self, targets: Targets, schedule: Schedule, staging: Staging) -> int:
        """Run tasks until nothing is missing, and return how many rows they solved."""
        # The copy of the manifest has no cached list of all points, which workers don't need.
        work, solved = Work(self._plan.cases, replace(self._store.manifest), staging), 0
        repeatability = RepeatabilityCheck(self._plan.cases, self._warn)
        forecast = Forecast(schedule, self._observer, bool(self._plan.sweeps[0].precision))
        assert self._engine is not None
        while missing := targets.missing():
            schedule.slow.set_rows_left(left := targets.left())
            total = solved + sum(map(span_length, left.values()))
            self._observer.progress(solved, total)
            for outcome in self._map(partial(perform, work), schedule.tasks(missing)):
                repeatability.check(outcome)
                solved += sum(self._commit(staging, part) for part in outcome.pending)
                if outcome.error:
                    raise outcome.error
                schedule.record(outcome)
                forecast.update(self._engine.cores)
                self._observer.progress(solved, total)
        return solved

    def _commit(self, staging: Staging, part: PendingPart) -> int:
        """Put a part into the dataset, and return how many solved rows it adds."""
        self._reported_names.add(part.info)
        staging.commit(part)
        self._store.add(part.info)
        self._workers_can_reach_dataset &= part.content is None
        if self._is_channel_passive and (warning := passivity_warning(part.info.peak_gain)):
            self._is_channel_passive = False
            self._observer.warn(warning)
        return part.info.solves

    def _warn(self, text: str, scheme: str | None = None) -> None:
        """Show a warning, and store it in the manifest.

        A warning about a scheme lasts until that scheme's rows are solved again.
        """
        self._observer.warn(text)
        self._store.save_warning(text, scheme)

    def _map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Yield the results of a function for each task, as the engine finishes them.

        A task's `InputError` or `DamagedError` is raised again here. Any other error becomes a
        `RunError`, with a command that reproduces it in one process.
        """
        assert self._engine is not None
        try:
            yield from self._engine(function, tasks)
        except engines.TaskError as failure:
            cause = failure.__cause__
            if isinstance(cause, InputError | DamagedError):
                raise type(cause)(*cause.args) from None
            detail = "".join(traceback.format_exception(cause)).strip()
            # Finished tasks are stored, so the command resumes and soon reaches the failing one.
            alone = "engine=local", "engine.workers=1"
            raise RunError(
                f"The task for {failure.task} keeps failing:\n{detail}\nTo reproduce it in one "
                f"process, run:\n  {amended(self._plan.command, *alone, without=['engine'])}"
            ) from None
