"""Give every axis that varies a place in a figure: x, colour, line style or panel.

No axis is ever averaged over. What does not fit is left out, and a note says so.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import polars as pl

from analysis.figures.plotting.chart import Chart, CurveStyle, Panel
from analysis.figures.plotting.selection import Selection
from analysis.statistics import RHO, SPLITTING, splitter_levels
from analysis.words import RUN, counts_users, parent_axis
from pipeline.sequences import evenly_spaced
from pipeline.store import Point, Value

OPTIMUM, BASELINES = "efficiency", ("capacity", "equal_power")
MOST_SERIES, MOST_STYLES, MOST_PANELS = 8, 3, 6
_MOST_WITH_OPTIONS = 12


class CurveRows(NamedTuple):
    """The rows behind one curve, with its label and style."""

    label: str
    style: CurveStyle
    rows: pl.DataFrame


@dataclass(frozen=True)
class AxisGroup:
    """Axes that share a place in a figure, and the combinations of their values to show."""

    axes: Sequence[str]
    keys: Sequence[Point]

    def thinned(self, most: int) -> "AxisGroup":
        """Return the group with about `most` keys, evenly chosen. No scheme is left out."""
        by_scheme: dict[Value, list[Point]] = {}
        for key in self.keys:
            by_scheme.setdefault(key.get("scheme"), []).append(key)
        each = most
        while each > 1 and sum(min(len(keys), each) for keys in by_scheme.values()) > most:
            each -= 1
        kept = {key for keys in by_scheme.values() for key in evenly_spaced(keys, each)}
        return AxisGroup(self.axes, [key for key in self.keys if key in kept])


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The rows of a figure, and the place that each axis has in it. `arrange` makes one."""

    selection: Selection
    rows: pl.DataFrame
    along: Sequence[str]
    """The axes on a panel's x, and for a heat map on its y."""
    series: AxisGroup
    """The axes that colours and markers tell apart."""
    styles: AxisGroup
    """The axis that solid, dashed and dotted lines tell apart, if there is one."""
    panels: AxisGroup
    notes: Sequence[str] = ()

    def thinned(self, series: int, panels: int) -> "Layout":
        """Return the layout with about so many series and panels, and a note on the rest."""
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

    def titled_curves(self) -> Iterator[tuple[str, list[CurveRows]]]:
        """Yield each panel's title and curves. Larger markers come first, to lie behind."""
        describe = self.selection.labeller.describe
        axes = [*self.panels.axes, *self.series.axes, *self.styles.axes]
        groups = self.rows.partition_by(axes, as_dict=True) if axes else {(): self.rows}
        for panel in self.panels.keys:
            curves = [
                CurveRows(
                    describe(series.values() | style.values()),
                    self._curve_style(series, style),
                    rows,
                )
                for style in reversed(self.styles.keys)
                for series in self.series.keys
                if (rows := groups.get((*panel, *series, *style))) is not None
            ]
            yield describe(panel.values() | self._constants), curves

    def chart(self, caption: str, panels: Sequence[Panel], per_key: int = 1) -> Chart:
        """Return the chart of these panels. There are `per_key` of them for each key."""
        across = per_key if per_key > 1 else len(panels)
        given = self.rows[RHO].drop_nulls().unique().to_list() if RHO in self.rows else []
        if any(splitter_levels(levels) == [0] for levels in given):
            caption += (
                f" With {self.selection.labeller.ratio} = 0 there is no harvester: the whole "
                "signal is decoded, which is feasible only where no harvest is required."
            )
        return Chart(
            caption=caption,
            panels=panels,
            legend=self._legend(),
            columns=2 if across == 4 else min(across, 3),
            notes=[*self.selection.notes_on(self.rows), *self.notes],
        )

    def _legend(self) -> list[tuple[str, CurveStyle]]:
        """Return the legend's entries: one for each colour, and then one for each line style."""
        colours = [(key, self._colours[key]) for key in self.series.keys]
        if not self.styles.axes:
            entries = colours if len(colours) > 1 else []
        elif not self.series.axes:
            entries = [(key, self._curve_style(Point.of({}), key)) for key in self.styles.keys]
        else:
            entries = [(key, look.variant(0)) for key, look in colours] + [
                (key, CurveStyle(marker="o").variant(self._variant(key)))
                for key in self.styles.keys
            ]
        return [(self.selection.labeller.describe(key.values()), look) for key, look in entries]

    def _curve_style(self, series: Point, style: Point) -> CurveStyle:
        """Return the style of the curve that has these keys of colour and of line style."""
        if not style:
            return self._colours[series]
        return self._colours[series or style].variant(self._variant(style))

    def _variant(self, key: Point) -> int:
        """Return a key's line style. It survives a filter if the whole axis has few values."""
        values = self.selection.axes[self.styles.axes[0]]
        if len(values) > MOST_STYLES:
            return self.styles.keys.index(key)
        return values.index(key[self.styles.axes[0]])

    @cached_property
    def _colours(self) -> dict[Point, CurveStyle]:
        """The style of each series, or of each line style if there are no series."""
        group = self.series if self.series.axes else self.styles
        colours = {Point.of({}): CurveStyle.numbered(0)} | curve_styles(self.selection, group)
        for x in self.along:  # a level line is one solve, so it has no markers
            if (parent := parent_axis(x)) in group.axes and self.rows[x].n_unique() > 1:
                having = self.selection.parents_with(x)
                level = [key for key in group.keys if key[str(parent)] not in having]
                colours |= {key: replace(colours[key], marker="") for key in level}
            if "scheme" in group.axes and (names := self.selection.entries_not_sweeping(x)):
                drawn = self.rows.group_by("scheme").agg(pl.col(x).n_unique())
                names &= set(drawn.filter(pl.col(x) > 1)["scheme"])
                level = [key for key in group.keys if key["scheme"] in names]
                colours |= {key: replace(colours[key], marker="") for key in level}
        return colours

    @cached_property
    def _constants(self) -> dict[str, Value]:
        """The values that hold for the whole figure, and that the panels' titles should name."""
        rows, selection = self.rows, self.selection
        named = {}
        for axis, values in selection.axes.items():
            if axis in self.along or axis not in rows:
                continue
            held = rows.filter(~selection.lacks(axis))[axis]
            matters = len(values) > 1 or axis in ("scheme", "inr_db", "p_max_dbm")
            if len(held) < len(rows):  # only some curves have the setting
                matters = axis in selection.chosen
            in_legend = axis in self.series.axes and self._legend()
            if matters and held.n_unique() == 1 and not in_legend:
                named[axis] = held[0]
        receiver, *others = selection.labeller.receivers
        unusual = {} if others or receiver == SPLITTING else {"receiver": receiver}
        return named | unusual


