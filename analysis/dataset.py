"""A stored sweep as the analysis sees it: a manifest and the Parquet files that are sound."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipeline.store.measures import MEASURES, Measure
from pipeline.store.points import Value

Values = tuple[Value, ...]
"""A point as a caller may give it: one value per axis, in the order of the manifest's `axes`."""


@dataclass(frozen=True, kw_only=True)
class Part:
    """One Parquet file: realizations `start` to `stop` (excluded) of each of `points`.

    Rows come point by point, with `realization` ascending. All points share `scheme` and `m`,
    which name the file's folders and are not among its columns.
    """

    source: Callable[[], str | bytes]
    """Gives the file's verified content, or a local path. An engine needs it to pickle."""
    points: Sequence[Values]
    start: int
    stop: int
    stamp: str | None = None
    """Changes whenever the file does. Without one, no summary of the part is kept."""


@dataclass(frozen=True, kw_only=True)
class Dataset:
    manifest: Mapping[str, Any]
    targets: Mapping[Values, int]
    """Every planned point, with the realizations asked of it (a cap, under `precision`)."""
    solves: Sequence[Part]
    convergence: Sequence[Part]
    bounds: Sequence[Part] = ()
    warnings: Sequence[str] = ()
    """Of the runs, and about files that are left out."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """A title for each axis."""
    measures: Sequence[Measure] = field(default_factory=lambda: tuple(MEASURES))
    """The measures that the rows store. In a part that lacks a column, its values are null."""
