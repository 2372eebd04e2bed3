"""Give every axis that varies a place in a figure: x, colour, line style or panel.

No axis is ever averaged over. What does not fit is left out, and a note says so.

Here an axis is a swept setting. A key is one combination of values of the axes that share a place,
so each key stands for one colour, one line style or one panel.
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
        """Return the group cut down to about `most` evenly spaced keys, with every scheme kept."""
        by_scheme: dict[Value, list[Point]] = {}
        for key in self.keys:
            by_scheme.setdefault(key.get("scheme"), []).append(key)
        quota = most
        while quota > 1 and sum(min(len(keys), quota) for keys in by_scheme.values()) > most:
            quota -= 1
        kept = {key for keys in by_scheme.values() for key in evenly_spaced(keys, quota)}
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
        """Return the layout cut down to about that many series and panels.

        If anything is left out, the layout gets a note that says so.
        """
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
        """Yield the title and the curves of each panel.

        Curves with larger markers come first, so that they are drawn behind the others.
        """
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
            yield describe(panel.values() | self._title_values), curves

    def chart(self, caption: str, panels: Sequence[Panel], per_key: int = 1) -> Chart:
        """Return a chart of the given panels, with this layout's legend and notes.

        `per_key` is the number of panels for each key of `self.panels`, as when two measures stand
        side by side. It decides the number of columns.
        """
        across = per_key if per_key > 1 else len(panels)
        given_rhos = self.rows[RHO].drop_nulls().unique().to_list() if RHO in self.rows else []
        if any(splitter_levels(levels) == [0] for levels in given_rhos):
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
        """Return the legend's texts and styles: those of the colours, then those of line styles."""
        colours = [(key, self._colours[key]) for key in self.series.keys]
        if not self.styles.axes:
            items = colours if len(colours) > 1 else []
        elif not self.series.axes:
            items = [(key, self._curve_style(Point.of({}), key)) for key in self.styles.keys]
        else:
            items = [(key, look.variant(0)) for key, look in colours] + [
                (key, CurveStyle(marker="o").variant(self._variant(key)))
                for key in self.styles.keys
            ]
        return [(self.selection.labeller.describe(key.values()), look) for key, look in items]

    def _curve_style(self, series: Point, style: Point) -> CurveStyle:
        """Return the style of the curve that has these keys of colour and of line style."""
        if not style:
            return self._colours[series]
        return self._colours[series or style].variant(self._variant(style))

    def _variant(self, key: Point) -> int:
        """Return the index of a key's line style: 0 is solid, 1 dashed and 2 dotted.

        If the whole axis has at most three values, the index is the value's position on it. A
        filter then does not change a curve's line style.
        """
        values = self.selection.axes[self.styles.axes[0]]
        if len(values) > MOST_STYLES:
            return self.styles.keys.index(key)
        return values.index(key[self.styles.axes[0]])

    @cached_property
    def _colours(self) -> dict[Point, CurveStyle]:
        """The style of each series, or of each line style if there are no series."""
        group = self.series if self.series.axes else self.styles
        colours = {Point.of({}): CurveStyle.numbered(0)} | curve_styles(self.selection, group)
        # A curve that lacks the axis on x is one point drawn as a line, so it gets no markers.
        for x in self.along:
            if (parent := parent_axis(x)) in group.axes and self.rows[x].n_unique() > 1:
                with_setting = self.selection.parents_with(x)
                horizontal = [key for key in group.keys if key[str(parent)] not in with_setting]
                colours |= {key: replace(colours[key], marker="") for key in horizontal}
            if "scheme" in group.axes and (names := self.selection.entries_not_sweeping(x)):
                drawn = self.rows.group_by("scheme").agg(pl.col(x).n_unique())
                names &= set(drawn.filter(pl.col(x) > 1)["scheme"])
                horizontal = [key for key in group.keys if key["scheme"] in names]
                colours |= {key: replace(colours[key], marker="") for key in horizontal}
        return colours

    @cached_property
    def _title_values(self) -> dict[str, Value]:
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
    """Return the colour and marker of each key of a group.

    They depend on the key's position among all points of the study, so a filter does not change
    them. For each value of the group's first axis, the first key with that value gets the style
    that the value has in a figure of that axis alone. The other keys get the styles after those.
    """
    if not group.axes:
        return {}
    first = group.axes[0]
    values = selection.axes[first]
    first_keys: dict[Value, Point] = {}
    keys = dict.fromkeys([*axis_group(selection, selection.points, group.axes).keys, *group.keys])
    other_keys = [key for key in keys if first_keys.setdefault(key[first], key) != key]
    places = {key: values.index(value) for value, key in first_keys.items()}
    places |= {key: place for place, key in enumerate(other_keys, start=len(values))}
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
    """Return a layout that puts each varying axis on x, or in colours, line styles or panels.

    Args:
        selection: The data that the rows come from.
        rows: The rows to show.
        along: The axis on a panel's x, and for a heat map the one on its y too.
        series: The axes that get colours. With None, they are chosen here.
        panels: Axes that get panels. Any axis that is left over does too.
        style: The axis that gets line styles, if it has few values and no other place.
    """
    given = {*along, *(series or ()), *(panels or ())}
    free = [axis for axis in varying(selection, rows) if axis not in given]
    fixed_per_run = [axis for axis in free if axis != RUN and _is_determined_by(rows, axis, RUN)]
    free = [
        axis
        for axis in free
        if axis not in fixed_per_run and not _is_determined_by(rows, axis, parent_axis(axis))
    ]
    styled = [RUN, style] if style else []
    styled = [axis for axis in styled if axis in free and rows[axis].n_unique() <= MOST_STYLES]
    if series is None:
        series = _colour_axes(selection, rows, free, styled, all_of_them=panels is not None)
    # If a coloured axis has a parent, as an option has its scheme, the parent is coloured too.
    parents = [
        parent
        for axis in series
        if (parent := parent_axis(axis)) and parent in rows and parent not in given - {*along}
    ]
    if "scheme" in free and any(map(selection.entries_not_sweeping, series)):
        parents.insert(0, "scheme")
    series = [*dict.fromkeys([*parents, *series])]
    styles = [axis for axis in styled if axis not in series][:1]
    series += [RUN] if RUN in free and RUN not in series + styles else []
    panels = [*(panels or ()), *(axis for axis in free if axis not in series + styles)]
    # An axis that only differs between runs shares the place of the axis `run`.
    next((group for group in (series, styles, panels) if RUN in group), []).extend(fixed_per_run)
    if not series and not styles:  # a lone curve keeps the colour that it has among the others
        narrowed = [
            axis
            for axis in varying(selection, selection.points)
            if axis in rows and axis not in given
        ]
        narrowed = [axis for axis in narrowed if rows[axis].n_unique() == 1]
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
    """Return the panel axes along which a curve that lacks the setting is drawn in every panel.

    For example, with a panel for each value of a function's option, the optimum is drawn in all of
    them. An axis is left out if such a curve already gets a separate panel.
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
    return sorted(
        others, key=lambda axis: (axis != RUN, axis != "receiver", -rows[axis].n_unique())
    )[:1]


def _is_determined_by(rows: pl.DataFrame, axis: str, other: str | None) -> bool:
    """Return whether `axis` has one value for each value of `other`, and so adds nothing."""
    return other in rows.columns and rows.n_unique([other, axis]) == rows.n_unique([other])


def default_x(selection: Selection, rows: pl.DataFrame, taken: Sequence[str] = ()) -> str:
    """Return the axis to put on x if the user names none. The axes in `taken` are not considered.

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
    """Return the axes that have more than one value in `rows`.

    A value that an entry sets for itself does not count.
    """
    return [
        axis
        for axis in selection.axes
        if axis in rows and _swept(selection, rows, axis).n_unique() > 1
    ]


