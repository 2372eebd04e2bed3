"""A `Design` lists a dataset's points in order, and knows the settings at each of them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from analysis.dataset import DatasetFiles, Values
from pipeline import defaults
from pipeline.store import FUNCTION_TYPE, OBJECTIVES, OPTIONS, Point, Value

SPLITTING, SWITCHING, IDEAL = "power_splitting", "time_switching", "ideal"


class Design:
    """The points of a dataset, both planned and stored, with their settings.

    This is the only place of the analysis that knows which schemes are a user's functions. Others
    ask `objective` and `is_affected_by`. A scheme's name says nothing about it: ask `type_of`.

    Attributes:
        functions: What the manifest records of each user's function, by the scheme's name.
        entries: What the manifest records of each entry, which is a named scheme of a mapping, by
            the entry's name.
        axes: The values of each axis. Null comes first, numbers ascend, and text keeps the
            manifest's order.
        schema: The type of each axis, in every table of the analysis.
        points: The points, sorted by the axes.
        number: Each point's position in `points`.
        sweeps: For each point, the last of the manifest's sweeps that holds it.
    """

    def __init__(self, dataset: DatasetFiles) -> None:
        listed = dataset.manifest["axes"]
        known = set(dataset.targets).union(*{tuple(part.points) for part in dataset.solves})
        self.functions: Mapping[str, Any] = dataset.manifest.get("own_schemes") or {}
        self.entries: Mapping[str, Any] = {
            sweep["axes"]["scheme"][0]: sweep["entry"]
            for sweep in dataset.manifest["sweeps"]
            if sweep.get("entry")
        }
        self._axes_by_scheme: dict[str, set[str]] = defaultdict(set)
        for sweep in dataset.manifest["sweeps"]:
            self._axes_by_scheme[sweep["axes"]["scheme"][0]].update(sweep.get("types", ()))
        self.axes = {
            key: _ordered([*dict.fromkeys([*values, *used])])
            for (key, values), *used in zip(listed.items(), *known, strict=True)
        }
        self.schema = pl.Schema({key: _dtype(key, values) for key, values in self.axes.items()})
        ranks = [{v: rank for rank, v in enumerate(values)} for values in self.axes.values()]
        self.points = sorted(
            map(Point.on(self.axes), known),
            key=lambda point: [rank[value] for rank, value in zip(ranks, point, strict=True)],
        )
        self.number: Mapping[Values, int] = {point: n for n, point in enumerate(self.points)}
        self._fixed_keys = {
            (scheme, key)
            for sweep in dataset.manifest["sweeps"]
            for scheme in sweep["axes"]["scheme"]
            for key in sweep.get("settings") or ()
            if key not in self.axes
        }
        self.sweeps: dict[Values, Mapping[str, Any]] = {}
        for sweep in dataset.manifest["sweeps"]:
            for scheme in sweep["axes"]["scheme"]:
                unused = {key: [None] for key in self.unused_options(scheme)}
                values = {**sweep["axes"], **unused, "scheme": [scheme]}
                held = itertools.product(*(values.get(key, [None]) for key in self.axes))
                self.sweeps |= dict.fromkeys(held, sweep)

    def numbers(self, table: pl.DataFrame) -> list[int]:
        """Return, for each row of a table that has the axes, its point's position in `points`."""
        return [self.number[point] for point in table.select(list(self.axes)).rows()]

    def frame(self, points: Sequence[Point]) -> pl.DataFrame:
        """Return a table with one row for each point and one column for each axis."""
        return pl.DataFrame(points, schema=self.schema, orient="row")

    def settings(self, point: Point) -> dict[str, Any]:
        """Return every setting at a point, whether or not it is an axis."""
        return {
            **self._sweep_settings(point),
            **point.values(),
            **self._entry_values_not_in_point(point),
        }

    def setting(self, point: Point, key: str) -> Any:
        """Return one setting at a point, or None if the manifest does not record it."""
        return self._entry_values_not_in_point(point).get(
            key, point.get(key, self._sweep_settings(point).get(key))
        )

    def type_of(self, scheme: str) -> str:
        """Return the built-in scheme that a name stands for, or "function"."""
        usual = FUNCTION_TYPE if scheme in self.functions else scheme
        return str(self.entries.get(scheme, {}).get("type", usual))

    def entry_settings(self, scheme: str) -> Mapping[str, Any]:
        """Return the settings that a scheme's entry sets, which win over the study's."""
        return self.entries.get(scheme, {}).get("settings") or {}

    def unswept_axes(self, point: Point) -> list[str]:
        """Return the axes that do not apply to a point, so that it stands for all their values.

        These are the axes that its entry sets, and those of settings that it does not have.
        """
        set_by_entry, sweep_axes = (
            self.entry_settings(point["scheme"]),
            self.sweeps.get(point, {}).get("types"),
        )
        lacking = self.unused_options(point["scheme"])
        lacking += [
            key for key in self.axes if sweep_axes and key not in sweep_axes and point[key] is None
        ]
        return [key for key in self.axes if key in set_by_entry or key in lacking]

    def entries_not_sweeping(self, axis: str) -> list[str]:
        """Return the entries that set an axis, or choose a model that lacks its setting."""
        return [
            name
            for name, entry in self.entries.items()
            if axis in entry["settings"]
            or (axis in self.axes and axis not in self._axes_by_scheme[name])
        ]

    def swept(self, axis: str) -> list[Value]:
        """Return the values that the study sweeps on an axis, without those only an entry sets."""
        if not any(axis in entry["settings"] for entry in self.entries.values()):
            return self.axes[axis]
        used = {p[axis] for p in self.points if axis not in self.entry_settings(p["scheme"])}
        return [value for value in self.axes[axis] if value in used] or self.axes[axis]

    def receiver(self, point: Point) -> str:
        """Return the name of the receiver at a point."""
        return self.setting(point, "receiver") or SPLITTING

    def objective(self, point: Point) -> str:
        """Return what the scheme at a point maximises: "efficiency" or "capacity"."""
        scheme = point["scheme"]
        built_in = kind if (kind := self.type_of(scheme)) in OBJECTIVES else "efficiency"
        return str(self.functions.get(scheme, {}).get("objective", built_in))

    def capacity_points(self, points: Sequence[Point]) -> list[int]:
        """Return the positions of those of `points` whose objective is the capacity."""
        return [n for n, point in enumerate(points) if self.objective(point) == "capacity"]

    def is_affected_by(self, scheme: str, key: str) -> bool:
        """Return whether a setting has an effect on a scheme's rows.

        An option has none on a scheme that does not take it, and the settings of the solver have
        none on a user's function.
        """
        if key.startswith(OPTIONS):
            swept = self.functions.get(scheme, {}).get("options", ())
            return key in swept or (scheme, key) in self._fixed_keys
        return key.partition(".")[0] != "solver" or scheme not in self.functions

    def unused_options(self, scheme: str) -> list[str]:
        """Return the option axes that a scheme does not take. Its points are null on those."""
        return [
            k for k in self.axes if k.startswith(OPTIONS) and not self.is_affected_by(scheme, k)
        ]

    def _entry_values_not_in_point(self, point: Point) -> dict[str, Any]:
        """Return the settings of a point's entry that are axes, but are null in the point.

        That happens if the entry's value does not fit the type of the axis's column.
        """
        set_by_entry = self.entry_settings(point["scheme"])
        return {key: value for key, value in set_by_entry.items() if point.get(key, ...) is None}

    def _sweep_settings(self, point: Point) -> Mapping[str, Any]:
        """Return the fixed settings of the sweep that holds a point, or {} if no sweep does."""
        return self.sweeps.get(point, {}).get("settings") or {}