def curve_styles(selection: Selection, group: AxisGroup) -> dict[Point, CurveStyle]:
    """Return each key's colour and marker, which depend only on its place in the whole study.

    The first key with some value on the first axis has the style that this value has by itself.
    """
    if not group.axes:
        return {}
    first = group.axes[0]
    values = selection.axes[first]
    leaders: dict[Value, Point] = {}
    keys = dict.fromkeys([*axis_group(selection, selection.points, group.axes).keys, *group.keys])
    later = [key for key in keys if leaders.setdefault(key[first], key) != key]
    places = {key: values.index(value) for value, key in leaders.items()}
    places |= {key: place for place, key in enumerate(later, start=len(values))}
    return {key: CurveStyle.numbered(places[key]) for key in group.keys}


def axis_group(selection: Selection, rows: pl.DataFrame, axes: Sequence[str]) -> AxisGroup:
    """Return the group of some axes, with the combinations that occur in `rows`, in order."""
    ranks = {axis: {value: n for n, value in enumerate(selection.axes[axis])} for axis in axes}
    keys = map(Point.on(axes), rows.select(axes).unique().rows() if axes else [()])
    return AxisGroup(axes, sorted(keys, key=lambda key: [ranks[axis][key[axis]] for axis in axes]))


def arrange(
    selection: Selection,
    rows: pl.DataFrame,
    *along: str,
    series: Sequence[str] | None = None,
    panels: Sequence[str] | None = None,
    style: str | None = "scheme",
) -> Layout:
    """Give a place to every axis that varies in `rows`.

    Args:
        selection: The data that the rows come from.
        rows: The rows to show.
        along: The axes on a panel's scales.
        series: The axes that get colours. None chooses them.
        panels: Axes that get panels. Any axis that is left over does too.
        style: The axis that gets line styles, if it has few values and no other place.
    """
    given = {*along, *(series or ()), *(panels or ())}
    free = [axis for axis in varying(selection, rows) if axis not in given]
    tied = [axis for axis in free if axis != RUN and _is_determined_by(rows, axis, RUN)]
    free = [
        axis
        for axis in free
        if axis not in tied and not _is_determined_by(rows, axis, parent_axis(axis))
    ]
    styled = [RUN, style] if style else []
    styled = [axis for axis in styled if axis in free and rows[axis].n_unique() <= MOST_STYLES]
    if series is None:
        series = _colour_axes(selection, rows, free, styled, all_of_them=panels is not None)
    # A setting that some curves lack is told apart together with what decides that.
    parents = [
        o for a in series if (o := parent_axis(a)) and o in rows and o not in given - {*along}
    ]
    if "scheme" in free and any(map(selection.entries_not_sweeping, series)):
        parents.insert(0, "scheme")
    series = [*dict.fromkeys([*parents, *series])]
    styles = [axis for axis in styled if axis not in series][:1]
    series += [RUN] if RUN in free and RUN not in series + styles else []
    panels = [*(panels or ()), *(axis for axis in free if axis not in series + styles)]
    next((group for group in (series, styles, panels) if RUN in group), []).extend(tied)
    if not series and not styles:  # a lone curve keeps the colour that it has among the others
        narrowed = [a for a in varying(selection, selection.points) if a in rows and a not in given]
        narrowed = [a for a in narrowed if rows[a].n_unique() == 1]
        series = _colour_axes(selection, selection.points, narrowed, ["scheme"]) or narrowed[:1]
    for axis in [*along, *repeated_across(selection, panels)]:
        rows = selection.repeated(rows, axis)
    return Layout(
        selection=selection,
        rows=rows.sort(along) if along else rows,
        along=along,
        series=axis_group(selection, rows, series),
        styles=axis_group(selection, rows, styles),
        panels=axis_group(selection, rows, panels),
    )


