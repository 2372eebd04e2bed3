"""Gives every axis that varies a place in a figure: x, colour, line style or panel.

No axis is ever averaged over. What does not fit is left out by name, or goes to another page.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import COLOURS, Look, look, plain_look
from analysis.words import describe
from pipeline.store.points import Value

T = TypeVar("T")

MOST_SERIES = len(COLOURS)
MOST_STYLES = 3
MOST_PANELS = 6


@dataclass(frozen=True)
class Role:
    """Some axes, and the combinations of their values that are shown."""

    axes: Sequence[str]
    keys: Sequence[tuple[Value, ...]]

    def values(self, key: tuple[Value, ...]) -> dict[str, Value]:
        return dict(zip(self.axes, key, strict=True))

    def label(self, key: tuple[Value, ...]) -> str:
        return describe(self.values(key)) if self.axes != ["design"] else str(key[0])

    def split(self, most: int) -> list["Role"]:
        starts = range(0, len(self.keys), most)
        return [Role(self.axes, self.keys[start : start + most]) for start in starts]


@dataclass(frozen=True, kw_only=True)
class Layout:
    x: str
    series: Role
    styles: Role
    panels: Role

    @property
    def curves(self) -> int:
        return len(self.series.keys) * len(self.styles.keys) * len(self.panels.keys)

    def thinned(self, panels: int = MOST_PANELS) -> "Layout":
        """As much as one figure can hold, spread evenly over the values."""
        return replace(
            self,
            series=Role(self.series.axes, spread(self.series.keys, MOST_SERIES)),
            panels=Role(self.panels.axes, spread(self.panels.keys, panels)),
        )

    def pages(self) -> Iterator["Layout"]:
        """Everything, over as many figures as it takes."""
        splits = self.panels.split(MOST_PANELS), self.series.split(MOST_SERIES)
        for panels, series in itertools.product(*splits):
            yield replace(self, panels=panels, series=series)

    def look(self, series: int, style: int) -> Look:
        if not self.styles.axes:
            return plain_look(series)
        return look(series if self.series.axes else style, style)

    def legend(self) -> list[tuple[str, Look]]:
        colours = [
            (self.series.label(key), self.look(n, 0)) for n, key in enumerate(self.series.keys)
        ]
        styles = [
            (self.styles.label(key), look(None if self.series.axes else n, n))
            for n, key in enumerate(self.styles.keys)
        ]
        return [entry for entry in colours + styles if entry[0]]


def arrange(
    rows: pl.DataFrame,
    axes: Mapping[str, Sequence[Value]],
    x: str,
    *,
    series: Sequence[str] | None = None,
    panels: Sequence[str] | None = None,
    style: str = "scheme",
) -> Layout:
    """Place the axes that the caller has not: the longest gets the colours, the rest panels."""
    placed = {x, *(series or ()), *(panels or ())}
    free = [axis for axis in varying(rows, axes) if axis not in placed]
    styled = [style] if style in free and rows[style].n_unique() <= MOST_STYLES else []
    free = [axis for axis in free if axis not in styled]
    if series is None:
        longest_first = sorted(free, key=lambda axis: -rows[axis].n_unique())
        series = longest_first[:1] if panels is None else free
    panels = [*(panels or ()), *(axis for axis in free if axis not in series)]

    def role(names: Sequence[str]) -> Role:
        if not names:
            return Role([], [()])
        ranks = [{value: rank for rank, value in enumerate(axes[name])} for name in names]
        keys = rows.select(names).unique().rows()
        keys.sort(key=lambda key: [rank[value] for rank, value in zip(ranks, key, strict=True)])
        return Role(list(names), keys)

    return Layout(x=x, series=role(series), styles=role(styled), panels=role(panels))


def default_x(rows: pl.DataFrame, axes: Mapping[str, Sequence[Value]]) -> str:
    """P_max, unless it is constant, or has two or three values beside a much longer axis."""
    count = {
        axis: rows[axis].drop_nulls().n_unique() for axis in axes if rows[axis].dtype.is_numeric()
    }
    further = [axis for axis in count if axis not in ("inr_db", "m", "p_max_dbm")]
    longest = max(further, key=count.__getitem__, default="p_max_dbm")
    powers = count["p_max_dbm"]
    if powers > 1:
        return longest if powers < 4 and count[longest] > 2 * powers else "p_max_dbm"
    if count[longest] > 1:
        return longest
    return max(("p_max_dbm", "m", "inr_db"), key=count.__getitem__)


def varying(rows: pl.DataFrame, axes: Mapping[str, Sequence[Value]]) -> list[str]:
    return [axis for axis in axes if rows[axis].n_unique() > 1]


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most `most` of `items`, evenly spaced from the first to the last."""
    picks = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(pick)] for pick in picks]


def prefer(rows: pl.DataFrame, axis: str, value: Value) -> pl.DataFrame:
    """The rows that have `value` on `axis`, or all rows if none has."""
    chosen = rows.filter(pl.col(axis).eq_missing(value))
    return rows if chosen.is_empty() else chosen
