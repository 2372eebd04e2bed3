"""The data of a figure: one run or several overlaid, filtered to the chosen values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from analysis.figures.plotting.bounds import with_bounds
from analysis.statistics.curves import with_outage
from analysis.statistics.design import fixed_settings, with_defaults
from analysis.statistics.pairs import RHO
from analysis.statistics.summary import Summary
from analysis.words import RUN, Labeller, owner
from pipeline.store.measures import Measure
from pipeline.store.points import Value, as_stored


@dataclass(frozen=True)
class Selection:
    """The summaries of one or more runs, and the values that the user keeps on their axes.

    Several runs get a further axis, `run`, which holds their names.
    """

    runs: Mapping[str, Summary]
    """The summary of each run, by its name in the legend."""
    chosen: Mapping[str, Sequence[Value]] = field(default_factory=dict)
    """The values to keep, on some axes."""
    schemes: Sequence[Value] = ()
    """All schemes in the order of their colours, if a figure adds made-up ones."""
    decibels: bool = True
    """Whether powers may be shown in dBm."""
    texts: Mapping[tuple[str, Value], str] = field(default_factory=dict)
    """The user's own text for some values, by axis and value."""

    @staticmethod
    def of(summary: Summary) -> "Selection":
        """Return the selection that holds all of one run."""
        return Selection({"": summary})

    @cached_property
    def points(self) -> pl.DataFrame:
        """Every planned point, chosen or not. Colours follow these, and so ignore filters."""
        return self._stacked(lambda summary: summary.design.frame(summary.design.points))

    @cached_property
    def axes(self) -> dict[str, list[Value]]:
        """The values of each axis in `points`: numbers ascending, and text in its given order."""
        given = ((column, column.unique(maintain_order=True)) for column in self.points)
        axes = {c.name: (v.sort() if c.dtype.is_numeric() else v).to_list() for c, v in given}
        return axes | {"scheme": list(self.schemes or axes["scheme"])}

    @cached_property
    def all_curves(self) -> pl.DataFrame:
        """The curves of all runs, unfiltered, with the outage and any bounds as further columns."""
        return with_outage(self._stacked(with_bounds))

    @cached_property
    def curves(self) -> pl.DataFrame:
        """The rows of `all_curves` that have the chosen values."""
        return self._filtered(self.all_curves)

    @cached_property
    def measures(self) -> list[Measure]:
        """The measures that any of the runs has."""
        return list({m.name: m for run in self.runs.values() for m in run.measures}.values())

    @cached_property
    def labeller(self) -> Labeller:
        """The labeller for these runs' axes and receivers."""
        labels = {key: title for run in self.runs.values() for key, title in run.labels.items()}
        receivers = self.curves.select(self.receiver).to_series().unique().to_list()
        return Labeller(labels, receivers, self.texts)

    @cached_property
    def receiver(self) -> pl.Expr:
        """An expression for each row's receiver, whether or not that is an axis."""
        if "receiver" in self.axes:
            return pl.col("receiver")
        return pl.lit(_fixed_value(next(iter(self.runs.values())), "receiver"))

    @property
    def notes(self) -> list[str]:
        """The runs' notes, and one for each run that the filters remove entirely."""
        if RUN not in self.axes:
            return [note for run in self.runs.values() for note in run.notes]
        filters = ", ".join(axis for axis in self.chosen if axis != RUN)
        return [f"{name}: {note}" for name, run in self.runs.items() for note in run.notes] + [
            f"{name} is not shown: it has no rows with these values of {filters}."
            for name in self.chosen.get(RUN, self.runs)
            if name not in self.curves[RUN]
        ]

    def binds(self, scheme: str, key: str) -> bool:
        """Return whether a setting has an effect on a scheme, in every run."""
        return all(run.design.binds(scheme, key) for run in self.runs.values())

    def notes_on(self, rows: pl.DataFrame) -> list[str]:
        """Return `notes`, and name the schemes in `rows` that the solver's settings do not bind.

        Without that, a scheme that chooses its own ρ would seem to beat the optimum at a given ρ.
        """
        schemes = rows["scheme"].unique(maintain_order=True).to_list() if "scheme" in rows else []
        keys = [k for k in rows.columns if k.partition(".")[0] == "solver"]
        keys = [k for k in keys if rows[k].null_count() < len(rows)]
        if any(_fixed_value(run, RHO) is not None for run in self.runs.values()):
            keys.append(RHO)
        named = self.texts.get
        return self.notes + [
            f"The setting {key} does not bind {', '.join(free)}."
            + f" Such a scheme chooses its own {self.labeller.ratio}." * (key == RHO)
            for key in dict.fromkeys(keys)
            if (free := [named(("scheme", s), s) for s in schemes if not self.binds(s, key)])
        ]

    def table(self, of: Callable[[Summary], pl.DataFrame]) -> pl.DataFrame:
        """Return the chosen rows of a table that `of` takes from each run's summary."""
        return self._filtered(self._stacked(of))

    def points_of(self, summary: Summary, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the points in `rows` that come from one run, with that run's axes."""
        if RUN in self.axes:
            rows = rows.filter(pl.col(RUN).is_in([n for n, s in self.runs.items() if s is summary]))
        return rows.select(list(summary.design.axes)).cast(summary.design.schema)

    def lacks(self, axis: str) -> pl.Expr:
        """Return an expression that is true for the rows to which this setting does not apply."""
        owning_axis = owner(axis)
        if owning_axis not in self.axes:
            return pl.lit(False)
        return pl.col(axis).is_null() & ~pl.col(str(owning_axis)).is_in(self.owners_with(axis))

    def owners_with(self, axis: str) -> list[Value]:
        """Return the schemes, channels or harvesters that have this setting."""
        return self.points.drop_nulls(axis)[str(owner(axis))].unique().to_list()

    def repeated(self, rows: pl.DataFrame, axis: str) -> pl.DataFrame:
        """Return the rows, with each one that lacks `axis` repeated at all values of that axis."""
        if owner(axis) not in self.axes:
            return rows
        lacking = self.lacks(axis)
        values = self.points.filter(~lacking, self._is_chosen(axis)).select(axis).unique()
        if values.is_empty():
            return rows
        copies = rows.filter(lacking).drop(axis).join(values, how="cross")
        return pl.concat([rows.filter(~lacking), copies.select(rows.columns)])

    def _filtered(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the rows that have the chosen values, or that lack the filtered setting."""
        for axis in self.chosen:
            rows = rows.filter(self._is_chosen(axis) | self.lacks(axis)) if axis in rows else rows
        return rows

    def _is_chosen(self, axis: str) -> pl.Expr:
        if axis not in self.chosen:
            return pl.lit(True)
        return pl.any_horizontal(pl.col(axis).eq_missing(value) for value in self.chosen[axis])

    def _stacked(self, of: Callable[[Summary], pl.DataFrame]) -> pl.DataFrame:
        """Return a table of each run, one under the other.

        A setting that only some runs sweep becomes a column for the others too, with their fixed
        value.
        """
        first, *others = self.runs.values()
        if not others:
            return of(first)
        axes = dict.fromkeys(axis for run in self.runs.values() for axis in run.design.axes)
        if any(_fixed_value(run, "receiver") != _fixed_value(first, "receiver") for run in others):
            axes["receiver"] = None
        tables = [
            of(run).with_columns(
                *(_fixed_column(run, axis) for axis in axes if axis not in run.design.axes),
                pl.lit(name).alias(RUN),
            )
            for name, run in self.runs.items()
        ]
        return pl.concat(tables, how="diagonal_relaxed")


def _fixed_value(summary: Summary, key: str) -> Any:
    """Return the value that a setting has throughout a run, or None."""
    return _as_axis_value(fixed_settings(summary.manifest).get(key))


def _as_axis_value(value: Any) -> Any:
    return as_stored(value) if isinstance(value, list | dict) else value


def _fixed_column(summary: Summary, key: str) -> pl.Expr:
    """Return a column for a setting that a run does not sweep."""
    value, owning_axis = pl.lit(_fixed_value(summary, key)), owner(key)
    if (
        owning_axis and owning_axis in summary.design.axes
    ):  # each option or scheme has its own value
        held = {
            option: _as_axis_value(with_defaults(sweep["settings"]).get(key))
            for sweep in summary.manifest["sweeps"]
            for option in sweep["axes"][owning_axis]
        }
        value = pl.coalesce(
            pl.when(pl.col(owning_axis) == o).then(pl.lit(v)) for o, v in held.items()
        )
    return value.alias(key)
