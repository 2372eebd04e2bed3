"""Print what `run` and `plot` end with: a short table of the curves, and where the files are."""

import math
from typing import Any

import polars as pl

from analysis.figures.plotting import Selection
from analysis.opened import OpenDataset
from analysis.statistics import Summary
from pipeline.store import (
    CAPACITY,
    EFFICIENCY,
    LEAST_CAPACITY,
    LEAST_HARVESTED,
    SECONDS,
    VIOLATION,
    show,
)
from swipt.cli._remedies import print_remedies
from swipt.cli._terminal import print_table, say

_MISSED_FLOORS = ("breaks_harvest_min", "breaks_r_min", "breaks_user_r_min")
_OFTEN_MISSED_SHARE = 0.05  # of the rows of a point
_MOST_ROWS = 24
_INDEX = "row index"


def print_results(dataset: OpenDataset) -> None:
    """Print the table, the notes, advice if nothing is feasible, and the paths of the outputs."""
    summary, stored = dataset.summary, dataset.stored
    axes = stored.manifest.axes
    varying = [key for key, values in axes.items() if len(values) > 1]
    _print_curves(summary, varying)
    print()
    for note in summary.notes:
        print(note)
    if summary.curves["feasible"].max() == 0:
        print_remedies(
            [counts.name for counts in summary.failures.drop(*axes) if counts.sum()],
            stored.manifest.sweeps,
        )
    _suggest_backoff(summary)
    for title, path in (
        ("Report", "report.html"),
        ("Figures", "figures/"),
        ("Curves", "curves.csv"),
        ("Rows", "solves/"),
    ):
        print(f"{title + ':':9}{stored.out}/{path}")


def _print_curves(summary: Summary, varying: list[str]) -> None:
    """Print a table of the means, with a line for each point, or for a sample if there are many.

    Points that differ only in their scheme, options or receiver stand on consecutive lines, so that
    they are easy to compare. `varying` names the axes that have several values.
    """
    rows, columns = summary.curves.with_row_index(_INDEX).to_dicts(), _mean_columns(summary)
    group_axes = [key for key in varying if not key.startswith(("scheme", "options.", "receiver"))]
    shown, sample_text = rows, ""
    if len(rows) > _MOST_ROWS and "p_max_dbm" in varying:
        powers = sorted({row["p_max_dbm"] for row in rows}, reverse=True)
        # Keep every n-th power limit from the highest down, so that about _MOST_ROWS lines remain.
        chosen = powers[:: math.ceil(len(powers) / max(_MOST_ROWS * len(powers) // len(rows), 1))]
        shown = [row for row in rows if row["p_max_dbm"] in chosen]
        sample_text = f", at {len(chosen)} of {len(powers):,} values of P_max"
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in shown:
        groups.setdefault(tuple(row[key] for key in group_axes), []).append(row)
    if (stride := math.ceil(len(shown) / _MOST_ROWS)) > 1:
        sample_text += ", evenly picked"
    shown = [row for group in list(groups.values())[::stride] for row in group][: 2 * _MOST_ROWS]
    axes = [*group_axes, *(key for key in varying if key not in group_axes)]
    axes = axes or ["scheme", "inr_db", "p_max_dbm"]
    means = summary.curves.select(each.alias(str(n)) for n, (_, each, _) in enumerate(columns))
    print_table(
        [*axes, *(heading for heading, _, _ in columns)],
        (
            [
                *(_axis_value_text(key, row[key]) for key in axes),
                *map(_number_text, means.row(row[_INDEX]), (form for _, _, form in columns)),
            ]
            for row in shown
        ),
    )
    if len(shown) < len(rows):
        print(f"{len(shown)} of {len(rows):,} points{sample_text}.")


def _axis_value_text(key: str, value: Any) -> str:
    """Return an axis's value as text, with a dash for an option that the scheme does not take."""
    return "–" if value is None and key.startswith("options.") else show(value)


def _mean_columns(summary: Summary) -> list[tuple[str, pl.Expr, str]]:
    """Return the heading, the values and the number format of each column of means."""
    ratio = Selection.from_summary(summary).labeller.ratio
    half_width = (pl.col(f"{EFFICIENCY}_hi") - pl.col(f"{EFFICIENCY}_lo")) / 2
    # The usual measures have short headings, so that the table fits a terminal.
    usual = {
        EFFICIENCY: [
            ("Mbit/J", pl.col(EFFICIENCY) / 1e6, "#.5g"),
            ("± 95%", half_width / 1e6, ".2g"),
        ],
        CAPACITY: [("Mbit/s", pl.col(CAPACITY) / 1e6, "#.4g")],
        "harvested_w": [("harvest mW", pl.col("harvested_w") * 1e3, "#.4g")],
        "transmit_w": [],
        LEAST_CAPACITY: [("least Mbit/s", pl.col(LEAST_CAPACITY) / 1e6, "#.4g")],
        LEAST_HARVESTED: [],
        VIOLATION: [],
        SECONDS: [],
        "rho": [(ratio, pl.col("rho"), ".3f")],
    }
    columns = [("feasible", pl.col("feasible"), ".1%")]
    for name in (measure.name for measure in summary.measures):
        columns += usual.get(name, [(name, pl.col(name), "#.4g")])
    return columns + ([("gap", pl.col("gap"), "z.3%")] if "gap" in summary.curves else [])


def _number_text(value: float | None, form: str) -> str:
    """Return a number in the given format, or a dash if it is None or NaN."""
    return "–" if value is None or math.isnan(value) else format(value, form)


def _suggest_backoff(summary: Summary) -> None:
    """Suggest `solver.backoff` if many rows with an estimation error miss a floor.

    A floor is a required rate or harvest. Nothing is printed if any point already has a back-off.
    """
    design = summary.design
    missed = [name for name in _MISSED_FLOORS if name in summary.failures]
    if not missed or any(design.setting(point, "solver.backoff") for point in design.points):
        return
    axes = list(design.axes)
    counts = summary.failures.join(
        summary.curves.select(*axes, "realizations"), axes, nulls_equal=True
    )
    often = counts.filter(pl.sum_horizontal(missed) > _OFTEN_MISSED_SHARE * pl.col("realizations"))
    points = [design.points[number] for number in design.numbers(often)]
    if any(design.setting(point, "channel.csi_error") for point in points):
        say(
            "Many allocations miss a required harvest or rate on the true channel, and count as "
            "zero. A design that just meets a limit on the estimate misses it after the smallest "
            "error. `swipt explain` shows by how much, and solver.backoff=1 gives the built-in "
            "schemes a margin."
        )
