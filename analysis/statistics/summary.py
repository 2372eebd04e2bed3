"""This module has the entry points of the statistics.

`summarise` computes the tables behind every output. `precise` tells a run which points have enough
realizations.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import polars as pl

from analysis.dataset import DatasetFiles, Values
from analysis.errors import AnalysisError
from analysis.statistics.aggregation import Engine, pooled_moments
from analysis.statistics.blocks import cut_into_blocks
from analysis.statistics.cache import SummaryCache
from analysis.statistics.convergence import convergence_table
from analysis.statistics.curves import curves_table, failures_table, meets_precision
from analysis.statistics.design import Design
from analysis.statistics.differences import differences_table
from analysis.statistics.distribution import distribution
from analysis.statistics.harvest_misses import misses_table
from analysis.statistics.notes import notes, unanswered_notes
from analysis.statistics.pairs import Comparison, Pair, choose_pairs
from analysis.statistics.rounds import rounds_table
from pipeline.store import CONVERGENCE, EFFICIENCY, MEASURES, SOLVES, Folder, Measure

P = TypeVar("P", bound=Values)


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The statistics of one dataset. Each table starts with one column for each axis.

    Attributes:
        manifest: The content of the dataset's manifest.json.
        design: The dataset's points and their settings.
        curves: The means and their intervals, for each point that has rows.
        failures: For the same points, the number of rows with each failing status.
        pairs: The points that are compared, and that have realizations in common.
        differences: For each of `pairs`, the point minus its reference.
        convergence: The mean efficiency at each point after each round of Dinkelbach's method.
        rounds: The means after each round, and the mean bound, for the schemes that are generators.
        misses: For each point with a non-linear harvester, the share of the linear harvester's
            allocations that miss H_min on its curve.
        notes: What a reader must know before trusting the curves, in plain sentences.
        warnings: The dataset's warnings.
        labels: A title for each axis.
        measures: The measures that the curves have, in the order of their columns.
        dataset: Where `cdf` finds the rows.
    """

    manifest: Mapping[str, Any]
    design: Design
    curves: pl.DataFrame
    failures: pl.DataFrame
    pairs: Sequence[Pair]
    differences: pl.DataFrame
    convergence: pl.DataFrame
    rounds: pl.DataFrame = field(default_factory=pl.DataFrame)
    misses: pl.DataFrame
    notes: list[str]
    warnings: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    measures: Sequence[Measure] = field(default_factory=lambda: tuple(MEASURES))
    dataset: DatasetFiles | None = field(default=None, repr=False)

    def cdf(self, column: str, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the distribution of a measure over the realizations. This reads the rows again.

        Args:
            column: A measure's name, or "gap".
            rows: A table with the axes, such as some rows of `curves`, which names the points.

        Returns:
            The axes, with each point's ascending `value`s and the `share` at or below each.

        Raises:
            AnalysisError: The column has no distribution, or the summary has no `dataset`.
            DamagedError: A part is damaged.
        """
        if self.dataset is None:
            raise AnalysisError("A CDF needs the rows: use a summary that `summarise` returned.")
        choices = {measure.name: measure for measure in self.measures} | {"gap": None}
        if column not in choices:
            raise AnalysisError(
                f"{column} has no distribution over realizations. Choose from {', '.join(choices)}."
            )
        numbers = [*dict.fromkeys(self.design.numbers(rows))]
        if column == "gap":
            has_gap = pl.col("gap").is_not_null() if "gap" in self.curves.columns else False
            bounded = set(self.design.numbers(self.curves.filter(has_gap)))
            numbers = [number for number in numbers if number in bounded]
        points = [self.design.points[number] for number in numbers]
        return distribution(self.dataset, self.design, choices[column], points)

    def compared(self, comparison: Comparison, **reference: object) -> pl.DataFrame:
        """Return the rows of `differences` that belong to one comparison.

        Args:
            comparison: What the point and its reference differ in, such as "scheme" or "m".
            reference: Values that the reference must have, by axis.
        """
        keep = [
            pair.comparison == comparison and reference.items() <= pair.reference.values().items()
            for pair in self.pairs
        ]
        return self.differences.filter(pl.Series(keep, dtype=pl.Boolean))


def summarise(
    dataset: DatasetFiles,
    *,
    kept: Folder | None = None,
    engine: Engine | None = None,
    read_only: bool = False,
) -> Summary:
    """Compute the statistics of a dataset.

    The memory that it needs does not grow with the number of rows. `kept`, `engine` and `read_only`
    affect only the speed, and change no digit of the result.

    Args:
        dataset: The stored rows.
        kept: A folder in which the summary of each block of realizations is stored, so that its
            rows need not be read again.
        engine: Makes the summaries that are not stored. It is called with a function and its
            tasks, and yields the results in any order. Its workers must be able to reach the
            parts. Without an engine, a few threads do the work.
        read_only: Whether to use the summaries in `kept` without adding or deleting any.

    Returns:
        The curves, the paired differences and the other tables.

    Raises:
        AnalysisError: The dataset has no rows.
        DamagedError: A part is damaged.
    """
    if not dataset.solves:
        raise AnalysisError(
            "The dataset holds no rows yet, so there is nothing to analyse. "
            "Start or resume the sweep with `swipt run`."
        )
    design, cache = Design(dataset), SummaryCache(kept, read_only)
    pairs = choose_pairs(design)
    blocks = cut_into_blocks(dataset, design, CONVERGENCE)
    blocks += cut_into_blocks(dataset, design, SOLVES, pairs)
    moments = pooled_moments(blocks, cache, engine)
    cache.remove_all_but(block.key for block in blocks)
    curves = curves_table(moments, design, dataset.measures)
    failures = failures_table(moments, design)
    pairs, differences = differences_table(moments, design, pairs)
    return Summary(
        dataset=dataset,
        manifest=dataset.manifest,
        design=design,
        curves=curves,
        failures=failures,
        pairs=pairs,
        differences=differences,
        convergence=convergence_table(moments, design),
        rounds=rounds_table(moments, design),
        misses=misses_table(moments, design),
        notes=[*notes(dataset, design, curves), *unanswered_notes(design, curves, failures)],
        warnings=dataset.warnings,
        labels=dataset.labels,
        measures=[measure for measure in dataset.measures if measure.name in curves.columns],
    )


def precise(
    dataset: DatasetFiles,
    points: Iterable[P],
    realizations: int,
    precision: float,
    *,
    kept: Folder | None = None,
    engine: Engine | None = None,
) -> set[P]:
    """Return the points whose mean efficiency is known to a given precision.

    Args:
        dataset: The stored rows.
        points: The points to judge.
        realizations: Only the realizations before this one count, so the answer does not depend
            on how far a run has got.
        precision: The largest distance from the mean to an end of its interval, as a share of
            the mean.
        kept: As for `summarise`, which uses the same stored summaries.
        engine: As for `summarise`.

    Returns:
        Those of `points` that meet the precision.

    Raises:
        DamagedError: A part is damaged.
    """
    design = Design(dataset)
    asked = {design.number[point]: point for point in points if point in design.number}
    blocks = [
        block
        for block in cut_into_blocks(dataset, design, SOLVES, choose_pairs(design), realizations)
        if any(block.plan.subjects[n] in asked for part in block.parts for n in part.points)
    ]
    moments = pooled_moments(blocks, SummaryCache(kept), engine)
    efficiency = [measure for measure in dataset.measures if measure.name == EFFICIENCY]
    curves = curves_table(moments, design, efficiency)
    met = set(design.numbers(curves.filter(meets_precision(pl.lit(precision)))))
    return {point for number, point in asked.items() if number in met}
