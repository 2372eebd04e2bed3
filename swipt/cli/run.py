"""`swipt run`: solve what is missing, then write curves, figures and report."""

import contextlib
import errno
import shlex
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from pipeline import engines
from pipeline.errors import DamagedError, InputError, RunError
from pipeline.planning.compose import Job, compose
from pipeline.planning.plan import Plan, make_plan
from pipeline.planning.scenario import Case, cases
from pipeline.running import kernels
from pipeline.running.goals import Goals
from pipeline.running.runner import solve_missing
from pipeline.store import manifest
from pipeline.store.folder import Folder
from pipeline.store.inventory import length
from pipeline.store.lock import exclusive
from pipeline.store.manifest import Manifest
from pipeline.store.points import Point
from pipeline.store.stored import Stored, passivity_warnings, stamps
from swipt.cli._configuration import printed
from swipt.cli._stored import precise
from swipt.cli._terminal import Meter, amended, say, warn

_JOB_COPY = "/runtime_resources/working_dir_files/"  # where `ray job submit` unpacks its upload


def run(arguments: Sequence[str]) -> None:
    verify, arguments = "--verify" in arguments, [a for a in arguments if a != "--verify"]
    command = shlex.join(["swipt", "run", *arguments])
    if printed(arguments):
        return
    jobs = compose(arguments)
    plan = make_plan(jobs, command)
    _resolve(plan)  # refuses settings that don't go together, before OUT is touched
    out = Folder.named(plan.out)
    if _JOB_COPY in out.root:
        raise InputError(
            f"out={out} lies in Ray's temporary copy of the working folder, and would be lost. "
            "Under `ray job submit`, give out an absolute path or an s3:// URL."
        )
    for note in plan.notes:
        say(note)
    for warning in plan.warnings:
        warn(warning)

    with contextlib.ExitStack() as stack:
        with _as_bad_out(out):
            stack.enter_context(exclusive(out))
            plan, stored = _open(out, plan, jobs, command)
        with _resumable(command):
            from swipt.cli._results import publish

            if verify:
                stored.verify()
            try:
                _solve(stored, plan, command)
                publish(stored)
            except DamagedError:
                stored.verify()
                _solve(stored, plan, command)
                publish(stored)


def _resolve(plan: Plan) -> dict[Point, Case]:
    return {case.point: case for sweep in plan.sweeps for case in cases(sweep)}


def _open(out: Folder, plan: Plan, jobs: list[Job], command: str) -> tuple[Plan, Stored]:
    """Record the plan in OUT, if it fits what is there."""
    earlier, has_rows = manifest.read(out), stamps(out)
    if earlier is None:
        _refuse_to_overwrite(out)
    if not has_rows:  # a run that stored nothing has fixed nothing
        earlier = None
    elif earlier is None:
        raise InputError(
            f"{out} has rows but no {manifest.NAME}, so their settings are unknown. Restore that "
            "file, or use another folder with out=."
        )
    if earlier and list(earlier.axes) != list(plan.sweeps[0].axes):
        plan = make_plan(jobs, command, earlier.axes)
    stored = Stored(out, earlier or Manifest(study=plan.study, sweeps=plan.sweeps), has_rows)
    stored.adopt(stored.manifest.extended(plan.sweeps, out) if earlier else stored.manifest)
    stored.manifest.write(out)
    return plan, stored


def _refuse_to_overwrite(out: Folder) -> None:
    from analysis.report.publishing import overwritten

    if theirs := overwritten(out):
        raise InputError(f"A run would overwrite {', '.join(theirs)} in {out}. Use another out.")


def _solve(stored: Stored, plan: Plan, command: str) -> None:
    for complaint in stored.complaints(moving=True):
        warn(complaint)
    stored.tidy()
    sweeps = {point: sweep for sweep in plan.sweeps for point in sweep.points()}
    goals = Goals(sweeps, stored.inventory, partial(precise, stored))
    if not goals.missing():
        say(f"Nothing is missing: {stored.out} has all the rows of this command.")
        return
    left, planned = sum(map(length, goals.left().values())), sum(goals.caps.values())
    share = f"the missing {left:,} of {planned:,}" if left < planned else f"{left:,}"
    most = "up to " if plan.sweeps[0].precision else ""
    where = f", on the Ray cluster at {plan.engine.cluster}" if plan.engine.cluster else ""
    points = f"{len(sweeps):,} point{'s' * (len(sweeps) > 1)}"
    say(f"Solving {most}{share} rows at {points} into {stored.out}{where}")
    if others := len(stored.manifest.sweep_by_point) - len(sweeps):
        say(f"The results will also show the {others:,} that earlier runs put there.")

    resolved, began = _resolve(plan), time.monotonic()
    try:
        with Meter() as meter:
            solved = solve_missing(
                stored,
                goals,
                resolved,
                plan.engine,
                meter,
                _preloader(resolved.values()),
            )
    except engines.TaskError as failure:
        raise _explain(failure, command) from None
    for warning in passivity_warnings(max(s.label.peak_gain for s in stored.inventory.shares)):
        warn(warning)
    say(f"Solved {solved:,} rows in {time.monotonic() - began:.1f} s.")


def _interruptibly(work: Callable[[], None]) -> None:
    """Keep the compiler off the main thread: its callbacks would swallow a Ctrl-C."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    future.result()


def _preloader(resolved: Iterable[Case]) -> Callable[[], None]:
    """The kernels and the analysis's slow imports, to be loaded while Ray starts."""
    import matplotlib

    matplotlib.get_cachedir()  # settle this now: Ray starts under a HOME of its own

    def preload() -> None:
        import analysis

        _interruptibly(lambda: kernels.load(case.scenario.search for case in resolved))
        analysis.preload()

    return preload


def _explain(failure: engines.TaskError, command: str) -> Exception:
    cause = failure.__cause__
    if isinstance(cause, InputError):
        return cause
    detail = "".join(traceback.format_exception(cause)).strip()
    # Earlier tasks are stored by now, so the first one missing is, or soon leads to, this one.
    again = amended(command, "engine", "engine=local", "engine.workers=1")
    return RunError(
        f"The task for {failure.task} keeps failing:\n{detail}\n"
        f"To reproduce it in one process, run:\n  {again}"
    )


@contextlib.contextmanager
def _as_bad_out(out: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        fix = "Choose a folder that you can write to"
        if not out.is_local:
            fix = "Check that the bucket exists, the AWS keys, and AWS_ENDPOINT_URL"
        raise InputError(f"Cannot write to out={out}: {error.strerror or error}. {fix}.") from None


@contextlib.contextmanager
def _resumable(command: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, OSError, RunError) as error:
        error.add_note(f"Finished rows are stored. To resume, run the same command:\n  {command}")
        raise