def repeated_across(selection: Selection, panels: Sequence[str]) -> list[str]:
    """Return those axes of the panels at each of whose values a curve that lacks them is shown.

    A curve that has a panel to itself is not repeated.
    """
    apart = [axis for axis in panels if "scheme" in panels and selection.entries_not_sweeping(axis)]
    return [axis for axis in panels if parent_axis(axis) not in panels and axis not in apart]


def _colour_axes(
    selection: Selection,
    rows: pl.DataFrame,
    free: Sequence[str],
    styled: Sequence[str],
    all_of_them: bool = False,
) -> list[str]:
    """Choose the axes that get colours, among those that are still `free`.

    These are what the reader most likely compares: schemes beyond the standard ones, or else runs,
    or else receivers, or else the longest axis.
    """
    compared = "scheme" in free and (
        "scheme" not in styled or bool(selection.entries) or goes_beyond_baselines(rows["scheme"])
    )
    others = [axis for axis in free if axis != "scheme" and (axis == RUN or axis not in styled)]
    if all_of_them:
        return (["scheme"] if compared else []) + others
    if compared:
        options = [axis for axis in others if parent_axis(axis) == "scheme"]
        few = rows.select("scheme", *options).n_unique() <= _MOST_WITH_OPTIONS
        return ["scheme", *(options if few else options[:1])]
    return sorted(others, key=lambda a: (a != RUN, a != "receiver", -rows[a].n_unique()))[:1]


def _is_determined_by(rows: pl.DataFrame, axis: str, other: str | None) -> bool:
    """Return whether `axis` has one value for each value of `other`, and so adds nothing."""
    return other in rows.columns and rows.n_unique([other, axis]) == rows.n_unique([other])


def default_x(selection: Selection, rows: pl.DataFrame, taken: Sequence[str] = ()) -> str:
    """Return the axis that suits x, among those that are not `taken`.

    That is P_max, unless it is constant, or has two or three values beside a much longer axis.
    """
    count = {
        axis: _swept(selection, rows, axis).drop_nulls().n_unique()
        for axis in selection.axes
        if axis in rows and axis not in taken
        if rows[axis].dtype.is_numeric() or parent_axis(axis) == "scheme"
    }
    main = [axis for axis in ("p_max_dbm", "m", "inr_db") if axis in count]
    further = [axis for axis in count if axis not in main and count[axis] > 1]
    powers = count.get("p_max_dbm", 0)
    if powers <= 1:
        options = [axis for axis in further if parent_axis(axis) == "scheme"]
        further = [*filter(counts_users, further)] or further
        return max(options or further or main or ["p_max_dbm"], key=lambda axis: count.get(axis, 0))
    longest = max(further, key=count.__getitem__, default="p_max_dbm")
    return longest if powers < 4 and count[longest] > 2 * powers else "p_max_dbm"


def varying(selection: Selection, rows: pl.DataFrame) -> list[str]:
    """Return the axes that have more than one value in `rows`, apart from entries' own values."""
    return [a for a in selection.axes if a in rows and _swept(selection, rows, a).n_unique() > 1]


def _swept(selection: Selection, rows: pl.DataFrame, axis: str) -> pl.Series:
    """Return an axis's column, without the rows of the entries that do not sweep it."""
    has_unswept = "scheme" in rows and selection.entries_not_sweeping(axis)
    return (rows.filter(~selection.is_unswept(axis)) if has_unswept else rows)[axis]


def narrowed_to(rows: pl.DataFrame, axis: str, value: Value) -> pl.DataFrame:
    """Return the rows that have `value` on `axis`, or all rows if none has."""
    chosen = rows.filter(pl.col(axis).eq_missing(value))
    return rows if chosen.is_empty() else chosen


def without_schemes(selection: Selection, rows: pl.DataFrame, *schemes: str) -> pl.DataFrame:
    """Leave out some schemes, unless the optimum is absent or the user has chosen or named them."""
    if OPTIMUM not in rows["scheme"] or "scheme" in selection.chosen or selection.entries:
        return rows
    return rows.filter(~pl.col("scheme").is_in(schemes))


def goes_beyond_baselines(schemes: Iterable[Value]) -> bool:
    """Return whether there is any scheme besides the optimum and its standard baselines."""
    return not set(schemes) <= {OPTIMUM, *BASELINES}
