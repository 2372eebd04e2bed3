"""Bring a dataset's record of the user's schemes up to date, as `redo` and `keep` allow.

Users edit their functions all the time, and no stored row may outlive the code that made it.
"""

import contextlib
from dataclasses import replace

from pipeline.commands import amended
from pipeline.errors import InputError, setting
from pipeline.planning.cases import Case, cases
from pipeline.planning.plan import Plan
from pipeline.running.finding import check_inputs
from pipeline.settings.overrides import as_arguments
from pipeline.store.compatibility import own_differences
from pipeline.store.manifest import Manifest
from pipeline.store.points import Point
from pipeline.store.store import Store
from pipeline.store.sweep import OPTIONS, Sweep


def revise(store: Store, plan: Plan) -> Plan:
    """Add a plan to a store that holds rows, and retire the rows that are to be solved again.

    Nothing is written. The rows to solve again are those of the schemes that `redo` names, and
    those that an earlier release stored wrongly or incompletely.

    Returns:
        The plan, with the points of earlier commands whose rows were retired.

    Raises:
        InputError: The plan's rows would not belong with the stored ones.
    """
    manifest = store.manifest
    for sweep in {sweep.scheme: sweep for sweep in plan.sweeps if sweep.own}.values():
        manifest = _with_function(manifest, sweep, store, plan)
    plan = _as_recorded(plan, manifest)
    store.retire(plan.redo)
    store.adopt(manifest.extended(plan.sweeps, store.out))
    if not (plan.redo or store.outdated):
        return plan
    outdated = store.outdated_points
    again = {
        point: case
        for point, case in solvable_cases(store, plan).items()
        if point["scheme"] in plan.redo
        or (point in outdated and (case.scheme.function or not case.sweep.own))
    }
    store.retire(points=again)
    return replace(plan, cases=plan.cases | again)


def solvable_cases(store: Store, plan: Plan) -> dict[Point, Case]:
    """Return the plan's cases, and those of earlier commands whose channel is still at hand."""
    earlier: dict[Point, Case] = {}
    paths = {key: plan.sweeps[0].settings[key] for key in plan.sweeps[0].inputs if "=" not in key}
    for sweep in store.manifest.sweeps:
        with contextlib.suppress(InputError):
            moved = {key: path for key, path in paths.items() if key in sweep.settings}
            found = cases(replace(sweep, settings=sweep.settings | moved), plan.functions)
            check_inputs(found[0], sweep)
            earlier |= {case.point: case for case in found}
    return earlier | plan.cases


def _with_function(manifest: Manifest, new: Sweep, store: Store, plan: Plan) -> Manifest:
    """Return the manifest with one scheme's function as it is in the sweep `new`."""
    name = new.scheme
    old = next((sweep for sweep in manifest.sweeps if sweep.scheme == name), None)
    if old is None or old.own is None or new.own is None or old.axes.keys() != new.axes.keys():
        return manifest
    has_rows = any(piece.info.scheme == name for piece in store.inventory.slices)
    accepted, generation = manifest.accepted_code.get(name, []), old.own.generation
    changes = own_differences(old, new, any_code=True)
    if name in plan.redo or not has_rows:
        # If nothing else tells the new rows from the old, as after new weights, a counter does.
        if has_rows and not changes and new.own.code in (old.own.code, *accepted):
            generation += 1
        warnings = {key: texts for key, texts in manifest.scheme_warnings.items() if key != name}
        manifest, accepted = replace(manifest, scheme_warnings=warnings), []
    elif changes:
        raise InputError(
            f"{store.out} holds rows of {name} with other settings: {changes[0]}. keep= cannot "
            f"accept that: add {setting('redo', name)} to solve them again as now given, or use "
            "another folder with out=."
        )
    elif name in plan.keep:
        accepted = list(dict.fromkeys([*accepted, old.own.code]))
    elif old.own.code != new.own.code:
        raise InputError(
            f"The code of {name} has changed since {store.out} stored its rows. Add "
            f"{setting('redo', name)} to solve them again, or {setting('keep', name)} if the edit "
            "changes no answer."
        )
    # The points of earlier commands stay, unless the function now takes other axes of options.
    now = replace(new, own=replace(new.own, generation=generation))
    sweeps = [
        _with_options_of(sweep, now) if sweep.scheme == name else sweep
        for sweep in manifest.sweeps
        if sweep.scheme != name or old.own.options == new.own.options
    ]
    if all(sweep.scheme != name for sweep in sweeps):
        sweeps.append(now)
    return replace(manifest, sweeps=sweeps, accepted_code=manifest.accepted_code | {name: accepted})


def _with_options_of(old: Sweep, new: Sweep) -> Sweep:
    """Return an earlier command's sweep with the function and the fixed options of a new one."""
    settings = {key: value for key, value in old.settings.items() if not key.startswith(OPTIONS)}
    options = {key: value for key, value in new.settings.items() if key.startswith(OPTIONS)}
    fixed = [key for key in {**old.settings, **options} if key.startswith(OPTIONS)]
    command = amended(old.command, *as_arguments(options), without=fixed)
    return replace(old, settings=settings | options, own=new.own, command=command)


def _as_recorded(plan: Plan, manifest: Manifest) -> Plan:
    """Return the plan with each function's record, and so its generation, from the manifest."""
    own = {sweep.scheme: sweep.own for sweep in manifest.sweeps if sweep.own}
    now = {id(s): replace(s, own=own[s.scheme]) for s in plan.sweeps if s.own and s.scheme in own}
    return replace(
        plan,
        sweeps=[now.get(id(sweep), sweep) for sweep in plan.sweeps],
        cases={p: replace(c, sweep=now.get(id(c.sweep), c.sweep)) for p, c in plan.cases.items()},
    )
