"""These classes describe the input of the analysis: a manifest, and the Parquet files of rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipeline.store import MEASURES, Measure, Value

Values = tuple[Value, ...]
"""A point as a caller may give it: one value per axis, in the order of the manifest's `axes`."""


@dataclass(frozen=True, kw_only=True)
class Part:
    """One Parquet file, which holds the same realizations for each of some points.

    The rows come point by point, with the realizations ascending. A part of the convergence table
    has one or more rows for each realization, with `round` ascending from 1.

    Attributes:
        source: Returns the file's verified content, or a local path. It must pickle if an engine
            is used.
        points: The points. All have the same `scheme` and `m`, which name the file's folders and
            are not among its columns.
        start: The first realization.
        stop: The realization after the last.
        stamp: A text that changes whenever the file does. It goes into the keys of the cached
            statistics, and is unrelated to the stamp of an output. With None, nothing that is
            computed from this part is cached.
    """

    source: Callable[[], str | bytes]
    points: Sequence[Values]
    start: int
    stop: int
    stamp: str | None = None


@dataclass(frozen=True, kw_only=True)
class DatasetFiles:
    """The manifest and the files of a dataset. `analysis.loading.dataset_files` makes one.

    Attributes:
        manifest: The content of manifest.json.
        targets: Every planned point, with the number of realizations asked of it. With
            `precision`, that number is a cap.
        solves: The parts of the main table, with one row for each point and realization.
        convergence: The parts with one row for each round of Dinkelbach's method.
        bounds: The parts in which format 2 held the column `bound` of the solves.
        warnings: The warnings of the runs, and a warning for each problem with the files.
        labels: A title for each axis.
        measures: The measures that the rows store. In a part that lacks one, its values are null.
    """

    manifest: Mapping[str, Any]
    targets: Mapping[Values, int]
    solves: Sequence[Part]
    convergence: Sequence[Part]
    bounds: Sequence[Part] = ()
    warnings: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    measures: Sequence[Measure] = field(default_factory=lambda: tuple(MEASURES))


Dataset = DatasetFiles
"""The public name, `analysis.Dataset`. It is not `swipt.Dataset`, which users get from a run."""
