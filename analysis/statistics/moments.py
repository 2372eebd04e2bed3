"""Compute counts, means and variances that can be pooled across blocks without losing digits.

A table of moments has one row for each sample, and these columns:

- `kind` names the statistic that the sample belongs to, such as "solves" or "pairs".
- `subject` is the number of a point, or of a pair of points.
- `status` says how the sample's rows ended. For solves it is the stored status.
- `round` is the round of a trace, and null for the other kinds.
- `quantity` names what was measured. `ROWS` only counts the rows.
- `count`, `origin`, `offset` and `squares` are the moments, as in `Moments`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]

ROWS = "row count"
"""The quantity that every row has. The space keeps it from clashing with a measure's name."""

KEYS = {
    "kind": pl.String(),
    "subject": pl.Int32(),
    "status": pl.String(),
    "round": pl.Int64(),
    "quantity": pl.String(),
}
_MOMENTS = ("count", "origin", "offset", "squares")
SCHEMA = pl.Schema(KEYS | dict.fromkeys(_MOMENTS, pl.Float64()))


def aggregate(
    kind: str, rows: pl.DataFrame, quantities: Iterable[str], **keys: str | pl.Expr
) -> pl.DataFrame:
    """Return the table of moments of some columns, in which nulls do not count.

    Args:
        kind: The name of the statistic.
        rows: The observations.
        quantities: The columns to take the moments of.
        keys: What to group the rows by: `subject` and `status`, and `round` for traces.
    """
    samples = [_moments_of(name) for name in quantities if rows[name].null_count() < len(rows)]
    samples.append(
        pl.struct(quantity=pl.lit(ROWS), count=pl.len(), origin=0.0, offset=0.0, squares=0.0)
    )
    table = _grouped(rows, keys, {f"sample {n}": sample for n, sample in enumerate(samples)})
    table = table.unpivot(index=list(keys)).unnest("value").filter(pl.col("count") > 0)
    table = table.with_columns(kind=pl.lit(kind), round="round" if "round" in keys else None)
    return table.select(list(SCHEMA)).cast(SCHEMA)


def _moments_of(name: str) -> pl.Expr:
    """Return an expression for the moments of a column in each group, as one struct."""
    values = pl.col(name)
    origin = values.first(ignore_nulls=True)
    shifted = values - origin
    return pl.struct(
        quantity=pl.lit(name),
        count=values.count(),
        origin=origin,
        offset=shifted.mean(),
        squares=shifted.var(ddof=0) * values.count(),
    )


def pool(table: pl.DataFrame, keys: Sequence[str] = tuple(KEYS)) -> pl.DataFrame:
    """Return a table of moments in which the samples that have the same `keys` are one sample."""
    count, origin = pl.col("count"), pl.col("origin").first()
    mean = pl.col("origin") - origin + pl.col("offset")
    offset = (count * mean).sum() / count.sum()
    squares = (pl.col("squares") + count * (mean - offset) ** 2).sum()
    moments = {"count": count.sum(), "origin": origin, "offset": offset, "squares": squares}
    return _grouped(table, {key: key for key in keys}, moments)


def _grouped(
    rows: pl.DataFrame, keys: Mapping[str, str | pl.Expr], columns: Mapping[str, pl.Expr]
) -> pl.DataFrame:
    """Group rows by `keys` and compute `columns`, rounding alike on any number of threads.

    The in-memory engine adds up each group in order, provided that the rows are in one chunk.
    The streaming engine would add up partial sums in whichever order its threads finish.
    """
    groups = rows.rechunk().lazy().group_by(maintain_order=True, **keys)
    return groups.agg(**columns).collect(engine="in-memory")


@dataclass(frozen=True)
class Moments:
    """The moments of several samples, as arrays with one element for each sample.

    A mean is held as `origin + offset`, where the origin is one of the sample's values.
    Differences from it are exact, so the variance is right even where a binding constraint
    leaves only the last bit of the values to vary.

    Attributes:
        count: The number of observations.
        origin: One of the observations, or 0 if there is none.
        offset: The mean minus the origin.
        squares: The sum of the squared deviations from the mean.
    """

    count: Floats
    origin: Floats
    offset: Floats
    squares: Floats

    @classmethod
    def constant(cls, value: float, count: Floats) -> Self:
        """Return the moments of samples that hold `value`, `count` times each."""
        return cls(count, np.where(count > 0, value, 0.0), 0.0 * count, 0.0 * count)

    @property
    def mean(self) -> Floats:
        """The mean, or NaN for an empty sample."""
        return np.where(self.count > 0, self.origin + self.offset, np.nan)

    @property
    def total(self) -> Floats:
        """The sum of the observations."""
        return self.count * (self.origin + self.offset)

    @property
    def standard_error(self) -> Floats:
        """The standard error of the mean, or NaN with fewer than two observations."""
        return np.sqrt(self.squares / np.where(self.count > 1, self.count**2 - self.count, np.nan))

    def __add__(self, other: "Moments") -> "Moments":
        """Pool each sample with its counterpart in `other`."""
        count = self.count + other.count
        weight = other.count / np.maximum(count, 1)
        origin = np.where(self.count > 0, self.origin, other.origin)
        step = (other.origin - origin) + (other.offset - self.offset)
        squares = self.squares + other.squares + step**2 * self.count * weight
        return Moments(count, origin, self.offset + step * weight, squares)


class Samples:
    """A lookup in a table of moments, which returns arrays that line up with a result's rows.

    For example, `count(status="optimal")` has one element for each point, even for those that the
    table lacks.

    Args:
        table: The rows of a table of moments that belong to one statistic.
        index: A table with the keys of each row of the result, such as `subject` and `round`. A
            number n stands for the subjects 0 to n − 1.
    """

    def __init__(self, table: pl.DataFrame, index: pl.DataFrame | int) -> None:
        if isinstance(index, int):
            index = pl.select(subject=pl.int_range(index, dtype=pl.Int32))
        self.table, self._index = table, index

    def moments(self, quantity: str, *conditions: pl.Expr, **equal: str) -> Moments:
        """Return a quantity's moments for each row of the result.

        Only the samples that meet the `conditions`, and have the column values in `equal`, count.
        """
        chosen = self.table.filter(*conditions, quantity=quantity, **equal)
        found = self._aligned(pool(chosen, self._index.columns).lazy())
        return Moments(*(found[name].to_numpy() for name in _MOMENTS))

    def count(self, *conditions: pl.Expr, **equal: str) -> Floats:
        """Return the number of observations for each row of the result.

        The arguments choose the samples as in `moments`.
        """
        chosen = self.table.lazy().filter(*conditions, quantity=ROWS, **equal)
        counts = chosen.group_by(self._index.columns).agg(pl.col("count").sum())
        return self._aligned(counts)["count"].to_numpy()

    def _aligned(self, samples: pl.LazyFrame) -> pl.DataFrame:
        """Return a sample for each row of the result, which is all zeros if there is none."""
        keys = self._index.columns
        found = self._index.lazy().join(samples, on=keys, how="left", maintain_order="left")
        return found.select(pl.exclude(keys).fill_null(0.0)).collect(engine="in-memory")
