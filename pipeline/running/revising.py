"""Bring a dataset's record of its schemes up to date, as `redo`, `keep` and `drop` ask.

A function is often edited between runs. Its stored rows must then be solved again (`redo`),
accepted as still right (`keep`) or removed (`drop`), so that no curve mixes two versions unseen.
"""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import replace

from pipeline.commands import amended, split
from pipeline.errors import InputError, setting
from pipeline.planning.cases import Case, cases
from pipeline.planning.plan import Plan
from pipeline.running.finding import check_channel_inputs
from pipeline.settings.overrides import as_arguments
from pipeline.store import (
    MAIN_AXES,
    OPTIONS,
    Manifest,
    Point,
    Store,
    Sweep,
    by_scheme,
    entry_differences,
    function_differences,
)


def revise(store: Store, plan: Plan) -> Plan:
    """Add a plan to a store that holds rows, and mark the rows that are to be solved again.

    Nothing is written. The rows to solve again are those of the schemes that `redo` names, and
    those that an earlier release stored wrongly or incompletely. The rows that `drop` names
    are marked as replaced too.

    Returns:
        The plan, with the points of earlier commands whose rows are replaced.

    Raises:
        InputError: The plan's rows would not belong with the stored ones.
    """
    manifest, revision = store.manifest.without(plan.revision.drop), plan.revision
    changes = _changed_schemes(store, plan)
    redo = {*revision.redo, *(changes if revision.redo_changed else ())}
    for name, change in changes.items():
        if name not in redo:
            raise InputError(change)
    for name, new in by_scheme(plan.sweeps).items():
        manifest = _with_entry(manifest, name, new, plan.sweeps)
        manifest = _with_function(manifest, new, store, name in redo, name in revision.keep)
    warnings = {name: texts for name, texts in manifest.scheme_warnings.items() if name not in redo}
    manifest = replace(manifest, scheme_warnings=warnings)
    if revision.drop or (changes and plan.sweeps[0].entry):
        manifest = _with_commands_updated(manifest, plan)
    plan = _with_recorded_functions(plan, manifest)
    extended = manifest.extended(plan.sweeps, store.out)
    store.mark_replaced({*redo, *revision.drop})
    store.set_manifest(extended)
    if not (redo or store.outdated):
        return plan
    outdated = store.outdated_points
    again = {
        point: case
        for point, case in solvable_cases(store, plan).items()
        if point["scheme"] in redo
        or (point in outdated and (case.scheme.function or not case.sweep.function))
    }
    store.mark_replaced(points=again)
    return replace(plan, cases=plan.cases | again)


def solvable_cases(store: Store, plan: Plan) -> dict[Point, Case]:
    """Return the plan's cases and those of the dataset's earlier commands, by point.

    An earlier sweep is left out if its files or functions can't be loaded, or if its channel's have
    changed. A file that has moved is found if the plan names one with the same content.
    """
    earlier: dict[Point, Case] = {}
    paths = {
        (key, digest): sweep.settings[key]
        for sweep in plan.sweeps
        for key, digest in sweep.inputs.items()
        if "=" not in key
    }
    for sweep in store.manifest.sweeps:
        with contextlib.suppress(InputError):
            moved = {
                key: paths[key, digest]
                for key, digest in sweep.inputs.items()
                if (key, digest) in paths
            }
            found = cases(replace(sweep, settings=sweep.settings | moved), plan.functions)
            check_channel_inputs(found[0], sweep)
            earlier |= {case.point: case for case in found}
    return earlier | plan.cases


def _has_rows(store: Store, name: str) -> bool:
    """Return whether the dataset has any rows of the scheme with this name."""
    return any(piece.info.scheme == name for piece in store.inventory.slices)


def _changed_schemes(store: Store, plan: Plan) -> dict[str, str]:
    """Return an error message for each scheme that has changed since its rows were stored.

    The messages are listed by the scheme's name. An edit of code that `keep` accepts gives none.
    """
    stored, found = by_scheme(store.manifest.sweeps), {}
    for name, new in by_scheme(plan.sweeps).items():
        old = stored.get(name)
        if old is None or old.axes.keys() != new.axes.keys() or not _has_rows(store, name):
            continue
        is_edited = old.function and new.function and old.function.code != new.function.code
        if changes := [
            *entry_differences(old, new),
            *function_differences(old, new, any_code=True),
        ]:
            found[name] = (
                f"{store.out} holds rows of {name} with other settings: {changes[0]}. keep= cannot "
                f"accept that: add {setting('redo', name)} to solve them again as now given, or "
                "use another folder with out=."
            )
        elif is_edited and name not in plan.revision.keep:
            found[name] = (
                f"The code of {name} has changed since {store.out} stored its rows. Add "
                f"{setting('redo', name)} to solve them again, or {setting('keep', name)} if the "
                "edit changes no answer."
            )
    return found


