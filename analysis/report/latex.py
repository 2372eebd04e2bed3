"""The curves as a LaTeX table, which needs the package booktabs and nothing else."""

import re
import textwrap

from analysis.figures.plotting.selection import Selection
from analysis.report.tables import columns, intervals, setting, shown_axes
from analysis.words import decimals, fixed
from pipeline.store.columns import CAPACITY, EFFICIENCY

_MEANS = "feasible", EFFICIENCY, CAPACITY, "harvested_w", "rho", "gap"
_COMMANDS = {
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", '"': "''"},
    **{"ρ": r"$\rho$", "τ": r"$\tau$", "µ": r"$\mu$", "−": "$-$"},
    **{character: f"\\{character}" for character in "#$%&_{}"},
}
_LONGEST_LINE = 9  # characters of a heading
_EVEN = 0.7  # an interval whose shorter side is less than this share of the longer shows both


def to_tex(selection: Selection) -> bytes:
    rows, words, axes = selection.curves, selection.words, shown_axes(selection)
    known = columns(selection)
    means = [known[c] for c in _MEANS if c in known and rows[c].null_count() < len(rows)]
    cells = [
        *([_escaped(words.tick(axis, value)) for value in rows[axis]] for axis in axes),
        *([_mean(*row) for row in intervals(rows, measure)] for measure in means),
    ]
    titles = [
        *(words.title(axis, short=True)[0] for axis in axes),
        *(measure.scale.label for measure in means),
    ]
    aligned = "".join("r" if rows[axis].dtype.is_numeric() else "l" for axis in axes)
    held = [f"{axis}={setting(rows[axis][0])}" for axis in selection.axes if axis not in axes]
    comments = [
        r"Needs \usepackage{booktabs}. Means with their 95% intervals.",
        "An infeasible realization counts as zero, in harvested power too, but not in the ratio.",
        *([f"At {', '.join(held)}."] if held else []),
        *selection.notes,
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
    """On several lines, to keep the table narrow."""
    lines = textwrap.wrap(title, _LONGEST_LINE, break_long_words=False)
    return (
        rf"\shortstack[{side}]{{" + r"\\".join(rf"\vphantom{{(}}{_escaped(x)}" for x in lines) + "}"
    )


def _mean(mean: float | None, lo: float | None, hi: float | None) -> str:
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
    """Letters beyond Latin become question marks: pdfLaTeX would stop at them."""
    latin = re.sub(r"[^ -~À-ÏÑ-Ýß-ïñ-ýρτµ−]", "?", " ".join(text.split()))
    return "".join(_COMMANDS.get(character, character) for character in latin)
