"""One scan of the stored rows, reduced to the small tables behind every output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import polars as pl

from analysis.dataset import Dataset, Part
from analysis.errors import AnalysisError
from analysis.statistics.convergence import convergence_table
from analysis.statistics.curves import STATUSES, ZERO_WHEN_INFEASIBLE, Tally
from analysis.statistics.design import Design
from analysis.statistics.differences import Differences
from analysis.statistics.matrices import Matrices, read_ahead, read_matrices
from analysis.statistics.misses import Misses
from analysis.statistics.pairs import Comparison, Pair, choose_pairs
from analysis.statistics.precision import meets
from analysis.words import counted
from pipeline.store.columns import IN_FOLDER_NAMES, NOT_CONVERGED


@dataclass(frozen=True, kw_only=True)
class Summary:
    manifest: Mapping[str, Any]
    design: Design
    curves: pl.DataFrame
    """One row per point that has rows."""
    failures: pl.DataFrame
    """The same points, with a count for each status other than `optimal`."""
    pairs: Sequence[Pair]
    differences: pl.DataFrame
    """One row for each of `pairs`: the point minus its reference."""
    convergence: pl.DataFrame
    misses: pl.DataFrame
    notes: list[str]
    """What a reader must know before trusting the curves, in plain sentences."""
    warnings: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)

    def compared(self, comparison: Comparison, **reference: object) -> pl.DataFrame:
        """The differences of one kind, against references that have the given axis values."""
        keep = [
            pair.comparison == comparison and reference.items() <= pair.reference.values().items()
            for pair in self.pairs
        ]
        return self.differences.filter(pl.Series(keep, dtype=pl.Boolean))


def summarise(dataset: Dataset) -> Summary:
    """Read every stored row once. Memory does not grow with the number of realizations."""
    if not dataset.solves:
        raise AnalysisError(
            "The dataset holds no rows yet, so there is nothing to analyse. "
            "Start or resume the sweep with `swipt run`."
        )
    design = Design.of(dataset)
    parts = sorted(dataset.solves, key=partial(_reading_order, design))
    tally = Tally.empty(len(design.points))
    differences = Differences(choose_pairs(design), parts)
    misses = Misses(design)
    for turn, (matrices, counts) in enumerate(read_ahead(_read, parts)):
        tally.absorb(design.numbers(matrices.part.points), counts)
        differences.add(turn, matrices)
        misses.add(matrices)
    curves = tally.curves(design)
    pairs, difference_table = differences.table(design)
    return Summary(
        manifest=dataset.manifest,
        design=design,
        curves=curves,
        failures=tally.failures(design),
        pairs=pairs,
        differences=difference_table,
        convergence=convergence_table(design, dataset.convergence),
        misses=misses.table(),
        notes=_notes(dataset, design, curves),
        warnings=dataset.warnings,
        labels=dataset.labels,
    )


def _reading_order(design: Design, part: Part) -> tuple[int, str]:
    """By realization; then parts that differ only in scheme or m, which are compared, adjoin."""
    first = design.points[design.number[part.points[0]]]
    return part.start, str(first.moved(dict.fromkeys(IN_FOLDER_NAMES)))


def _read(part: Part) -> tuple[Matrices, Tally]:
    matrices = read_matrices(part, [*ZERO_WHEN_INFEASIBLE, "rho"], STATUSES)
    return matrices, Tally.of(matrices)


def _notes(dataset: Dataset, design: Design, curves: pl.DataFrame) -> list[str]:
    points = curves.select(list(design.axes)).rows()
    target = pl.Series([dataset.targets.get(point, 0) for point in points])
    precision = pl.Series(
        [design.sweeps.get(point, {}).get("precision") for point in points], dtype=pl.Float64
    )
    short = curves.filter((pl.col("realizations") < target) & ~meets(pl.lit(precision))).height
    capped = curves.filter(
        pl.lit(precision).is_not_null(),
        pl.col("realizations") >= target,
        pl.col("feasible") > 0,
        ~meets(pl.lit(precision)),
    ).height
    planned, gave_up = len(design.points), int(curves[NOT_CONVERGED].sum())
    absent = planned - len(points)
    notes = []
    if planned == 1:
        notes.append("The sweep is a single point.")
    if short or absent:
        notes.append(
            f"Partly finished: {planned - short - absent:,} of {counted(planned, 'point')} done"
            + (f", {absent:,} not started." if absent else ".")
        )
    if curves["feasible"].max() == 0:
        notes.append("Every realization is infeasible: all means are zero, and ρ has no value.")
    if gave_up:
        notes.append(f"{counted(gave_up, 'row')} did not converge; no mean includes them.")
    if capped:
        notes.append(f"{counted(capped, 'point')} reached the cap before the precision asked for.")
    return notes
