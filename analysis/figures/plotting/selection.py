"""The data of a figure: one run or several overlaid, with only the chosen values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from analysis.statistics.curves import with_outage
from analysis.statistics.design import fixed_settings, with_defaults
from analysis.statistics.summary import Summary
from analysis.words import RUN, Words, owner
from pipeline.store.points import Value, as_stored


@dataclass(frozen=True)
class Selection:
    runs: Mapping[str, Summary]
    chosen: Mapping[str, Sequence[Value]] = field(default_factory=dict)
    """The values to keep, on some axes."""
    schemes: Sequence[Value] = ()
    """All schemes in the order of their colours, for a figure that adds some of its own."""
    decibels: bool = True
    """Whether powers may be shown in dBm."""

    @staticmethod
    def of(summary: Summary) -> "Selection":
        return Selection({"": summary})

    @cached_property
    def points(self) -> pl.DataFrame:
        """Every planned point, chosen or not. Colours follow these, so no filter moves them."""
        return self._stacked(lambda summary: summary.design.frame(summary.design.points))

    @cached_property
    def axes(self) -> dict[str, list[Value]]:
        """All values of `points`: numbers ascending, text as it was given."""
        given = ((column, column.unique(maintain_order=True)) for column in self.points)
        axes = {c.name: (v.sort() if c.dtype.is_numeric() else v).to_list() for c, v in given}
        return axes | {"scheme": list(self.schemes or axes["scheme"])}

    @cached_property
    def all_curves(self) -> pl.DataFrame:
        return with_outage(self._stacked(lambda summary: summary.curves))

    @cached_property
    def curves(self) -> pl.DataFrame:
        return self._kept(self.all_curves)

    @cached_property
    def own_schemes(self) -> list[str]:
        return [name for run in self.runs.values() for name in run.manifest.get("own_schemes", ())]

    @cached_property
    def words(self) -> Words:
        labels = {key: title for run in self.runs.values() for key, title in run.labels.items()}
        return Words(labels, self.curves.select(self.receiver).to_series().unique().to_list())

    @cached_property
    def receiver(self) -> pl.Expr:
        """Each row's receiver, whether or not that is an axis."""
        if "receiver" in self.axes:
            return pl.col("receiver")
        return pl.lit(_fixed(next(iter(self.runs.values())), "receiver"))

    @property
    def notes(self) -> list[str]:
        if RUN not in self.axes:
            return [note for run in self.runs.values() for note in run.notes]
        filters = ", ".join(axis for axis in self.chosen if axis != RUN)
        return [f"{name}: {note}" for name, run in self.runs.items() for note in run.notes] + [
            f"{name} is not shown: it has no rows with these values of {filters}."
            for name in self.chosen.get(RUN, self.runs)
            if name not in self.curves[RUN]
        ]

    def table(self, of: Callable[[Summary], pl.DataFrame]) -> pl.DataFrame:
        """The chosen rows of a table that each run has, and that begins with its axes."""
        return self._kept(self._stacked(of))

    def own(self, summary: Summary, rows: pl.DataFrame) -> pl.DataFrame:
        """The points in `rows` that come from `summary`, as it holds them."""
        if RUN in self.axes:
            rows = rows.filter(pl.col(RUN).is_in([n for n, s in self.runs.items() if s is summary]))
        return rows.select(list(summary.design.axes)).cast(summary.design.schema)

    def lacks(self, axis: str) -> pl.Expr:
        """Whether a row has no such setting, like a scheme that does not take an option."""
        decider = owner(axis)
        if decider not in self.axes:
            return pl.lit(False)
        return pl.col(axis).is_null() & ~pl.col(str(decider)).is_in(self.having(axis))

    def having(self, axis: str) -> list[Value]:
        """The values of the axis's owner that have this setting."""
        return self.points.drop_nulls(axis)[str(owner(axis))].unique().to_list()

    def repeated(self, rows: pl.DataFrame, axis: str) -> pl.DataFrame:
        """`rows`, in which one that lacks `axis` stands at each of its values."""
        if owner(axis) not in self.axes:
            return rows
        lacking = self.lacks(axis)
        values = self.points.filter(~lacking, self._among(axis)).select(axis).unique()
        if values.is_empty():
            return rows
        copies = rows.filter(lacking).drop(axis).join(values, how="cross")
        return pl.concat([rows.filter(~lacking), copies.select(rows.columns)])

    def _kept(self, rows: pl.DataFrame) -> pl.DataFrame:
        for axis in self.chosen:
            rows = rows.filter(self._among(axis) | self.lacks(axis)) if axis in rows else rows
        return rows

    def _among(self, axis: str) -> pl.Expr:
        if axis not in self.chosen:
            return pl.lit(True)
        return pl.any_horizontal(pl.col(axis).eq_missing(value) for value in self.chosen[axis])

    def _stacked(self, of: Callable[[Summary], pl.DataFrame]) -> pl.DataFrame:
        """One run's table under another's. What only one of them sweeps, the others hold fixed."""
        first, *others = self.runs.values()
        if not others:
            return of(first)
        axes = dict.fromkeys(axis for run in self.runs.values() for axis in run.design.axes)
        if any(_fixed(run, "receiver") != _fixed(first, "receiver") for run in others):
            axes["receiver"] = None
        tables = [
            of(run).with_columns(
                *(_column(run, axis) for axis in axes if axis not in run.design.axes),
                pl.lit(name).alias(RUN),
            )
            for name, run in self.runs.items()
        ]
        return pl.concat(tables, how="diagonal_relaxed")


def _fixed(summary: Summary, key: str) -> Any:
    return _stored(fixed_settings(summary.manifest).get(key))


def _stored(value: Any) -> Any:
    return as_stored(value) if isinstance(value, list | dict) else value


def _column(summary: Summary, key: str) -> pl.Expr:
    value, decider = pl.lit(_fixed(summary, key)), owner(key)
    if decider and decider in summary.design.axes:  # each option or scheme has its own value
        held = {
            option: _stored(with_defaults(sweep["settings"]).get(key))
            for sweep in summary.manifest["sweeps"]
            for option in sweep["axes"][decider]
        }
        value = pl.coalesce(pl.when(pl.col(decider) == o).then(pl.lit(v)) for o, v in held.items())
    return value.alias(key)
