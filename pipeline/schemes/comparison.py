"""Compare two solutions of one realization, and say whether they differ by more than rounding."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.store import MEASURES, OBJECTIVES, ROUND_COUNT, VIOLATION
from pipeline.systems import STATUSES

_ROUNDING = 1e-12
_NOTICEABLE = 1e-4
"""The relative change in any measure that counts. Float32 and convex solvers stay below it."""
_NEGLIGIBLE = 1e-8
"""A share of a measure's typical size. Below it, a value is a solver's way of writing zero."""


@dataclass(frozen=True)
class Change:
    """A stored value that came out differently the second time.

    Attributes:
        text: A clause for a message, such as "rho was 0.4, and is 0.8".
        in_objective: Whether the objective changed by more than the scheme's tolerance.
    """

    text: str
    in_objective: bool = False


def first_change(
    before: Mapping[str, Any], after: Mapping[str, Any], objective: str, tolerance: float
) -> Change | None:
    """Compare two rows, and return the most serious change, if there is one.

    The objective is compared first, then the status, and then the other measures.
    The run time and the measures that a scheme reports in a dict may vary, and are not compared.

    Args:
        before, after: The values of one row, as `row_of` gives them.
        objective: The scheme's objective, which is held to `tolerance` as well.
        tolerance: The scheme's relative tolerance.
    """

    def change_text(name: str, relative: float, absolute: float = 0.0) -> str:
        """Return "was …, and is …" if a value changed by more than these tolerances, or else ""."""
        old, new = before[name], after[name]
        both_null = math.isnan(old) and math.isnan(new)
        is_same = both_null or abs(new - old) <= relative * abs(old) + absolute
        return "" if is_same else f"was {old:.9g}, and is {new:.9g}"

    if text := change_text(OBJECTIVES[objective], max(tolerance, _ROUNDING)):
        return Change(f"the objective {text}", in_objective=True)
    if before["status"] != after["status"]:
        return Change(f"the status was {before['status']}, and is {after['status']}")
    for measure in MEASURES:
        is_compared = measure.failed != "value" and not measure.formula
        is_compared &= measure.name in before and measure.name in after
        if is_compared and (
            text := change_text(measure.name, _NOTICEABLE, _NEGLIGIBLE * measure.typical)
        ):
            return Change(f"{measure.name} {text}")
    # A violation is a share of a limit already, so its rounding does not shrink with it.
    for name in VIOLATION, ROUND_COUNT:
        is_stored = all(not math.isnan(row.get(name, math.nan)) for row in (before, after))
        if is_stored and (text := change_text(name, _NOTICEABLE, max(_NOTICEABLE, tolerance))):
            return Change(f"{name} {text}")
    return None


def row_of(columns: Mapping[str, Any], index: int = 0) -> dict[str, Any]:
    """Return the row at `index` as a dict, with Python scalars and with `status` as text.

    A column that is itself a dict of columns, such as `violations`, becomes a nested dict.
    """
    row: dict[str, Any] = {}
    for name, column in columns.items():
        value = row_of(column, index) if isinstance(column, Mapping) else column[index]
        row[name] = value.item() if isinstance(value, np.generic) else value
    if isinstance(row.get("status"), int):
        row["status"] = STATUSES[row["status"]]
    return row
