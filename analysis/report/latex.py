"""Write the curves as a LaTeX table, which needs the package booktabs and nothing else."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from analysis.errors import AnalysisError
from analysis.figures.custom.kinds import checked_axis, checked_measure
from analysis.figures.plotting import PlottedMeasure, Selection, arrange, varying
from analysis.mathematics import text_and_formulas, wrapped
from analysis.report.tables import as_text, intervals, shown_axes, table_measures
from analysis.words import decimals, fixed, letter_name, places_of_small
from pipeline.store import Value

TABLE_OPTIONS = "y", "series", "labels", "intervals"

# Unless they are asked for, these are left out to keep the table within the width of a page.
_LEFT_OUT = "transmit_w", "seconds", "violation"
_MOST_COLUMNS = 40
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"  # the letters that TeX has a command for
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_COMMANDS = {
    **_LIKE_LATIN,
    **{"ς": r"$\varsigma$", "ϵ": r"$\epsilon$", "ϕ": r"$\phi$", "×": r"$\times$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$", "±": r"$\pm$", "–": "--", "—": "---"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", '"': "''"},
    **{"µ": r"$\mu$", "−": "$-$"},
    **{letter: rf"$\{letter_name(letter)}$" for letter in _GREEK},
    **{character: f"\\{character}" for character in "#$%&_{}"},
}
_LONGEST_LINE = 9  # characters of a heading
_EVEN = 0.7  # an interval whose shorter side is less than this share of the longer shows both


class Column(NamedTuple):
    """One column of a table, as TeX."""

    heading: str
    side: str
    """The letter by which tabular aligns it."""
    cells: Sequence[str]


def to_tex(
    selection: Selection,
    y: Sequence[str] = (),
    series: Sequence[str] = (),
    with_intervals: bool = True,
) -> bytes:
    """Return a table with a column for each varying axis, and then the means.

    Args:
        selection: The data.
        y: The measures. By default these are the usual ones, or with `series` the efficiency.
        series: The axes whose values each get a column under each measure, in place of rows.
        with_intervals: Whether each mean has its interval.

    Raises:
        AnalysisError: The data have no such measure or axis.
    """
    rows, axes = selection.curves, shown_axes(selection)
    names = y or (["efficiency"] if series else ())
    means = [checked_measure(selection, "y", name, decibels=False)[0] for name in names]
    means = means or _usual_measures(selection)
    spanning = []
    if series:
        left, right = _by_series(selection, series, means, with_intervals)
        spanning = _spanning_headings(means, len(left), len(right) // len(means))
    else:
        left = [_axis_column(selection, axis, rows[axis].to_list()) for axis in axes]
        right = [
            Column(_heading(mean.scale.label, "r"), "r", _cells(rows, mean, with_intervals))
            for mean in means
        ]
    columns = [*left, *right]
    axes = (varying(selection, rows) or axes) if series else axes
    # An entry that sets one of these has its value in the notes.
    study = {axis: rows.filter(~selection.is_unswept(axis))[axis] for axis in selection.axes}
    held = [
        f"{axis}={as_text(values[0])}"
        for axis, values in study.items()
        if axis not in axes and len(values)
    ]
    counting = [
        "An infeasible realization counts as zero, in harvested power too, but not in the ratio."
    ]
    shown = "Means with their 95% intervals" if with_intervals else "Means"
    comments = [
        rf"Needs \usepackage{{booktabs}}. {shown}.",
        *(
            [f"{mean.scale.label}: {mean.caption}" for mean in means if mean.caption]
            if names
            else counting
        ),
        *([f"At {', '.join(held)}."] if held else []),
        *selection.notes_on(rows),
    ]
    lines = [
        *(f"% {' '.join(comment.split())}" for comment in comments),
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.2}",
        rf"\begin{{tabular}}{{{''.join(column.side for column in columns)}}}",
        r"\toprule",
        *spanning,
        " & ".join(column.heading for column in columns) + r" \\",
        r"\midrule",
        *(
            " & ".join(row) + r" \\"
            for row in zip(*(column.cells for column in columns), strict=True)
        ),
        r"\bottomrule",
        r"\end{tabular}",
        r"\endgroup",
    ]
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _usual_measures(selection: Selection) -> list[PlottedMeasure]:
    """Return the measures that a table shows if the user chooses none."""
    rows, known = selection.curves, table_measures(selection)
    names = (
        "feasible",
        *(measure.name for measure in selection.measures if measure.name not in _LEFT_OUT),
        "gap",
    )
    return [known[name] for name in names if name in known and rows[name].null_count() < len(rows)]


def _by_series(
    selection: Selection,
    series: Sequence[str],
    means: Sequence[PlottedMeasure],
    with_intervals: bool,
) -> tuple[list[Column], list[Column]]:
    """Return the columns of the other axes, and a column for each measure and series.

    The table is arranged like a figure, with a row in place of each panel. So a scheme that lacks
    a setting has its one value in every row.
    """
    axes = [str(checked_axis(selection, "series", axis)) for axis in dict.fromkeys(series)]
    layout = arrange(selection, selection.curves, series=axes, panels=[], style=None)
    lines, keys = layout.panels.keys, layout.series.keys
    if len(keys) * len(means) > _MOST_COLUMNS:
        raise AnalysisError(
            f"That would be {len(keys) * len(means):,} columns, and a table holds {_MOST_COLUMNS}. "
            "Keep fewer with AXIS=VALUES, or give series another axis."
        )
    places = layout.rows.select(*layout.panels.axes, *layout.series.axes).rows()
    right = []
    for measure in means:
        cells = dict(zip(places, _cells(layout.rows, measure, with_intervals), strict=True))
        for key in keys:
            is_name = any(_may_hold_tex(selection, axis, key[axis]) for axis in layout.series.axes)
            heading = _heading(selection.labeller.describe(key.values()), "r", is_name)
            right.append(Column(heading, "r", [cells.get((*line, *key), "--") for line in lines]))
    left = [
        _axis_column(selection, axis, [line[axis] for line in lines]) for axis in layout.panels.axes
    ]
    return left, right


def _spanning_headings(means: Sequence[PlottedMeasure], skipped: int, span: int) -> list[str]:
    """Return the two TeX lines that put each measure's name above its group of columns.

    Each group is `span` columns wide, and the first starts after `skipped` columns of axes.
    """
    titles = (_heading(m.scale.label, "c", characters=span * _LONGEST_LINE) for m in means)
    starts = range(skipped + 1, skipped + 1 + span * len(means), span)
    cells = (rf"\multicolumn{{{span}}}{{c}}{{{title}}}" for title in titles)
    return [
        "& " * skipped + " & ".join(cells) + r" \\",
        " ".join(rf"\cmidrule(l){{{start}-{start + span - 1}}}" for start in starts),
    ]


def _axis_column(selection: Selection, axis: str, values: Sequence[Value]) -> Column:
    """Return the column that holds some values of an axis."""
    side = "r" if selection.curves[axis].dtype.is_numeric() else "l"
    labeller = selection.labeller
    cells = [_as_tex(labeller.tick(axis, v), _may_hold_tex(selection, axis, v)) for v in values]
    return Column(_heading(labeller.title(axis, short=True)[0], side), side, cells)


def _may_hold_tex(selection: Selection, axis: str, value: Value) -> bool:
    """Return whether a value is shown by a scheme's name or a user's label, which may hold TeX."""
    return axis == "scheme" or (axis, value) in selection.texts


def _cells(rows: pl.DataFrame, measure: PlottedMeasure, with_intervals: bool) -> list[str]:
    """Return the cell of each row's mean."""
    is_small = measure.scale.wide_intervals
    return [_mean_cell(*row, with_intervals, is_small) for row in intervals(rows, measure)]


