"""Gives every axis that varies a place in a figure: x, colour, line style or panel.

No axis is ever averaged over. What does not fit is left out, and a note says so.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Chart, Look, Panel
from analysis.figures.plotting.selection import Selection
from analysis.statistics.design import SPLITTING
from analysis.statistics.pairs import RHO, splitter_levels
from analysis.words import RUN, owner
from pipeline.store.points import Point, Value

T = TypeVar("T")

MOST_SERIES, MOST_STYLES, MOST_PANELS = 8, 3, 6
_MOST_WITH_OPTIONS = 12


class Trace(NamedTuple):
    label: str
    look: Look
    rows: pl.DataFrame


@dataclass(frozen=True)
class Role:
    """Some axes, and the combinations of their values that are shown."""

    axes: Sequence[str]
    keys: Sequence[Point]

    def thinned(self, most: int) -> "Role":
        """An even choice of about `most` keys, which leaves no scheme out."""
        by_scheme: dict[Value, list[Point]] = {}
        for key in self.keys:
            by_scheme.setdefault(key.get("scheme"), []).append(key)
        each = most
        while each > 1 and sum(min(len(keys), each) for keys in by_scheme.values()) > most:
            each -= 1
        kept = {key for keys in by_scheme.values() for key in spread(keys, each)}
        return Role(self.axes, [key for key in self.keys if key in kept])


@dataclass(frozen=True, kw_only=True)
class Layout:
    selection: Selection
    rows: pl.DataFrame
    along: Sequence[str]
    """The axes that a panel's own scales show."""
    series: Role
    styles: Role
    panels: Role
    notes: Sequence[str] = ()

    def thinned(self, series: int, panels: int) -> "Layout":
        """As much as one figure can hold, spread evenly over the values."""
        shown = replace(
            self, series=self.series.thinned(series), panels=self.panels.thinned(panels)
        )
        cuts = " and ".join(
            f"{len(part.keys)} of {len(whole.keys):,} values of {' × '.join(whole.axes)}"
            for part, whole in ((shown.series, self.series), (shown.panels, self.panels))
            if part != whole
        )
        note = f"Shows {cuts}. Choose others with swipt plot OUT AXIS=VALUES."
        return replace(shown, notes=[note]) if cuts else self

    def titled_traces(self) -> Iterator[tuple[str, list[Trace]]]:
        """Each panel's title and curves. Later styles come first, so that they lie behind."""
        describe = self.selection.words.describe
        axes = [*self.panels.axes, *self.series.axes, *self.styles.axes]
        groups = self.rows.partition_by(axes, as_dict=True) if axes else {(): self.rows}
        for panel in self.panels.keys:
            curves = [
                Trace(describe(series.values() | style.values()), self._look(series, style), rows)
                for style in reversed(self.styles.keys)
                for series in self.series.keys
                if (rows := groups.get((*panel, *series, *style))) is not None
            ]
            yield describe(panel.values() | self._constants), curves

    def chart(self, caption: str, panels: Sequence[Panel], views: int = 1) -> Chart:
        across = views if views > 1 else len(panels)
        given = self.rows[RHO].drop_nulls().unique().to_list() if RHO in self.rows else []
        if any(splitter_levels(levels) == [0] for levels in given):
            caption += (
                f" With {self.selection.words.ratio} = 0 there is no harvester: the whole signal "
                "is decoded, which is feasible only where no harvest is required."
            )
        return Chart(
            caption=caption,
            panels=panels,
            legend=self._legend(),
            columns=2 if across == 4 else min(across, 3),
            notes=[*self.selection.notes, *self.notes],
        )

    def _legend(self) -> list[tuple[str, Look]]:
        colours = [(key, self._colours[key]) for key in self.series.keys]
        if not self.styles.axes:
            entries = colours if len(colours) > 1 else []
        elif not self.series.axes:
            entries = [(key, self._look(Point.of({}), key)) for key in self.styles.keys]
        else:
            entries = [(key, look.styled(0)) for key, look in colours] + [
                (key, Look(marker="o").styled(self._style(key))) for key in self.styles.keys
            ]
        return [(self.selection.words.describe(key.values()), look) for key, look in entries]

    def _look(self, series: Point, style: Point) -> Look:
        if not style:
            return self._colours[series]
        return self._colours[series or style].styled(self._style(style))

    def _style(self, key: Point) -> int:
        """Its place among all values of its axis, if each of them has a style."""
        values = self.selection.axes[self.styles.axes[0]]
        if len(values) > MOST_STYLES:
            return self.styles.keys.index(key)
        return values.index(key[self.styles.axes[0]])

    @cached_property
    def _colours(self) -> dict[Point, Look]:
        role = self.series if self.series.axes else self.styles
        colours = {Point.of({}): Look.plain(0)} | looks(self.selection, role)
        for x in self.along:  # a level line is one solve, so it has no markers
            if (decider := owner(x)) in role.axes and self.rows[x].n_unique() > 1:
                having = self.selection.having(x)
                level = [key for key in role.keys if key[str(decider)] not in having]
                colours |= {key: replace(colours[key], marker="") for key in level}
        return colours

    @cached_property
    def _constants(self) -> dict[str, Value]:
        """Values that hold for the whole figure, and that a reader would look for."""
        rows, selection = self.rows, self.selection
        named = {}
        for axis, values in selection.axes.items():
            if axis in self.along or axis not in rows:
                continue
            held = rows.filter(~selection.lacks(axis))[axis]
            telling = len(values) > 1 or axis in ("scheme", "inr_db", "p_max_dbm")
            if len(held) < len(rows):  # only some curves have the setting
                telling = axis in selection.chosen
            in_legend = axis in self.series.axes and self._legend()
            if telling and held.n_unique() == 1 and not in_legend:
                named[axis] = held[0]
        receiver, *others = selection.words.receivers
        unusual = {} if others or receiver == SPLITTING else {"receiver": receiver}
        return named | unusual


