"""The stored rows, reduced to the small tables behind every output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from analysis.dataset import Dataset
from analysis.errors import AnalysisError
from analysis.statistics.bundles import cut
from analysis.statistics.convergence import Rounds
from analysis.statistics.curves import Means
from analysis.statistics.design import Design
from analysis.statistics.differences import Differences
from analysis.statistics.distribution import distribution
from analysis.statistics.gaps import Shortfalls
from analysis.statistics.kept import Kept
from analysis.statistics.misses import Misses
from analysis.statistics.notes import notes
from analysis.statistics.pairs import Comparison, Pair, choose_pairs
from analysis.statistics.totals import Engine, total
from pipeline.store.columns import BOUNDS, CONVERGENCE, SOLVES
from pipeline.store.folder import Folder
from pipeline.store.measures import MEASURES, Measure


@dataclass(frozen=True, kw_only=True)
class Summary:
    manifest: Mapping[str, Any]
    design: Design
    curves: pl.DataFrame
    """One row per point that has rows."""
    failures: pl.DataFrame
    """The same points, with a count for each failure that occurs, or that the solver knows."""
    pairs: Sequence[Pair]
    differences: pl.DataFrame
    """One row for each of `pairs`: the point minus its reference."""
    convergence: pl.DataFrame
    misses: pl.DataFrame
    notes: list[str]
    """What a reader must know before trusting the curves, in plain sentences."""
    warnings: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    measures: Sequence[Measure] = field(default_factory=lambda: tuple(MEASURES))
    """The measures that the curves have, in the order of their columns."""
    dataset: Dataset | None = field(default=None, repr=False)
    """Where `cdf` finds the rows."""

    def cdf(self, column: str, rows: pl.DataFrame) -> pl.DataFrame:
        """The distribution of a column at the points of `rows`, which reads their files again."""
        if self.dataset is None:
            raise AnalysisError("A CDF needs the rows: use a summary that `summarise` returned.")
        points = dict.fromkeys(self.design.numbers(rows))
        return distribution(self.dataset, self.design, column, [*points])

    def compared(self, comparison: Comparison, **reference: object) -> pl.DataFrame:
        """The differences of one kind, against references that have the given axis values."""
        keep = [
            pair.comparison == comparison and reference.items() <= pair.reference.values().items()
            for pair in self.pairs
        ]
        return self.differences.filter(pl.Series(keep, dtype=pl.Boolean))


def summarise(
    dataset: Dataset, *, kept: Folder | None = None, engine: Engine | None = None
) -> Summary:
    """Memory does not grow with the rows, and the keywords change no digit of the result.

    Small summaries are kept in the folder `kept`, and their rows are not read again. The others
    are made by `engine`, whose workers must reach the parts; or else on a few threads.
    """
    if not dataset.solves:
        raise AnalysisError(
            "The dataset holds no rows yet, so there is nothing to analyse. "
            "Start or resume the sweep with `swipt run`."
        )
    design, keeper = Design(dataset), Kept(kept)
    pairs = choose_pairs(design)
    bundles = [
        *cut(design, CONVERGENCE, dataset.convergence),
        *cut(design, BOUNDS, dataset.bounds),
        *cut(design, SOLVES, dataset.solves, pairs),
    ]
    totals = total(bundles, len(design.points), len(pairs), keeper, engine)
    keeper.keep_only(bundles)
    gaps = totals[Shortfalls].columns() if design.own_schemes else []
    curves = totals[Means].curves(design, *gaps)
    pairs, differences = totals[Differences].table(design, pairs)
    return Summary(
        dataset=dataset,
        manifest=dataset.manifest,
        design=design,
        curves=curves,
        failures=totals[Means].failures(design),
        pairs=pairs,
        differences=differences,
        convergence=totals[Rounds].table(design),
        misses=totals[Misses].table(design),
        notes=list(notes(dataset, design, curves)),
        warnings=dataset.warnings,
        labels=dataset.labels,
        measures=[measure for measure in dataset.measures if measure.name in curves.columns],
    )
