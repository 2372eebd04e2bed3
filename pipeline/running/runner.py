"""Bring a dataset up to a plan: solve what is missing, and land each part as it is made."""

import contextlib
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

from pipeline import engines
from pipeline.commands import amended
from pipeline.errors import DamagedError, InputError, RunError
from pipeline.observer import Observer
from pipeline.planning.plan import Plan
from pipeline.running import kernels
from pipeline.running.edits import unrepeatable, with_redone
from pipeline.running.goals import Goals, PrecisionRule
from pipeline.running.schedule import Schedule
from pipeline.running.task import Work, perform
from pipeline.store.inventory import length
from pipeline.store.staging import PendingPart, Staging, open_staging
from pipeline.store.store import Store, passivity_warnings


class Run:
    """One plan at work on a dataset whose lock the caller holds."""

    def __init__(self, plan: Plan, stored: Store, observer: Observer) -> None:
        self.plan, self.stored, self.observer = with_redone(stored, plan), stored, observer
        self._engine: engines.Engine | None = None
        self._is_shared = True  # whether every worker so far could reach OUT
        self._is_passive = True

    @property
    def engine(self) -> engines.Map | None:
        """While `solving`: an engine whose workers can read OUT, if one is running."""
        return self._map if self._engine and self._is_shared else None

    @contextlib.contextmanager
    def solving(self, precise: PrecisionRule) -> Iterator[None]:
        """Solve what is missing on entry. The engine, if it took one, runs until the exit."""
        for complaint in self.stored.problems(moving=True):
            self.observer.warn(complaint)
        self.stored.tidy()
        sweeps = {point: case.sweep for point, case in self.plan.cases.items()}
        goals = Goals(sweeps, self.stored.inventory, precise)
        if not goals.missing():
            self.observer.note(
                f"Nothing is missing: {self.stored.out} has all the rows of this command."
            )
            yield
            return

        self._announce(goals)
        self.stored.manifest.write(self.stored.out)  # in the format of the parts to come
        for warning in unrepeatable(self.plan):
            self._warn(warning)
        schedule, began = Schedule(self.plan.cases), time.monotonic()
        schedule.tasks(goals.missing())  # so that it knows the work

        def prepare() -> None:
            _interruptibly(kernels.load_for, self.plan.cases.values())

        with contextlib.ExitStack() as stack:
            stack.callback(setattr, self, "_engine", None)
            with open_staging(self.stored.out) as staging, contextlib.ExitStack() as meter:
                meter.callback(self.observer.done)
                self._engine = stack.enter_context(
                    engines.start(self.plan.engine, schedule.work_s, prepare, self._warn)
                )
                solved = self._solve(goals, schedule, staging)
            self.observer.note(f"Solved {solved:,} rows in {time.monotonic() - began:.1f} s.")
            yield

    def _announce(self, goals: Goals) -> None:
        plan, count = self.plan, len(self.plan.cases)
        left, planned = sum(map(length, goals.left().values())), sum(goals.caps.values())
        share = f"the missing {left:,} of {planned:,}" if left < planned else f"{left:,}"
        most = "up to " if plan.sweeps[0].precision else ""
        where = f", on the Ray cluster at {plan.engine.cluster}" if plan.engine.cluster else ""
        points = f"{count:,} point{'s' * (count > 1)}"
        self.observer.note(f"Solving {most}{share} rows at {points} into {plan.out}{where}")
        if others := len(self.stored.manifest.sweep_by_point) - count:
            self.observer.note(
                f"The results will also show the {others:,} that earlier runs put there."
            )

    def _solve(self, goals: Goals, schedule: Schedule, staging: Staging) -> int:
        work, solved = Work(self.plan.cases, self.stored.manifest.types, staging), 0
        while missing := goals.missing():
            total = solved + sum(map(length, goals.left().values()))
            self.observer.progress(solved, total)
            for outcome in self._map(partial(perform, work), schedule.tasks(missing)):
                solved += sum(self._commit(staging, part) for part in outcome.pending)
                if outcome.error:
                    raise outcome.error
                schedule.record(outcome)
                for function in self.plan.functions.by_source.values():
                    if function.caveat and function.caveat not in self.stored.manifest.warnings:
                        self._warn(function.caveat)
                self.observer.progress(solved, total)
        self.stored.tidy()  # an own scheme's rows come again if only their bounds were missing
        return solved

    def _commit(self, staging: Staging, part: PendingPart) -> int:
        staging.commit(part)
        self.stored.add(part.info)
        self._is_shared &= part.content is None
        for warning in passivity_warnings(part.info.peak_gain) if self._is_passive else ():
            self._is_passive = False
            self.observer.warn(warning)
        return part.info.solves

    def _warn(self, text: str) -> None:
        """Warn, and keep the warning with the dataset."""
        self.observer.warn(text)
        manifest = self.stored.manifest
        if text not in manifest.warnings:
            self.stored.manifest = replace(manifest, warnings=[*manifest.warnings, text])
            self.stored.manifest.write(self.stored.out)

    def _map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        assert self._engine is not None
        try:
            yield from self._engine(function, tasks)
        except engines.TaskError as failure:
            cause = failure.__cause__
            if isinstance(cause, InputError | DamagedError):
                raise type(cause)(*cause.args) from None
            detail = "".join(traceback.format_exception(cause)).strip()
            # Earlier tasks are stored by now, so the first one missing soon leads to this one.
            again = amended(
                self.plan.command, "engine=local", "engine.workers=1", without=["engine"]
            )
            raise RunError(
                f"The task for {failure.task} keeps failing:\n{detail}\n"
                f"To reproduce it in one process, run:\n  {again}"
            ) from None


def _interruptibly(work: Callable[..., None], *arguments: Any) -> None:
    """Keep the compiler off the main thread: its callbacks would swallow a Ctrl-C."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work, *arguments)
    pool.shutdown(wait=False)
    future.result()
