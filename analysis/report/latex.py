"""Write the curves as a LaTeX table, which needs the package booktabs and nothing else."""

import re
import textwrap

from analysis.figures.plotting.selection import Selection
from analysis.report.tables import as_text, intervals, shown_axes, table_measures
from analysis.words import decimals, fixed, letter_name

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"  # the letters that TeX has a command for
_COMMANDS = {
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", '"': "''"},
    **{"µ": r"$\mu$", "−": "$-$"},
    **{letter: rf"$\{letter_name(letter)}$" for letter in _GREEK},
    **{character: f"\\{character}" for character in "#$%&_{}"},
}
_LONGEST_LINE = 9  # characters of a heading
_EVEN = 0.7  # an interval whose shorter side is less than this share of the longer shows both


def to_tex(selection: Selection) -> bytes:
    """Return a table with a row for each point, and a column for each varying axis and mean."""
    rows, labeller, axes = selection.curves, selection.labeller, shown_axes(selection)
    known = table_measures(selection)
    # The transmit power is left out to keep the table within the width of a page.
    names = "feasible", *(m.name for m in selection.measures if m.name != "transmit_w"), "gap"
    means = [known[c] for c in names if c in known and rows[c].null_count() < len(rows)]
    cells = [
        *([_escaped(labeller.tick(axis, value)) for value in rows[axis]] for axis in axes),
        *([_mean(*row) for row in intervals(rows, measure)] for measure in means),
    ]
    titles = [
        *(labeller.title(axis, short=True)[0] for axis in axes),
        *(measure.scale.label for measure in means),
    ]
    aligned = "".join("r" if rows[axis].dtype.is_numeric() else "l" for axis in axes)
    held = [f"{axis}={as_text(rows[axis][0])}" for axis in selection.axes if axis not in axes]
    comments = [
        r"Needs \usepackage{booktabs}. Means with their 95% intervals.",
        "An infeasible realization counts as zero, in harvested power too, but not in the ratio.",
        *([f"At {', '.join(held)}."] if held else []),
        *selection.notes_on(rows),
    ]
    lines = [
        *(f"% {' '.join(comment.split())}" for comment in comments),
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.2}",
        rf"\begin{{tabular}}{{{aligned}{'r' * len(means)}}}",
        r"\toprule",
        " & ".join(map(_heading, titles, aligned + "r" * len(means))) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in zip(*cells, strict=True)),
        r"\bottomrule",
        r"\end{tabular}",
        r"\endgroup",
    ]
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _heading(title: str, side: str) -> str:
    """Return a column's heading on several lines, to keep the table narrow."""
    lines = textwrap.wrap(title, _LONGEST_LINE, break_long_words=False)
    return (
        rf"\shortstack[{side}]{{" + r"\\".join(rf"\vphantom{{(}}{_escaped(x)}" for x in lines) + "}"
    )


def _mean(mean: float | None, lo: float | None, hi: float | None) -> str:
    """Return a mean with its interval as TeX, rounded to what the interval supports."""
    if mean is None:
        return "--"
    half = None if lo is None or hi is None else max(hi - mean, mean - lo)
    places = decimals(mean, half)
    error = ""
    if lo is not None and hi is not None and half and round(half, places):
        error = rf" \pm {fixed(half, places)}"
        if min(hi - mean, mean - lo) < _EVEN * half:
            error = f"^{{+{fixed(hi - mean, places)}}}_{{-{fixed(mean - lo, places)}}}"
    return f"${fixed(mean, places)}{error}$".replace("−", "-")


def _escaped(text: str) -> str:
    """Return text as TeX. A letter at which pdfLaTeX would stop becomes its code, as in U+9891."""
    safe = re.sub(
        f"[^ -~À-ÏÑ-Ýß-ïñ-ýµ−{_GREEK}]",
        lambda found: f"(U+{ord(found[0]):04X})",
        " ".join(text.split()),
    )
    return "".join(_COMMANDS.get(character, character) for character in safe)