def _swept(selection: Selection, rows: pl.DataFrame, axis: str) -> pl.Series:
    """Return an axis's column, without the rows of the entries that do not sweep it."""
    has_unswept = "scheme" in rows and selection.entries_not_sweeping(axis)
    return (rows.filter(~selection.is_unswept(axis)) if has_unswept else rows)[axis]


def narrowed_to(rows: pl.DataFrame, axis: str, value: Value) -> pl.DataFrame:
    """Return the rows that have `value` on `axis`, or all rows if none has."""
    chosen = rows.filter(pl.col(axis).eq_missing(value))
    return rows if chosen.is_empty() else chosen


def without_schemes(selection: Selection, rows: pl.DataFrame, *schemes: str) -> pl.DataFrame:
    """Return the rows without those of the given schemes, to keep a figure simple.

    All rows are kept if the optimum is absent, if the user filters by scheme, or if the schemes are
    entries.
    """
    if OPTIMUM not in rows["scheme"] or "scheme" in selection.chosen or selection.entries:
        return rows
    return rows.filter(~pl.col("scheme").is_in(schemes))


def goes_beyond_baselines(schemes: Iterable[Value]) -> bool:
    """Return whether there is any scheme besides the optimum and its standard baselines."""
    return not set(schemes) <= {OPTIMUM, *BASELINES}