def _with_entry(manifest: Manifest, name: str, new: Sweep, planned: Sequence[Sweep]) -> Manifest:
    """Return the manifest with the entry `name` redefined as in `new`, if it has changed.

    The entry's earlier sweeps are replaced by copies of its sweeps in `planned`. The copies keep
    the main axes' values that earlier commands asked for, so that the entry's curve stays as long
    as the others.
    """
    earlier = [sweep for sweep in manifest.sweeps if name in sweep.schemes]
    if not any(
        old.axes.keys() == new.axes.keys() and entry_differences(old, new) for old in earlier
    ):
        return manifest
    carried = []
    for old, now in itertools.product(earlier, (s for s in planned if name in s.schemes)):
        free = [key for key in MAIN_AXES[1:] if key not in old.entry_keys | now.entry_keys]
        values = {key: old.axes[key] for key in free if old.axes[key] != now.axes[key]}
        count = now.realizations if now.inputs else old.realizations  # a file may have no more
        command = amended(now.command, *as_arguments(values | {"realizations": count}))
        axes = now.axes | values
        axes["scheme"] = [name]
        carried.append(replace(now, axes=axes, realizations=count, command=command))
    return replace(manifest.without([name]), order=manifest.axes).with_sweeps(carried)


def _with_function(
    manifest: Manifest, new: Sweep, store: Store, redo: bool, keep: bool
) -> Manifest:
    """Return the manifest with its record of a user's function updated to that in `new`.

    Args:
        manifest: The manifest so far. It is returned as it is if the scheme is new or built in.
        new: A sweep of the scheme, from the plan.
        store: The dataset, which tells whether the scheme has rows.
        redo: Whether the rows will be solved again. That clears their warnings and accepted edits.
        keep: Whether to accept the rows that the earlier code made.
    """
    name = new.scheme
    old = next((sweep for sweep in manifest.sweeps if sweep.scheme == name), None)
    if (
        old is None
        or old.function is None
        or new.function is None
        or old.axes.keys() != new.axes.keys()
    ):
        return manifest
    has_rows = _has_rows(store, name)
    accepted, generation = manifest.accepted_code.get(name, []), old.function.generation
    if redo or not has_rows:
        # If nothing else tells the new rows from the old, as after new weights, a counter does.
        is_alike = not function_differences(old, new, any_code=True)
        if has_rows and is_alike and new.function.code in (old.function.code, *accepted):
            generation += 1
        warnings = {key: texts for key, texts in manifest.scheme_warnings.items() if key != name}
        manifest, accepted = replace(manifest, scheme_warnings=warnings), []
    elif keep:
        accepted = list(dict.fromkeys([*accepted, old.function.code]))
    # The points of earlier commands stay, unless the function now takes other axes of options.
    now = replace(new, function=replace(new.function, generation=generation))
    sweeps = [
        _with_options_of(sweep, now) if sweep.scheme == name else sweep
        for sweep in manifest.sweeps
        if sweep.scheme != name or old.function.options == new.function.options
    ]
    if all(sweep.scheme != name for sweep in sweeps):
        sweeps.append(now)
    return replace(manifest, sweeps=sweeps, accepted_code=manifest.accepted_code | {name: accepted})


def _with_options_of(old: Sweep, new: Sweep) -> Sweep:
    """Return an earlier command's sweep with the function and the fixed options of a new one."""
    settings = {key: value for key, value in old.settings.items() if not key.startswith(OPTIONS)}
    options = {key: value for key, value in new.settings.items() if key.startswith(OPTIONS)}
    of_study = {key: value for key, value in options.items() if key not in new.entry_keys}
    fixed = [k for k in {**old.settings, **options} if k.startswith(OPTIONS)]
    fixed = [key for key in fixed if key not in new.entry_keys]
    command = amended(old.command, *as_arguments(of_study), without=fixed)
    return replace(old, settings=settings | options, function=new.function, command=command)


def _with_commands_updated(manifest: Manifest, plan: Plan) -> Manifest:
    """Return the manifest with the plan's `scheme` and `drop` written into earlier commands.

    Only the sweeps whose schemes are all in the plan are changed. `swipt status` prints their
    commands, which must not bring back a dropped scheme or the old form of a changed one.
    """
    words = [w for w in split(plan.command) if w.startswith(("scheme=", "scheme.", "drop="))]
    planned = by_scheme(plan.sweeps)
    sweeps = [
        replace(sweep, command=amended(sweep.command, *words, without=["scheme", "drop"]))
        if words and planned.keys() >= set(sweep.schemes)
        else sweep
        for sweep in manifest.sweeps
    ]
    return replace(manifest, sweeps=sweeps)


def _with_recorded_functions(plan: Plan, manifest: Manifest) -> Plan:
    """Return the plan with each sweep's `FunctionRecord` replaced by the one in the manifest.

    Only the manifest has the right `generation`, which the new parts must record.
    """
    records = {sweep.scheme: sweep.function for sweep in manifest.sweeps if sweep.function}
    updated = {
        id(sweep): replace(sweep, function=records[sweep.scheme])
        for sweep in plan.sweeps
        if sweep.function and sweep.scheme in records
    }
    return replace(
        plan,
        sweeps=[updated.get(id(sweep), sweep) for sweep in plan.sweeps],
        cases={
            point: replace(case, sweep=updated.get(id(case.sweep), case.sweep))
            for point, case in plan.cases.items()
        },
    )
