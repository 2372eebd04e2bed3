"""Solve a sample of the stored rows again, to check that a run's new rows will match them.

The digest of a user's function changes only if the function itself is edited. A change in a helper,
a global or a weights file shows only in the rows.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pipeline.commands import override
from pipeline.errors import InputError, setting
from pipeline.planning.cases import Case
from pipeline.planning.plan import Plan
from pipeline.running import replay
from pipeline.running.revising import solvable_cases
from pipeline.schemes import row_of
from pipeline.sequences import evenly_spaced
from pipeline.store import BOUND, OBJECTIVES, SOLVES, TRACE, Point, Store
from pipeline.systems import Goal

# So many rows of a scheme are checked, or one for each point if it has more points.
_SAMPLE_ROWS = 16
# So many of those are failed rows, because an edit may change nothing but the failures.
_FAILED_ROWS = 4
# So many parts are read, and further ones only for the points that these do not hold.
_SPREAD_PARTS = 48
# This is above the tolerance of `subgradient`, whose rows may be in the sample.
_FILE_TOLERANCE = 1e-5


class _StoredRow(NamedTuple):
    """The values of one row of the dataset, with the case that solves it again."""

    case: Case
    values: dict[str, Any]

    def __str__(self) -> str:
        return f"realization={self.values['realization']} of {self.case.point}"


def recheck(store: Store, plan: Plan) -> dict[str, str]:
    """Compare stored rows with what the user's functions and files give now.

    Returns:
        A warning, by the scheme's name, for each scheme whose rows have changed in something other
        than their objective. Under `redo=true`, a changed objective gives a warning too, and no
        error.

    Raises:
        InputError: A row's objective has changed, or the channel gives other gains.
    """
    is_reread = store.manifest.first_format < 3 and any(
        key.startswith("channel.path") for sweep in plan.sweeps for key in sweep.inputs
    )
    if not (plan.functions.by_source or is_reread):
        return {}
    cases = solvable_cases(store, plan)
    if is_reread:
        _check_file_reading(store, cases)
    for row in _sample_rows(store, {p: case for p, case in cases.items() if case.source.function}):
        if moved := _channel_change(row, replay.TOLERANCE):
            raise InputError(
                f"The channel no longer draws what {store.out} holds: at {row} {moved}. Something "
                "that its function uses has changed, so use a new folder with out=. If nothing "
                "has, the function is random: all randomness must come from `rng`."
            )
    warnings: dict[str, str] = {}
    for name in dict.fromkeys(sweep.scheme for sweep in plan.sweeps if sweep.function):
        for row in _sample_rows(
            store, {p: case for p, case in cases.items() if p["scheme"] == name}
        ):
            scheme, now = row.case.scheme, replay.solve_row(row.case, row.values["realization"])
            change = scheme.change(row.values, now)
            if change and change.in_objective and not plan.revision.redo_changed:
                raise InputError(
                    _changed_scheme_message(store, row, change.text, setting("redo", name))
                )
            if change:
                redo = override("redo", name)
                warnings.setdefault(name, _changed_scheme_message(store, row, change.text, redo))
    return warnings


def _changed_scheme_message(store: Store, row: _StoredRow, change: str, redo: str) -> str:
    """Return the message for a stored row that its scheme no longer gives."""
    return (
        f"{row.case.point['scheme']} no longer gives the rows in {store.out}: at {row} {change}. "
        f"Something that it uses has changed, such as a helper or a weights file: add {redo} to "
        "solve them again. If nothing has, it is random: all randomness must come from `rng`."
    )


def _check_file_reading(store: Store, cases: Mapping[Point, Case]) -> None:
    """Refuse rows of an older format whose channel file is read in another way now.

    Earlier releases took some columns for gains that are now left out, and transposed a plain
    HDF5 file whose name ended in .mat.
    """
    for row in _sample_rows(store, cases):
        if change := _channel_change(row, _FILE_TOLERANCE):
            raise InputError(
                f"An earlier swipt read the channel file of {store.out} in another way: at {row} "
                f"{change}. The dataset still opens, but new rows would not belong with it. Use "
                "another out=."
            )


def _channel_change(row: _StoredRow, tolerance: float) -> str:
    """Describe how a row's optimum differs from the stored one, or return "" if it does not.

    The optimum does not depend on a user's scheme, so a difference means that the channel changed.
    """
    case, values, number = row.case, row.values, row.values["realization"]
    objective, summary = OBJECTIVES[case.scheme.objective], case.source.channel.file_summary()
    if summary and number >= summary.realizations:
        return "it has fewer realizations"
    if case.scheme.needs_evaluation(case.system):
        # Format 2 has no bound in the row, but that of a feasible row follows from its gap.
        before = values.get(BOUND, values[objective] * (1 + values["gap"]))
        goal = Goal(case.p_max_w, case.scheme.objective)
        now = case.scheme.bounds(case.system, case.source.batch(number, number + 1), [goal])[0][0]
    else:
        before, now = values[objective], replay.solve_row(case, number)[objective]
    is_same = math.isnan(before) or math.isclose(now, before, rel_tol=tolerance)
    return "" if is_same else f"the optimum was {before:.9g}, and is {now:.9g}"


def _sample_rows(store: Store, cases: Mapping[Point, Case]) -> list[_StoredRow]:
    """Return some stored rows to check, with at least one for each point that has rows.

    Feasible rows are preferred, but a few failed ones are included.
    """
    feasible: dict[Point, list[_StoredRow]] = defaultdict(list)
    failed: dict[Point, list[_StoredRow]] = defaultdict(list)
    for case, columns in _read_some_parts(store, cases):
        for found, wanted in (feasible, columns["feasible"]), (failed, ~columns["feasible"]):
            indices = evenly_spaced(np.flatnonzero(wanted).tolist(), _SAMPLE_ROWS)
            found[case.point] += [_StoredRow(case, row_of(columns, index)) for index in indices]
    # Failed rows beside feasible ones are the likeliest to change.
    mixed = [row for point, rows in failed.items() if feasible[point] for row in rows]
    sample = evenly_spaced(mixed, _FAILED_ROWS)
    rows_per_point = max((_SAMPLE_ROWS - len(sample)) // max(len(feasible), 1), 1)
    for turn, point in enumerate(feasible):
        rows = feasible[point] or failed[point]
        turn %= len(rows)  # so that the points are checked at different realizations
        sample += evenly_spaced([*rows[turn:], *rows[:turn]], rows_per_point)
    return sample


def _read_some_parts(
    store: Store, cases: Mapping[Point, Case]
) -> Iterator[tuple[Case, dict[str, Any]]]:
    """Read a sample of the parts, and yield each case in them with its stored columns.

    The sample holds every one of these cases that has rows. A case may be yielded several times.
    """
    slices = [
        piece
        for piece in store.inventory.slices_of(SOLVES)
        if not cases.keys().isdisjoint(piece.info.points)
    ]
    chosen = evenly_spaced(sorted(slices, key=lambda piece: piece.info.points_json), _SPREAD_PARTS)
    covered = {point for piece in chosen for point in piece.info.points}
    # For the points that are not covered yet, the slices with the most realizations come first.
    for piece in sorted(slices, key=lambda piece: piece.info.start - piece.info.stop):
        if new := (cases.keys() & piece.info.points) - covered:
            chosen.append(piece)
            covered |= new
    for piece in chosen:
        table, count = piece.rows(store.out), piece.info.stop - piece.info.start
        names = [name for name in table.column_names if name != TRACE]
        for position, point in enumerate(piece.info.points):
            if point in cases:
                rows = table.slice(position * count, count)
                yield cases[point], {name: np.array(rows[name]) for name in names}