def _heading(title: str, side: str, is_name: bool = False, characters: int = _LONGEST_LINE) -> str:
    """Return a column's heading on several lines, to keep the table narrow."""
    lines = (rf"\vphantom{{(}}{_as_tex(line, is_name)}" for line in wrapped(title, characters))
    return rf"\shortstack[{side}]{{" + r"\\".join(lines) + "}"


def _mean_cell(
    mean: float | None, lo: float | None, hi: float | None, with_interval: bool, is_small: bool
) -> str:
    """Return a mean with its interval as TeX, rounded to what the interval supports.

    With `is_small`, the mean keeps two digits even if the interval is far wider than it.
    """
    if mean is None:
        return "--"
    half = None if lo is None or hi is None else max(hi - mean, mean - lo)
    places = decimals(mean, half)
    error = ""
    if with_interval and lo is not None and hi is not None and half and round(half, places):
        error = rf" \pm {fixed(half, places)}"
        if min(hi - mean, mean - lo) < _EVEN * half:
            error = f"^{{+{fixed(hi - mean, places)}}}_{{-{fixed(mean - lo, places)}}}"
    places = max(places, places_of_small(mean)) if is_small else places
    return f"${fixed(mean, places)}{error}$".replace("−", "-")


def _as_tex(text: str, is_name: bool) -> str:
    """Return a text escaped for TeX. With `is_name`, its formulas between $ signs stay formulas."""
    text = " ".join(text.split())
    pieces = text_and_formulas(text) if is_name else [(text, False)]
    return "".join(
        _formula(piece) if is_formula else _escaped(piece) for piece, is_formula in pieces
    )


def _formula(formula: str) -> str:
    """Return a formula as TeX between $ signs.

    One with unbalanced braces, or that ends in ^ or _, is escaped as plain text instead.
    """
    bare = re.sub(r"\\.", "x", formula)
    if bare.count("{") != bare.count("}") or bare.rstrip().endswith(("^", "_")):
        return _escaped(f"${formula}$")

    def command(found: re.Match[str]) -> str:
        tex = _escaped(found[0])
        return f"{{{tex[1:-1]}}}" if tex.startswith("$") else rf"\mbox{{{tex}}}"

    return f"${re.sub('[^ -~]', command, formula)}$"


def _escaped(text: str) -> str:
    """Return text escaped for TeX. A letter that pdfLaTeX lacks becomes its code, as (U+9891)."""
    return "".join(
        _COMMANDS.get(letter)
        or (letter if re.match("[ -~À-ÏÑ-Ýß-ïñ-ý]", letter) else f"(U+{ord(letter):04X})")
        for letter in text
    )
