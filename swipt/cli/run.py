"""`swipt run`: solve what is missing, then write curves, figures and report."""

from collections.abc import Sequence

from pipeline.planning.plan import Plan, make_plan
from pipeline.running.preparing import earlier_runs, preview
from pipeline.settings.arguments import OWN_FLAGS
from pipeline.settings.describing import description
from pipeline.store.inventory import length
from pipeline.store.manifest import Manifest
from swipt._dataset import OpenDataset, outline
from swipt._run import carry_out, overwritten
from swipt.cli._results import print_results
from swipt.cli._terminal import CommandObserver

_ROW_BYTES, _OWN_ROW_BYTES = 15, 45  # typical; an infeasible row takes next to nothing


def run(arguments: Sequence[str]) -> None:
    overrides = [argument for argument in arguments if argument not in OWN_FLAGS]
    if (text := description(overrides)) is not None:
        print(text)
        return
    plan, verify = make_plan(overrides, {}, earlier_runs), "--verify" in arguments
    if "--dry-run" in arguments:
        _print_plan(plan, verify)
    else:
        print_results(carry_out(plan, CommandObserver(), verify))


def _print_plan(plan: Plan, verify: bool) -> None:
    plan.tell(CommandObserver())
    stored = preview(plan, overwritten)
    dataset = OpenDataset(stored, CommandObserver(), writes=False)
    if verify:
        stored.verify()
    goals = dataset.goals({point: case.sweep for point, case in plan.cases.items()})
    left = {plan.cases[point]: length(spans) for point, spans in goals.left().items()}
    size = sum(n * (_OWN_ROW_BYTES if case.sweep.own else _ROW_BYTES) for case, n in left.items())
    asked = Manifest(study=plan.study, sweeps=plan.sweeps)
    most = "at most " if any(case.sweep.precision for case in left) else ""
    print(f"Study {plan.study}, at {len(plan.cases):,} points", *outline(asked), sep="\n")
    print(f"out: {plan.out}")
    print(f"Missing: {most}{sum(left.values()):,} of {sum(goals.caps.values()):,} rows", end="")
    print(f", about {_bytes(size)} on disk" if left else "")


def _bytes(count: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 1000:
            return f"{float(f'{count:.2g}'):g} {unit}"
    return f"{count:,.0f} TB"