def looks(selection: Selection, role: Role) -> dict[Point, Look]:
    """Each key's colour and marker, which depend on its place in the whole study alone.

    The first key with some value on the first axis looks as that value does by itself.
    """
    if not role.axes:
        return {}
    first = role.axes[0]
    values = selection.axes[first]
    leaders: dict[Value, Point] = {}
    keys = dict.fromkeys([*role_of(selection, selection.points, role.axes).keys, *role.keys])
    later = [key for key in keys if leaders.setdefault(key[first], key) != key]
    places = {key: values.index(value) for value, key in leaders.items()}
    places |= {key: place for place, key in enumerate(later, start=len(values))}
    return {key: Look.plain(places[key]) for key in role.keys}


def role_of(selection: Selection, rows: pl.DataFrame, axes: Sequence[str]) -> Role:
    ranks = {axis: {value: n for n, value in enumerate(selection.axes[axis])} for axis in axes}
    keys = map(Point.on(axes), rows.select(axes).unique().rows() if axes else [()])
    return Role(axes, sorted(keys, key=lambda key: [ranks[axis][key[axis]] for axis in axes]))


def arrange(
    selection: Selection,
    rows: pl.DataFrame,
    *along: str,
    series: Sequence[str] | None = None,
    panels: Sequence[str] | None = None,
    style: str | None = "scheme",
) -> Layout:
    """Place the axes that the caller has not: one gets the colours, one the styles."""
    given = {*along, *(series or ()), *(panels or ())}
    free = [axis for axis in varying(selection, rows) if axis not in given]
    tied = [axis for axis in free if axis != RUN and _follows(rows, axis, RUN)]
    free = [axis for axis in free if axis not in tied and not _follows(rows, axis, owner(axis))]
    styled = [RUN, style] if style else []
    styled = [axis for axis in styled if axis in free and rows[axis].n_unique() <= MOST_STYLES]
    if series is None:
        series = _colour_axes(selection, rows, free, styled, all_of_them=panels is not None)
    # A setting that some curves lack is told apart together with what decides that.
    owners = [o for a in series if (o := owner(a)) and o in rows and o not in given - {*along}]
    series = [*dict.fromkeys([*owners, *series])]
    styles = [axis for axis in styled if axis not in series][:1]
    series += [RUN] if RUN in free and RUN not in series + styles else []
    panels = [*(panels or ()), *(axis for axis in free if axis not in series + styles)]
    next((role for role in (series, styles, panels) if RUN in role), []).extend(tied)
    if not series and not styles:  # a lone curve keeps the colour that it has among the others
        narrowed = [a for a in varying(selection, selection.points) if a in rows and a not in given]
        narrowed = [a for a in narrowed if rows[a].n_unique() == 1]
        series = _colour_axes(selection, selection.points, narrowed, ["scheme"]) or narrowed[:1]
    for axis in [*along, *(axis for axis in panels if owner(axis) not in panels)]:
        rows = selection.repeated(rows, axis)
    return Layout(
        selection=selection,
        rows=rows.sort(along) if along else rows,
        along=along,
        series=role_of(selection, rows, series),
        styles=role_of(selection, rows, styles),
        panels=role_of(selection, rows, panels),
    )


