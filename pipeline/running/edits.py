"""Users edit their functions all day. No stored row may outlive the code that made it.

A digest notices a change in the function itself. One in a helper or a weights file shows only
when stored rows are solved again.
"""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pipeline.commands import amended
from pipeline.errors import InputError
from pipeline.planning.plan import Plan
from pipeline.planning.scenario import Case, cases
from pipeline.running import kernels, replay
from pipeline.running.calling import ask
from pipeline.running.task import bounds, solved
from pipeline.settings.overrides import as_arguments
from pipeline.store import parts
from pipeline.store.columns import BOUNDS, OBJECTIVES, SOLVES
from pipeline.store.compatibility import own_differences
from pipeline.store.manifest import Manifest
from pipeline.store.points import Point
from pipeline.store.store import Store
from pipeline.store.sweep import OPTIONS, Sweep

T = TypeVar("T")
_Row = tuple[Case, int, float]
"""A stored row: its point, its realization and its objective."""

SAMPLE = 16
_FAILED = 4  # of them, if there are so many
_MOST_READ = 48  # parts in which to look for those rows
_ROUNDING = 1e-12
_SAME_FILE = 1e-5  # above the tolerance of `subgradient`, whose rows may be among them


def revised(stored: Store, plan: Plan) -> Manifest:
    """The manifest with the plan's own schemes as they are now, if `redo` and `keep` allow it."""
    manifest = stored.manifest
    with_rows = {piece.info.points[0]["scheme"] for piece in stored.inventory.slices}
    for name, new in {sweep.scheme: sweep for sweep in plan.sweeps if sweep.own}.items():
        assert new.own is not None
        old = next((sweep for sweep in manifest.sweeps if sweep.scheme == name), None)
        if old is None or old.own is None or old.axes.keys() != new.axes.keys():
            continue
        kept, changes = (
            manifest.accepted_code.get(name, []),
            own_differences(old, new, any_code=True),
        )
        generation = old.own.generation
        if name in plan.redo or name not in with_rows:
            looks_the_same = not changes and new.own.code in (old.own.code, *kept)
            generation += name in with_rows and looks_the_same
            kept = []
        elif changes:
            raise InputError(
                f"{stored.out} holds rows of {name} with other settings: {changes[0]}. keep= "
                f"cannot accept that: add redo={name} to solve them again as now given, or use "
                "another folder with out=."
            )
        elif name in plan.keep:
            kept = list(dict.fromkeys([*kept, old.own.code]))
        elif old.own.code != new.own.code:
            raise InputError(
                f"The code of {name} has changed since {stored.out} stored its rows. Add "
                f"redo={name} to solve them again, or keep={name} if the edit changes no answer."
            )
        # Earlier commands' points stay, unless they are on axes that the function has left.
        now = replace(new, own=replace(new.own, generation=generation))
        sweeps = [
            _as_now(sweep, now) if sweep.scheme == name else sweep
            for sweep in manifest.sweeps
            if sweep.scheme != name or old.own.options == new.own.options
        ]
        sweeps += [now] * all(sweep.scheme != name for sweep in sweeps)
        manifest = replace(
            manifest, sweeps=sweeps, accepted_code=manifest.accepted_code | {name: kept}
        )
    return manifest


def as_recorded(plan: Plan, manifest: Manifest) -> Plan:
    """The plan with its own schemes in the generation that the manifest gives them."""
    own = {sweep.scheme: sweep.own for sweep in manifest.sweeps if sweep.own}
    now = {id(s): replace(s, own=own[s.scheme]) for s in plan.sweeps if s.own and s.scheme in own}
    return replace(
        plan,
        sweeps=[now.get(id(sweep), sweep) for sweep in plan.sweeps],
        cases={p: replace(c, sweep=now.get(id(c.sweep), c.sweep)) for p, c in plan.cases.items()},
    )


def _as_now(old: Sweep, new: Sweep) -> Sweep:
    settings = {key: value for key, value in old.settings.items() if not key.startswith(OPTIONS)}
    options = {key: value for key, value in new.settings.items() if key.startswith(OPTIONS)}
    fixed = [key for key in {**old.settings, **options} if key.startswith(OPTIONS)]
    command = amended(old.command, *as_arguments(options), without=fixed)
    return replace(old, settings=settings | options, own=new.own, command=command)


def with_redone(stored: Store, plan: Plan) -> Plan:
    """`redo` solves a scheme again at the points of earlier commands too."""
    plan = as_recorded(plan, stored.manifest)
    usable = _cases(stored, plan) if plan.redo else {}
    redone = {point: case for point, case in usable.items() if point["scheme"] in plan.redo}
    return replace(plan, cases=plan.cases | redone)


def check(stored: Store, plan: Plan) -> None:
    """Solve a few stored rows again with the user's code as it is now, and refuse any that move."""
    is_reread = stored.manifest.first_format == 1 and any(
        key.startswith("channel.path") for sweep in plan.sweeps for key in sweep.inputs
    )
    if not (plan.functions.by_source or is_reread):
        return
    usable = _cases(stored, plan)
    if is_reread:
        _check_reading(stored, {p: case for p, case in usable.items() if not case.sweep.own})
    on_own_channel = [point for point, case in usable.items() if case.scenario.source.is_own]
    built_in = [point for point in on_own_channel if not usable[point].sweep.own]
    for table, points in (SOLVES, built_in), (BOUNDS, on_own_channel):
        if sample := _sample(stored, table, {point: usable[point] for point in points}):
            if moved := _first_moved(sample, table, replay.TOLERANCE):
                raise InputError(
                    f"The channel no longer draws what {stored.out} holds: {moved}. Something "
                    "that its function uses has changed, so use a new folder with out=. If "
                    "nothing has, the function is random: all randomness must come from `rng`."
                )
            break
    unchanged = {s.scheme: s.own for s in plan.sweeps if s.own and s.scheme not in plan.redo}
    for name, own in unchanged.items():
        sample = _sample(stored, SOLVES, {p: c for p, c in usable.items() if p["scheme"] == name})
        if moved := _first_moved(sample, SOLVES, max(own.tolerance, _ROUNDING)):
            raise InputError(
                f"{name} no longer gives the rows in {stored.out}: {moved}. Something that it "
                f"uses has changed, such as a helper or a weights file: add redo={name} to solve "
                "them again. If nothing has, it is random: all randomness must come from `rng`."
            )


