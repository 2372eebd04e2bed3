"""The points of a sweep: their order, their columns and their settings."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from analysis.dataset import Dataset, Values
from pipeline import defaults
from pipeline.store.columns import OBJECTIVES
from pipeline.store.points import Point, Value
from pipeline.store.sweep import OPTIONS

SPLITTING, SWITCHING, IDEAL = "power_splitting", "time_switching", "ideal"


class Design:
    def __init__(self, dataset: Dataset) -> None:
        listed = dataset.manifest["axes"]
        known = set(dataset.targets).union(*{tuple(part.points) for part in dataset.solves})
        self.own_schemes: Mapping[str, Any] = dataset.manifest.get("own_schemes") or {}
        """What the manifest records of each user's function, by the scheme's name."""
        self.axes = {
            key: _ordered([*dict.fromkeys([*values, *used])])
            for (key, values), *used in zip(listed.items(), *known, strict=True)
        }
        """Numbers ascending, text in the manifest's order; null comes first."""
        self.schema = pl.Schema({key: _dtype(key, values) for key, values in self.axes.items()})
        ranks = [{v: rank for rank, v in enumerate(values)} for values in self.axes.values()]
        self.points = sorted(
            map(Point.on(self.axes), known),
            key=lambda point: [rank[value] for rank, value in zip(ranks, point, strict=True)],
        )
        self.number: Mapping[Values, int] = {point: n for n, point in enumerate(self.points)}
        """Each point's position in `points`."""
        self._fixed_keys = {
            (scheme, key)
            for sweep in dataset.manifest["sweeps"]
            for scheme in sweep["axes"]["scheme"]
            for key in sweep.get("settings") or ()
            if key not in self.axes
        }
        self.sweeps: dict[Values, Mapping[str, Any]] = {}
        """The last of the manifest's sweeps that holds each point."""
        for sweep in dataset.manifest["sweeps"]:
            for scheme in sweep["axes"]["scheme"]:
                untaken = {key: [None] for key in self.untaken(scheme)}
                values = {**sweep["axes"], **untaken, "scheme": [scheme]}
                held = itertools.product(*(values.get(key, [None]) for key in self.axes))
                self.sweeps |= dict.fromkeys(held, sweep)

    def numbers(self, table: pl.DataFrame) -> list[int]:
        """Of the point in each row."""
        return [self.number[point] for point in table.select(list(self.axes)).rows()]

    def frame(self, points: Sequence[Point]) -> pl.DataFrame:
        """One row per point, one column per axis."""
        return pl.DataFrame(points, schema=self.schema, orient="row")

    def settings(self, point: Point) -> dict[str, Any]:
        """Every setting at `point`, whether or not it is an axis."""
        return {**self._fixed(point), **point.values()}

    def setting(self, point: Point, key: str) -> Any:
        return point.get(key, self._fixed(point).get(key))

    def receiver(self, point: Point) -> str:
        return self.setting(point, "receiver") or SPLITTING

    def objective(self, point: Point) -> str:
        """Return what the scheme at a point maximises: "efficiency" or "capacity"."""
        scheme = point["scheme"]
        built_in = scheme if scheme in OBJECTIVES else "efficiency"
        return str(self.own_schemes.get(scheme, {}).get("objective", built_in))

    def binds(self, scheme: str, key: str) -> bool:
        """Return whether a setting has an effect on a scheme's rows.

        An option has none on a scheme that does not take it, and the settings of the solver have
        none on a user's function.
        """
        if key.startswith(OPTIONS):
            swept = self.own_schemes.get(scheme, {}).get("options", ())
            return key in swept or (scheme, key) in self._fixed_keys
        return key.partition(".")[0] != "solver" or scheme not in self.own_schemes

    def untaken(self, scheme: str) -> list[str]:
        """The axes of options that a scheme does not take. Its points are null there."""
        return [k for k in self.axes if k.startswith(OPTIONS) and not self.binds(scheme, k)]

    def _fixed(self, point: Point) -> Mapping[str, Any]:
        return self.sweeps.get(point, {}).get("settings") or {}


def with_defaults(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A sweep's settings, and the newer ones that a manifest leaves out at their defaults."""
    usual = defaults.like(settings)
    return {key: v for key, v in usual.items() if "." in key or key == "receiver"} | dict(settings)


def fixed_settings(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """What holds at every point."""
    first, *others = (with_defaults(sweep["settings"]) for sweep in manifest["sweeps"])
    return {
        key: value
        for key, value in first.items()
        if key not in manifest["axes"] and all(other.get(key, ...) == value for other in others)
    } | dict(manifest["settings"])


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
