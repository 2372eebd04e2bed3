"""Solve one stored row again, with everything that `swipt explain` shows of it."""

from dataclasses import dataclass
from typing import Any

from pipeline.planning.cases import Case
from pipeline.running import replay
from pipeline.schemes import row_of
from pipeline.systems import Batch, Columns, Shortfall


@dataclass(frozen=True)
class Explanation:
    """One row in full.

    Attributes:
        batch: The row's channel, as a batch of one.
        columns: The row solved again, as it would be stored.
        stored: The values in the dataset.
        again: The new values, with the channel and the allocation. The measures are what the
            equations give, even where a broken constraint has them stored as zero.
        shortfall: If no allocation is feasible, the limit that is out of reach.
    """

    case: Case
    batch: Batch
    columns: Columns
    stored: dict[str, Any]
    again: dict[str, Any]
    shortfall: Shortfall | None


def explain_row(case: Case, stored: Columns) -> Explanation:
    """Return the explanation of the first row of these stored columns."""
    number = int(stored["realization"][0])
    batch = case.source.batch(number, number + 1)
    rows = replay.solve_batch(case, batch)
    channel = case.system.channel_fields(batch)
    again = row_of(rows.columns | channel | rows.allocation | rows.evaluation)
    shortfall = case.system.shortfall(batch, case.scheme.optimized, again["status"])
    return Explanation(case, batch, rows.columns, row_of(stored), again, shortfall)
