"""Compute paired differences: a point minus its reference, over the realizations both have."""

from collections.abc import Iterator, Sequence

import polars as pl

from analysis.statistics.design import Design
from analysis.statistics.intervals import paired_amount, paired_share
from analysis.statistics.moments import Samples, aggregate
from analysis.statistics.pairs import Pair
from analysis.statistics.rows import IS_CONVERGED, IS_FEASIBLE, POINT
from pipeline.store import EFFICIENCY, OBJECTIVES

_PAIRS = "pairs"
_COMPARED = tuple(OBJECTIVES.values())
_REFERENCE_EFFICIENCY = f"{EFFICIENCY}_right"
_MOST_REALIZATIONS = 10**12  # the name of a part has twelve digits for them
_FEASIBLE_SIDES = pl.Enum(["neither", "reference", "point", "both"])


class PairJoiner:
    """Joins each point's rows to its reference's, as the batches of one block are read.

    A point's rows are held only until the last batch that has one of its partners, so that a
    block of many parts is never in memory at once.

    Args:
        pairs: For each pair, the numbers of the pair, its point and its reference.
        batches: The points in each batch.
    """

    def __init__(self, pairs: Sequence[tuple[int, int, int]], batches: Sequence[set[int]]) -> None:
        schema = dict.fromkeys(["pair", POINT, "reference"], pl.Int32)
        self._pairs = pl.DataFrame(pairs, schema, orient="row")
        last = {point: number for number, points in enumerate(batches) for point in points}
        self._needed_until: dict[int, int] = {}
        for _, *sides in pairs:
            for point, partner in sides, sides[::-1]:
                self._needed_until[point] = max(last[partner], self._needed_until.get(point, 0))
        self._held: pl.DataFrame | None = None

    def moments(self, batch: int, rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
        """Take the next batch of rows, and yield the moments of the differences it completes.

        A difference is complete once the rows of both the point and its reference have been read.
        `batch` is the batch's index, and the batches must come in order.
        """
        if self._pairs.is_empty():
            return
        rows = rows.select(POINT, "realization", "status", *_COMPARED).filter(IS_CONVERGED)
        rows = known = rows.with_columns(status=IS_FEASIBLE.cast(pl.UInt8))
        if self._held is not None:
            yield self._joined(self._held, rows)
            known = pl.concat([self._held, rows])
        yield self._joined(rows, known)
        needed = [point for point, last in self._needed_until.items() if last > batch]
        self._held = known.filter(pl.col(POINT).is_in(needed)) if needed else None

    def _joined(self, point_rows: pl.DataFrame, reference_rows: pl.DataFrame) -> pl.DataFrame:
        """Return the moments of the differences between `point_rows` and `reference_rows`.

        They are grouped by pair, and by which of the two sides is feasible.
        """
        reference_rows = reference_rows.filter(
            pl.col(POINT).is_in(self._pairs["reference"].implode())
        )
        point_rows = self._pairs.join(point_rows, on=POINT, maintain_order="left_right")
        rows = _keyed(point_rows, "reference").join(
            _keyed(reference_rows, POINT), "key", maintain_order="left"
        )
        # `status` is 1 for a feasible row, so the two sides form an index into `_FEASIBLE_SIDES`.
        rows = rows.with_columns(
            *(pl.col(name) - pl.col(f"{name}_right") for name in _COMPARED),
            status=pl.lit(_FEASIBLE_SIDES.categories.cast(_FEASIBLE_SIDES)).gather(
                2 * pl.col("status") + pl.col("status_right")
            ),
        )
        return aggregate(
            _PAIRS, rows, [*_COMPARED, _REFERENCE_EFFICIENCY], subject="pair", status="status"
        )


def _keyed(rows: pl.DataFrame, point: str) -> pl.DataFrame:
    """Return rows sorted by one `key`, which stands for a point's number and the realization.

    Polars joins on one sorted integer several times faster than on two columns.
    """
    key = pl.col(point).cast(pl.Int64) * _MOST_REALIZATIONS + pl.col("realization")
    rows = rows.select(pl.exclude(POINT, "reference", "realization"), key=key)
    return (
        rows.set_sorted("key") if rows["key"].is_sorted() else rows.sort("key", maintain_order=True)
    )


def differences_table(
    moments: pl.DataFrame, design: Design, pairs: Sequence[Pair]
) -> tuple[list[Pair], pl.DataFrame]:
    """Return the pairs that have realizations in common, and a row of differences for each."""
    samples = Samples(moments.filter(kind=_PAIRS), len(pairs))
    trials = samples.count()
    gained, lost = samples.count(status="point"), samples.count(status="reference")
    columns = [
        pl.Series("comparison", [pair.comparison for pair in pairs], pl.String),
        pl.Series("reference", [_reference_text(pair) for pair in pairs], pl.String),
        pl.Series("realizations", trials).cast(pl.Int64),
        *paired_share(gained, lost, trials).columns("feasible", -1, 1),
    ]
    for name in _COMPARED:
        one = samples.moments(name, pl.col("status").is_in(["point", "reference"]))
        columns += paired_amount(samples.moments(name, status="both"), one, trials).columns(name)
    reference = pl.lit(pl.Series(samples.moments(_REFERENCE_EFFICIENCY).mean, nan_to_null=True))
    scale = pl.when(reference > 0).then(reference)
    table = design.frame([pair.point for pair in pairs]).hstack(columns)
    table = table.with_columns(
        (pl.col(EFFICIENCY + end) / scale).clip(-1).alias("efficiency_change" + end)
        for end in ("", "_lo", "_hi")
    )
    return [pair for pair, n in zip(pairs, trials, strict=True) if n], table.filter(trials > 0)


def _reference_text(pair: Pair) -> str:
    """Return the reference's value on each axis where it differs, such as "scheme=efficiency"."""
    return " ".join(
        f"{axis}={'null' if value is None else value}"
        for axis, value in pair.reference.values().items()
        if value != pair.point[axis]
    )