def _colour_axes(
    selection: Selection,
    rows: pl.DataFrame,
    free: Sequence[str],
    styled: Sequence[str],
    all_of_them: bool = False,
) -> list[str]:
    """What the reader came to compare: own schemes, runs or receivers; else the longest axis."""
    compared = "scheme" in free and (
        "scheme" not in styled or rows["scheme"].is_in(selection.own_schemes).any()
    )
    others = [axis for axis in free if axis != "scheme" and (axis == RUN or axis not in styled)]
    if all_of_them:
        return ["scheme"] * compared + others
    if compared:
        options = [axis for axis in others if owner(axis) == "scheme"]
        few = rows.select("scheme", *options).n_unique() <= _MOST_WITH_OPTIONS
        return ["scheme", *(options if few else options[:1])]
    return sorted(others, key=lambda a: (a != RUN, a != "receiver", -rows[a].n_unique()))[:1]


def _follows(rows: pl.DataFrame, axis: str, leader: str | None) -> bool:
    """Whether `axis` has one value for each value of `leader`, and so says nothing new."""
    return leader in rows.columns and rows.n_unique([leader, axis]) == rows.n_unique([leader])


def default_x(selection: Selection, rows: pl.DataFrame, taken: Sequence[str] = ()) -> str:
    """P_max, unless it is constant, or has two or three values beside a much longer axis."""
    count = {
        axis: rows[axis].drop_nulls().n_unique()
        for axis in selection.axes
        if axis in rows and axis not in taken
        if rows[axis].dtype.is_numeric() or owner(axis) == "scheme"
    }
    main = [axis for axis in ("p_max_dbm", "m", "inr_db") if axis in count]
    further = [axis for axis in count if axis not in main and count[axis] > 1]
    powers = count.get("p_max_dbm", 0)
    if powers <= 1:
        options = [axis for axis in further if owner(axis) == "scheme"]
        return max(options or further or main or ["p_max_dbm"], key=lambda axis: count.get(axis, 0))
    longest = max(further, key=count.__getitem__, default="p_max_dbm")
    return longest if powers < 4 and count[longest] > 2 * powers else "p_max_dbm"


def varying(selection: Selection, rows: pl.DataFrame) -> list[str]:
    return [axis for axis in selection.axes if axis in rows and rows[axis].n_unique() > 1]


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most `most` of `items`, evenly spaced from the first to the last."""
    picks = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(pick)] for pick in picks]


def prefer(rows: pl.DataFrame, axis: str, value: Value) -> pl.DataFrame:
    """The rows that have `value` on `axis`, or all rows if none has."""
    chosen = rows.filter(pl.col(axis).eq_missing(value))
    return rows if chosen.is_empty() else chosen


def optimum_and_own(selection: Selection, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows of the scheme `efficiency` and of own schemes, or all if the former has none."""
    if "efficiency" not in rows["scheme"] or "scheme" in selection.chosen:
        return rows
    return rows.filter(pl.col("scheme").is_in(["efficiency", *selection.own_schemes]))
