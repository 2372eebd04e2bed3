"""Compute the means after each round, for the schemes that are generators."""

import polars as pl

from analysis.statistics.design import Design
from analysis.statistics.moments import ROWS, aggregate
from analysis.statistics.rows import IS_FEASIBLE, POINT
from pipeline.store import BOUND, CAPACITY, EFFICIENCY, SECONDS, TRACE, TRACE_FIELDS, TRACED

_ROUNDS, _YIELDED = "rounds", "yielded rounds"
_MEANS = (*TRACE_FIELDS, BOUND)


def round_moments(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the moments of each point and round, over the first `TRACED` realizations.

    A row that yielded nothing, or whose function returned in place of yielding, counts as one
    round with its stored values. A row's last round has the status "ended", because it counts in
    all later rounds too.
    """
    rows = rows.filter(pl.col("realization") < TRACED, pl.col(SECONDS).is_not_null())
    length = pl.col(TRACE).list.len()
    stored = pl.concat_list(pl.struct(EFFICIENCY, CAPACITY, IS_FEASIBLE.alias("feasible")))
    rounds = (
        rows.select(
            POINT,
            BOUND,
            pl.when(length > 0).then(TRACE).otherwise(stored).alias(TRACE),
            length.cast(pl.Float64).alias(_YIELDED),
        )
        .with_columns(round=pl.int_ranges(1, length + 1), last=length)
        .explode(TRACE, "round")
        .unnest(TRACE)
        .cast({"feasible": pl.Float64})
    )
    status = pl.when(round=pl.col("last")).then(pl.lit("ended")).otherwise(pl.lit("running"))
    quantities = *_MEANS, _YIELDED
    return aggregate(_ROUNDS, rounds, quantities, subject=POINT, status=status, round="round")


def rounds_table(moments: pl.DataFrame, design: Design) -> pl.DataFrame:
    """Return one row for each point of a generator and each round, up to its longest trace.

    A realization that has ended keeps its last values. `bound` is the mean bound on the scheme's
    `objective` over the same realizations.
    """
    samples = moments.filter(kind=_ROUNDS)
    samples = samples.filter((pl.col("quantity") == _YIELDED).any().over("subject"))
    count, quantity = pl.col("count"), pl.col("quantity")
    amount = count * pl.when(quantity == ROWS).then(1).otherwise(
        pl.col("origin") + pl.col("offset")
    )
    names = ROWS, *_MEANS
    sums = samples.group_by("subject", "round", "status").agg(
        amount.filter(quantity == name).sum().alias(name) for name in names
    )
    has_ended = pl.col("status") == "ended"
    sums = sums.group_by("subject", "round").agg(
        *(pl.col(name).filter(has_ended).sum().alias(f"ended {name}") for name in names),
        *(pl.col(name).filter(~has_ended).sum() for name in names),
    )
    totals = sums.sort("subject", "round").with_columns(
        pl.col(name) + pl.col(f"ended {name}").cum_sum().over("subject") for name in names
    )
    points = design.frame(design.points).with_columns(
        objective=pl.Series(list(map(design.objective, design.points)), dtype=pl.String)
    )
    means = (pl.col(name) / pl.col(ROWS) for name in _MEANS)
    return points[totals["subject"]].hstack(totals.select(pl.col("round").cast(pl.Int64), *means))
