"""A `Selection` holds a figure's data: one run or several, filtered to the chosen values."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from analysis.figures.plotting.bounds import with_bounds
from analysis.statistics import RHO, Summary, fixed_settings, with_defaults, with_outage
from analysis.words import RUN, Labeller, parent_axis
from pipeline.store import OPTIONS, Measure, Value, as_stored, show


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
    """All schemes in the order of their colours, if a figure shows baselines as schemes."""
    decibels: bool = True
    """Whether powers may be shown in dBm."""
    texts: Mapping[tuple[str, Value], str] = field(default_factory=dict)
    """The user's label for some values, by axis and value."""

    @staticmethod
    def from_summary(summary: Summary) -> "Selection":
        """Return the selection that holds all of one run."""
        return Selection({"": summary})

    @cached_property
    def points(self) -> pl.DataFrame:
        """A table of every planned point, unfiltered. Colours follow it, whatever the filters."""
        return self._stacked(lambda summary: summary.design.frame(summary.design.points))

    @cached_property
    def axes(self) -> dict[str, list[Value]]:
        """The values of each axis in `points`: numbers ascending, and text in its given order."""
        given = ((column, column.unique(maintain_order=True)) for column in self.points)
        axes = {
            column.name: (values.sort() if column.dtype.is_numeric() else values).to_list()
            for column, values in given
        }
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
        # A name that the user chose stands as it is, even if a built-in scheme has it too.
        names: dict[tuple[str, Value], str] = {("scheme", name): name for name in self.entries}
        return Labeller(labels, receivers, {**names, **self.texts})

    @cached_property
    def entries(self) -> frozenset[str]:
        """The names of the entries in any of the runs. An entry is a named scheme of a mapping."""
        return frozenset(name for run in self.runs.values() for name in run.design.entries)

    def type_of(self, scheme: str) -> str:
        """Return the built-in scheme that a name stands for, or "function".

        Where the runs differ in that, the first that has the scheme decides.
        """
        designs = (run.design for run in self.runs.values() if scheme in run.design.axes["scheme"])
        return next((design.type_of(scheme) for design in designs), scheme)

    @cached_property
    def receiver(self) -> pl.Expr:
        """An expression for each row's receiver, whether or not that is an axis."""
        if "receiver" in self.axes:
            return pl.col("receiver")
        return self._by_run(lambda run: _fixed_column(run, "receiver")).alias("receiver")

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

    def is_affected_by(self, scheme: str, key: str) -> bool:
        """Return whether a setting has an effect on a scheme, in every run."""
        return all(run.design.is_affected_by(scheme, key) for run in self.runs.values())

    def notes_on(self, rows: pl.DataFrame) -> list[str]:
        """Return the notes for a figure or table that shows these rows.

        They are the runs' `notes`, a note for each value that an entry sets on an axis, and a note
        for each setting of the solver that has no effect on some scheme. Without the last, a user's
        function that chooses ρ freely would seem to beat the optimum at a given ρ.
        """
        schemes = rows["scheme"].unique(maintain_order=True).to_list() if "scheme" in rows else []
        keys = [key for key in rows.columns if key.partition(".")[0] == "solver"]
        keys = [key for key in keys if rows[key].null_count() < len(rows)]
        if any(_fixed_value(run, RHO) is not None for run in self.runs.values()):
            keys.append(RHO)
        label_of = self.texts.get
        entry_notes = [
            f"{label_of(('scheme', scheme), scheme)} has {key}={show(value)} throughout."
            for run in self.runs.values()
            for scheme in schemes
            for key, value in run.design.entry_settings(scheme).items()
            if key in run.design.axes and key in rows and not key.startswith(OPTIONS)
        ]
        return [*self.notes, *dict.fromkeys(entry_notes)] + [
            f"The setting {key} does not bind {', '.join(unaffected)}."
            + (f" Such a scheme chooses its own {self.labeller.ratio}." if key == RHO else "")
            for key in dict.fromkeys(keys)
            if (
                unaffected := [
                    label_of(("scheme", scheme), scheme)
                    for scheme in schemes
                    if not self.is_affected_by(scheme, key)
                ]
            )
        ]

    def table(self, table_of: Callable[[Summary], pl.DataFrame]) -> pl.DataFrame:
        """Return the chosen rows of one table of each run, such as `Summary.rounds`, stacked.

        `table_of` takes a run's summary, and returns the table.
        """
        return self._filtered(self._stacked(table_of))

    def points_of(self, summary: Summary, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the points in `rows` that come from one run, with that run's axes."""
        if RUN in self.axes:
            rows = rows.filter(
                pl.col(RUN).is_in([name for name, run in self.runs.items() if run is summary])
            )
        return rows.select(list(summary.design.axes)).cast(summary.design.schema)

    def lacks(self, axis: str) -> pl.Expr:
        """Return an expression that is true for the rows to which a swept axis does not apply.

        Either their scheme or model has no such setting, or their entry sets it. Such a row stands
        for all values of the axis.
        """
        parent = parent_axis(axis)
        if parent not in self.axes:
            return self.is_unswept(axis)
        absent = pl.col(axis).is_null() & ~pl.col(str(parent)).is_in(self.parents_with(axis))
        return absent | self.is_unswept(axis)

    def is_unswept(self, axis: str) -> pl.Expr:
        """Return an expression that is true for the rows of entries that do not sweep an axis."""
        if not self.entries_not_sweeping(axis):
            return pl.lit(False)
        return self._by_run(
            lambda run: pl.col("scheme").is_in(run.design.entries_not_sweeping(axis))
        )

    def entries_not_sweeping(self, axis: str) -> set[str]:
        """Return the entries that do not sweep an axis, in any run."""
        return {
            name for run in self.runs.values() for name in run.design.entries_not_sweeping(axis)
        }

    def _by_run(self, expression_of: Callable[[Summary], pl.Expr]) -> pl.Expr:
        """Return an expression that applies `expression_of(run)` to the rows of each run."""
        first, *others = self.runs.values()
        if not others or not self.entries:
            return expression_of(first)
        return pl.coalesce(
            pl.when(pl.col(RUN) == name).then(expression_of(run)) for name, run in self.runs.items()
        )

    def parents_with(self, axis: str) -> list[Value]:
        """Return the values of an axis's parent that have this setting.

        For `options.rounds`, for example, these are the schemes that take that option.
        """
        return self.points.drop_nulls(axis)[str(parent_axis(axis))].unique().to_list()

    def repeated(self, rows: pl.DataFrame, axis: str) -> pl.DataFrame:
        """Return the rows, with each one that lacks `axis` copied to every chosen value of it.

        So a scheme without that setting is drawn as a horizontal line, or in every panel.
        """
        if parent_axis(axis) not in self.axes and not self.entries_not_sweeping(axis):
            return rows
        lacking = self.lacks(axis)
        if parent_axis(axis) not in self.axes and self.points.filter(~lacking)[axis].n_unique() < 2:
            return rows  # One value makes no line, so an entry stays at the value that it sets.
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
        """Return an expression that is true for the rows that pass the filter on an axis."""
        if axis not in self.chosen:
            return pl.lit(True)
        return pl.any_horizontal(pl.col(axis).eq_missing(value) for value in self.chosen[axis])

    def _stacked(self, table_of: Callable[[Summary], pl.DataFrame]) -> pl.DataFrame:
        """Return a table of each run, one under the other.

        A setting that only some runs sweep becomes a column for the others too, with their fixed
        value.
        """
        first, *others = self.runs.values()
        if not others:
            return table_of(first)
        axes = dict.fromkeys(axis for run in self.runs.values() for axis in run.design.axes)
        if any(_fixed_value(run, "receiver") != _fixed_value(first, "receiver") for run in others):
            axes["receiver"] = None
        tables = [
            table_of(run).with_columns(
                *(_fixed_column(run, axis) for axis in axes if axis not in run.design.axes),
                pl.lit(name).alias(RUN),
            )
            for name, run in self.runs.items()
        ]
        return pl.concat(tables, how="diagonal_relaxed")


def _fixed_value(summary: Summary, key: str) -> Any:
    """Return the value that a setting has throughout a run, apart from entries that set it."""
    manifest, entry_settings = summary.manifest, summary.design.entry_settings
    sweeps = [
        sweep
        for sweep in manifest["sweeps"]
        if key not in entry_settings(sweep["axes"]["scheme"][0])
    ]
    fixed = fixed_settings({**manifest, "sweeps": sweeps or manifest["sweeps"]})
    return _as_axis_value(fixed.get(key))


def _as_axis_value(value: Any) -> Any:
    """Return a setting's value as an axis would hold it, which is text for a list or mapping."""
    return as_stored(value) if isinstance(value, list | dict) else value


def _fixed_column(summary: Summary, key: str) -> pl.Expr:
    """Return an expression for the value of a setting that a run does not sweep.

    It is a constant, unless the value depends on a row's entry or on the setting's parent axis.
    """
    design = summary.design
    # Each option of a swept group, and each entry, may have a different value.
    deciding = [axis for axis in (parent_axis(key), design.entries and "scheme") if axis]
    deciding = [axis for axis in dict.fromkeys(deciding) if axis in design.axes]
    held = {
        values: _as_axis_value(with_defaults(sweep["settings"]).get(key))
        for sweep in summary.manifest["sweeps"]
        for values in itertools.product(*(sweep["axes"][axis] for axis in deciding))
    }
    if not deciding or (len(set(held.values())) == 1 and parent_axis(key) not in deciding):
        return pl.lit(_fixed_value(summary, key)).alias(key)
    return pl.coalesce(
        pl.when(
            *(pl.col(axis) == value for axis, value in zip(deciding, values, strict=True))
        ).then(pl.lit(fixed))
        for values, fixed in held.items()
    ).alias(key)
