"""Write the notes that warn a reader of missing rows, failed rows and unmet precision."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from analysis.dataset import DatasetFiles, Values
from analysis.statistics.curves import meets_precision
from analysis.statistics.design import Design
from pipeline.store import LEAST_CAPACITY, NO_ANSWER, NOT_CONVERGED, show
from pipeline.wording import counted

_MOST_GROUPS = 6


def notes(dataset: DatasetFiles, design: Design, curves: pl.DataFrame) -> Iterator[str]:
    """Yield sentences about rows that are missing or failed, and precision that was not met."""
    points = [design.points[number] for number in design.numbers(curves)]
    target = pl.Series([dataset.targets.get(point, 0) for point in points])
    asked = [design.sweeps.get(point, {}).get("precision") for point in points]
    precision = pl.lit(pl.Series(asked, dtype=pl.Float64))
    unfinished = curves.filter(pl.col("realizations") < target, ~meets_precision(precision)).height
    capped = curves.filter(
        precision.is_not_null(), pl.col("realizations") >= target, ~meets_precision(precision)
    )
    planned, not_converged = len(design.points), int(curves[NOT_CONVERGED].sum())
    absent = planned - len(points)
    if planned == 1:
        yield "The sweep is a single point."
    if unfinished or absent:
        done = f"{planned - unfinished - absent:,} of {counted(planned, 'point')} done"
        yield f"Partly finished: {done}" + (f", {absent:,} not started." if absent else ".")
    if curves["feasible"].max() == 0:
        yield "Every realization is infeasible: all means are zero, and ρ has no value."
    if not_converged:
        yield f"{counted(not_converged, 'row')} did not converge; no mean includes them."
    any_feasible = pl.col("feasible").fill_null(0) > 0
    for missed, why in (
        (capped.filter(any_feasible), "before the precision asked for"),
        (capped.filter(~any_feasible), "with no feasible realization, and so no precision"),
    ):
        if missed.height:
            count = counted(missed.height, "point")
            yield f"{count} reached the cap {why}{_describe_points(design, missed)}."


def unanswered_notes(design: Design, curves: pl.DataFrame, failures: pl.DataFrame) -> list[str]:
    """Return a sentence for each scheme that gave no allocation in some rows.

    Only a dataset with several users gets these notes.
    """
    if LEAST_CAPACITY not in curves or NO_ANSWER not in failures:
        return []
    has_several = len(design.axes["scheme"]) > 1
    counts = failures.group_by("scheme", maintain_order=True).agg(pl.sum(NO_ANSWER, "realizations"))
    return [
        f"{count:,} of {counted(total, 'row')}{f' of {scheme}' if has_several else ''} "
        f"{'has' if count == 1 else 'have'} no answer. Such a row counts as zero."
        for scheme, count, total in counts.rows()
        if count
    ]


def _describe_points(design: Design, rows: pl.DataFrame) -> str:
    """Return the end of a note that lists the rows' points, such as ": inr_db=0,10 p_max_dbm=4".

    Points are merged into products of values, to keep the list short. If no axis varies, the text
    is empty.
    """
    axes = [axis for axis, values in design.axes.items() if len(values) > 1]
    if not axes:
        return ""
    groups: list[tuple[Values, ...]] = [
        tuple((design.points[number][axis],) for axis in axes) for number in design.numbers(rows)
    ]
    for _ in axes:  # merge along the last axis, which then moves to the front
        merged: dict[tuple[Values, ...], Values] = defaultdict(tuple)
        for group in groups:
            merged[group[:-1]] += group[-1]
        groups = [(values, *others) for others, values in merged.items()]
    names = [
        " ".join(
            f"{axis}={','.join(map(show, values))}"
            for axis, values in zip(axes, group, strict=True)
        )
        for group in groups[:_MOST_GROUPS]
    ]
    return f": {'; '.join(names)}{'; and others' if len(groups) > len(names) else ''}"