def _check_reading(stored: Store, built_in: Mapping[Point, Case]) -> None:
    """The swipt that wrote format 1 took some columns for gains that are now left out."""
    sample = _sample(stored, SOLVES, built_in)
    surveys = ((case.scenario.source.channel.survey(), number) for case, number, _ in sample)
    is_shorter = any(survey and number >= survey.realizations for survey, number in surveys)
    moved = "it has fewer realizations" if is_shorter else _first_moved(sample, SOLVES, _SAME_FILE)
    if moved:
        raise InputError(
            f"An earlier swipt read the channel file of {stored.out} in another way: {moved}. The "
            "dataset still opens, but new rows would not belong with it. Use another out=."
        )


def unrepeatable(plan: Plan) -> Iterator[str]:
    """A warning for each own channel that draws another realization when it is asked twice."""
    sources = {case.scenario.source.function: case.scenario.source for case in plan.cases.values()}
    for own, source in sources.items():
        if own is None:
            continue
        first, again = source.draw(0, 1).gain, source.draw(0, 1).gain
        if not np.allclose(first, again, rtol=replay.TOLERANCE, atol=0):
            yield (
                f"The channel {own.name} gives other gains when it is called again with the same "
                "`rng`. So points do not share their draws, `gap` may compare different ones, and "
                "the run cannot be resumed or explained. Take all randomness from `rng`, as with "
                "random_state=rng in SciPy, and use a new folder with out=."
            )


def _cases(stored: Store, plan: Plan) -> dict[Point, Case]:
    """Of the plan, and of earlier commands as far as their files and functions are at hand."""
    earlier: dict[Point, Case] = {}
    moved = {key: plan.sweeps[0].settings[key] for key in plan.sweeps[0].inputs if "=" not in key}
    for sweep in stored.manifest.sweeps:
        with contextlib.suppress(InputError):
            here = {key: path for key, path in moved.items() if key in sweep.settings}
            found = cases(replace(sweep, settings=sweep.settings | here), plan.functions)
            replay.check_inputs(found[0], sweep)
            earlier |= {case.point: case for case in found}
    return earlier | plan.cases


def _sample(stored: Store, table: str, among: Mapping[Point, Case]) -> list[_Row]:
    """Stored rows with their values: feasible ones first, spread over the points."""
    slices = [s for s in stored.inventory.of(table) if not among.keys().isdisjoint(s.info.points)]
    found = {is_feasible: defaultdict[Case, list[_Row]](list) for is_feasible in (True, False)}
    for piece in _spread(sorted(slices, key=lambda s: s.info.points_json), _MOST_READ):
        info, rows = piece.info, parts.decode(piece.read(stored.out))
        for number, point in enumerate(info.points):
            if case := among.get(point):
                column = "bound" if table == BOUNDS else OBJECTIVES[case.objective]
                values = rows[column].to_numpy().reshape(len(info.points), -1)[number]
                for is_feasible, by_case in found.items():
                    alike = np.flatnonzero((values > 0) == is_feasible).tolist()
                    for row in _spread(alike, SAMPLE):
                        by_case[case].append((case, info.start + row, float(values[row])))

    def in_turn(by_case: Mapping[Case, Sequence[T]]) -> Iterator[T]:
        chosen = _spread([by_case[case] for case in among.values() if case in by_case], SAMPLE)
        each = math.ceil(SAMPLE / max(len(chosen), 1))
        # Each point starts at another of its rows, so that the realizations differ too.
        turned = [[*rows[n % len(rows) :], *rows[: n % len(rows)]] for n, rows in enumerate(chosen)]
        for rows in itertools.zip_longest(*(_spread(rows, each) for rows in turned)):
            yield from filter(None, rows)

    # An edit may only mend failures. Those beside feasible rows are the likeliest to show it.
    mixed = {case: rows for case, rows in found[False].items() if case in found[True]}
    failed = list(dict.fromkeys([*in_turn(mixed), *in_turn(found[False])]))
    feasible = _spread(list(in_turn(found[True])), SAMPLE - min(len(failed), _FAILED))
    return [*feasible, *failed][:SAMPLE]


def _spread(items: Sequence[T], most: int) -> list[T]:
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(most, len(items)))]


def _first_moved(sample: Collection[_Row], table: str, tolerance: float) -> str:
    for case, realization, before in sample:
        kernels.load_for([case])
        draw = case.scenario.source.draw(realization, realization + 1)
        if table == BOUNDS:
            now = bounds([case], draw)[case][0]
        elif case.function is None:
            now = next(solved([case], draw))[1][OBJECTIVES[case.objective]][0]
        else:
            answers, columns = ask(case, realization, draw)
            if answers.error:
                raise answers.error
            now = columns[OBJECTIVES[case.objective]][0]
        if not np.isclose(now, before, rtol=tolerance, atol=0, equal_nan=True):
            row = f"realization={realization} of {case.point}"
            return f"at {row} the objective was {before:.9g}, and is {now:.9g}"
    return ""
