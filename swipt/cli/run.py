"""Implement `swipt run`, which solves what is missing and writes curves, figures and report."""

from collections.abc import Sequence

from analysis.opened import OpenDataset
from analysis.report.updating import files_at_risk
from pipeline.environment import usable_cores
from pipeline.planning.plan import Plan, make_plan
from pipeline.running.forecast import duration_text
from pipeline.running.preparing import preview, stored_manifest
from pipeline.running.schedule import Schedule
from pipeline.settings.arguments import SWIPT_FLAGS
from pipeline.settings.describing import description
from pipeline.settings.titles import axis_titles
from pipeline.store import Manifest, span_length
from swipt._dataset import row_targets, settings_outline
from swipt._run import run_plan
from swipt.cli._results import print_results
from swipt.cli._terminal import TERMINAL

_ROW_BYTES, _EVALUATED_ROW_BYTES = 15, 38  # typical; an infeasible row takes next to nothing


def run(arguments: Sequence[str]) -> None:
    """Run the study that the arguments of `swipt run` describe, and print its results.

    Nothing is solved with --dry-run, which prints the plan, or with a flag such as --help or --cfg.
    """
    overrides = [argument for argument in arguments if argument not in SWIPT_FLAGS]
    if (text := description(overrides)) is not None:
        print(text)
        return
    plan, verify = make_plan(overrides, {}, stored_manifest), "--verify" in arguments
    if "--dry-run" in arguments:
        _print_plan(plan, verify)
    else:
        print_results(run_plan(plan, TERMINAL, verify))


def _print_plan(plan: Plan, verify: bool) -> None:
    """Print what a run would solve and where it would store that, and write nothing."""
    plan.report_to(TERMINAL)
    stored, plan = preview(plan, files_at_risk)
    dataset = OpenDataset(stored, TERMINAL, axis_titles, writes=False)
    if verify:
        stored.verify()
    targets = row_targets(dataset, {point: case.sweep for point, case in plan.cases.items()})
    left = {plan.cases[point]: span_length(spans) for point, spans in targets.left().items()}
    size = sum(
        count * (_EVALUATED_ROW_BYTES if case.scheme.needs_evaluation(case.system) else _ROW_BYTES)
        for case, count in left.items()
    )
    asked = Manifest(study=plan.study, sweeps=plan.sweeps)
    most = "at most " if any(case.sweep.precision for case in left) else ""
    print(f"Study {plan.study}, at {len(plan.cases):,} points", *settings_outline(asked), sep="\n")
    print(f"out: {plan.out}")
    print(f"Missing: {most}{sum(left.values()):,} of {sum(targets.caps.values()):,} rows", end="")
    print(f", about {_size_text(size)} on disk" if left else "")
    schedule = Schedule(plan.cases)
    schedule.slow.set_rows_left(targets.left())
    if (seconds := schedule.slow.remaining_s()) and not plan.engine.cluster:
        cores = usable_cores(plan.engine.workers)
        print(duration_text(seconds / cores, cores, bool(most)))
        print("That is a rough guess. The run measures its time in its first seconds.")


def _size_text(count: float) -> str:
    """Return a size to two digits, such as "240 MB"."""
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 1000:
            return f"{float(f'{count:.2g}'):g} {unit}"
    return f"{count:,.0f} TB"