def with_defaults(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a sweep's settings, plus the default of each setting that the manifest leaves out."""
    usual = defaults.for_settings(settings)
    return {
        key: v for key, v in usual.items() if "." in key or key in ("receiver", "users")
    } | dict(settings)


def fixed_settings(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that have the same value at every point."""
    first, *others = (with_defaults(sweep["settings"]) for sweep in manifest["sweeps"])
    return {
        key: value
        for key, value in first.items()
        if key not in manifest["axes"] and all(other.get(key, ...) == value for other in others)
    } | dict(manifest["settings"])


def finest(grids: Iterable[Any]) -> int:
    """Return the finest of some values of `m`: 0, which means continuous ρ, or else the largest."""
    return int(max(grids, key=lambda m: m or math.inf))


def _ordered(values: Sequence[Any]) -> list[Value]:
    """Return an axis's values with null first, and sorted unless there is text among them."""
    given = [value for value in values if value is not None]
    if not any(isinstance(value, str) for value in given):
        given.sort()
    return [None, *given] if None in values else given


def _dtype(key: str, values: Sequence[Value]) -> pl.DataType:
    """Return the type of an axis's column, which follows from its values."""
    kinds = {type(value) for value in values if value is not None}
    if str in kinds:
        return pl.String()
    if kinds == {bool}:
        return pl.Boolean()
    if kinds == {int} and key not in ("inr_db", "p_max_dbm"):
        return pl.Int64()
    return pl.Float64()
