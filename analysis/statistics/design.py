"""The points of a sweep: their order, their columns and their settings."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl

from analysis.dataset import Dataset, Values
from analysis.statistics.moments import Ints
from pipeline.store.points import Point, Value


@dataclass(frozen=True, kw_only=True)
class Design:
    axes: Mapping[str, Sequence[Value]]
    """Numbers ascending, text in the manifest's order; null comes first."""
    points: Sequence[Point]
    number: Mapping[Values, int]
    """Each point's position in `points`."""
    sweeps: Mapping[Values, Mapping[str, Any]]
    """The last of the manifest's sweeps that holds each point."""
    schema: pl.Schema

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        axes = {key: _ordered(values) for key, values in dataset.manifest["axes"].items()}
        ranks = [{value: rank for rank, value in enumerate(values)} for values in axes.values()]
        points = sorted(
            map(Point.on(axes), set(dataset.targets).union(*(p.points for p in dataset.solves))),
            key=lambda point: [rank[value] for rank, value in zip(ranks, point, strict=True)],
        )
        sweeps = {
            point: sweep
            for sweep in dataset.manifest["sweeps"]
            for point in itertools.product(*(sweep["axes"].get(key, [None]) for key in axes))
        }
        return cls(
            axes=axes,
            points=points,
            number={point: number for number, point in enumerate(points)},
            sweeps=sweeps,
            schema=pl.Schema({key: _dtype(key, values) for key, values in axes.items()}),
        )

    def numbers(self, points: Iterable[Values]) -> Ints:
        return np.array([self.number[point] for point in points], dtype=np.int64)

    def frame(self, points: Sequence[Point]) -> pl.DataFrame:
        """One row per point, one column per axis."""
        return pl.DataFrame(points, schema=self.schema, orient="row")

    def settings(self, point: Point) -> dict[str, Any]:
        """Every setting at `point`, whether or not it is an axis."""
        return {**self.sweeps.get(point, {}).get("settings", {}), **point.values()}

    def setting(self, point: Point, key: str) -> Any:
        return self.settings(point).get(key)


def finest(grids: Iterable[Any]) -> int:
    """The `m` that searches ρ most closely: continuous (0) if it is there."""
    return int(max(grids, key=lambda m: m or math.inf))


def _ordered(values: Sequence[Any]) -> list[Value]:
    given = [value for value in values if value is not None]
    if not any(isinstance(value, str) for value in given):
        given.sort()
    return [None, *given] if None in values else given


def _dtype(key: str, values: Sequence[Value]) -> pl.DataType:
    kinds = {type(value) for value in values if value is not None}
    if str in kinds:
        return pl.String()
    if kinds == {bool}:
        return pl.Boolean()
    if kinds == {int} and key not in ("inr_db", "p_max_dbm"):
        return pl.Int64()
    return pl.Float64()
