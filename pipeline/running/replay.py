"""Solve rows again in this process, to explain them or to confirm the stored ones."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.errors import InputError, RunError
from pipeline.planning.cases import Case
from pipeline.running.failures import failure_error
from pipeline.schemes import Rows, history_of, row_of
from pipeline.store import OBJECTIVES
from pipeline.systems import IS_FEASIBLE, STATUSES, Batch, Columns

TOLERANCE = 1e-9
"""The relative difference within which the solver repeats its objective."""


def solve_batch(case: Case, batch: Batch) -> Rows:
    """Solve a batch of realizations for one case, and return the rows with their allocations.

    The column `status` holds text, as it does in a dataset, and not the solver's codes.

    Raises:
        InputError: The user's scheme failed.
    """
    rows = case.scheme.solve_in_detail(case.system, batch)
    if rows.failure:
        raise failure_error(case, rows.failure)
    codes = rows.columns["status"]
    if codes.dtype.kind != "i":
        return rows
    texts = {"status": np.array(STATUSES)[codes], "feasible": IS_FEASIBLE[codes]}
    return replace(rows, columns=rows.columns | texts)


def solve_row(case: Case, realization: int) -> dict[str, Any]:
    """Solve one realization, and return its row's values by column.

    The row's run time is not reliable, because it may include compiling.
    """
    if function := case.scheme.function:  # so that no further call is spent on the timing
        history_of(function).is_called = True
    return row_of(solve_batch(case, case.source.batch(realization, realization + 1)).columns)


def check_against_stored(case: Case, stored: Columns, again: Columns) -> None:
    """Check that rows which were solved again have the stored status and objective.

    Nothing else is compared, because near a flat optimum quite different allocations reach the same
    objective.

    Args:
        case: The case that the rows belong to.
        stored: The columns from the dataset.
        again: The columns of the same realizations, as solved now.

    Raises:
        InputError: A row differs, and a user's function is the likely cause.
        RunError: A row differs for another reason.
    """
    objective, tolerance = OBJECTIVES[case.scheme.objective], max(case.scheme.tolerance, TOLERANCE)
    is_same: Any = np.isclose(stored[objective], again[objective], rtol=tolerance, atol=0)
    differing = np.flatnonzero(~is_same | (stored["status"] != again["status"]))
    if not len(differing):
        return
    first = differing[0]
    differs = (
        f"The replay of realization {stored['realization'][first]} does not match the stored row "
        f"in {'status' if is_same[first] else objective}."
    )
    if case.calls_user_code:
        raise InputError(
            f"{differs} Your function, or something that it uses, has changed since the run; "
            "or it is random, where all randomness must come from `rng`."
        )
    raise RunError(
        f"{differs} The file or the manifest was changed, or another version of swipt gave a "
        "wrong result."
    )
