"""A sweep: fixed settings and the Cartesian product of some axes, as a manifest records it."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

Value = str | int | float | bool | None
Point = tuple[Value, ...]
"""One value per axis: the main four, then any others by name."""

MAIN_AXES = ("scheme", "inr_db", "m", "p_max_dbm")
GROUPS = ("link", "channel", "solver", "harvester")
PRESETS = ("link", "solver")  # groups whose options only fill in keys, so their names don't count
LIST_VALUED = ("solver.rho", "channel.subcarriers")


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A command makes one sweep for each config group's option, channel file and harvester."""

    axes: dict[str, list[Value]]
    """A list among the values is written as JSON text. An axis that doesn't apply is [None]."""
    types: dict[str, str]
    """Of each axis that applies: float, int, bool, str, or mixed, which is stored as text."""
    settings: dict[str, Any]
    inputs: dict[str, str]
    """The SHA-256 of each input file, by its setting; or by SETTING=PATH if that is an axis."""
    harvester_curve: dict[str, list[float]] | None
    realizations: int
    precision: float | None
    command: str

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def points(self) -> Iterator[Point]:
        return itertools.product(*self.axes.values())

    def settings_at(self, point: Point) -> dict[str, Any]:
        values = zip(self.axes, point, strict=True)
        return self.settings | {
            key: _from_label(value) if self.types[key] == "mixed" else value
            for key, value in values
            if key in self.types
        }


def label(value: Any) -> Value:
    """The text that stands for a value of a mixed axis."""
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, separators=(",", ":"))


def _from_label(text: Value) -> Any:
    is_json = isinstance(text, str) and (text.startswith("[") or text.isdecimal())
    return json.loads(str(text)) if is_json else text


def show(value: Any) -> str:
    """A value as one would type it."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "null" if value is None else str(label(value))


def describe(keys: Iterable[str], point: Point) -> str:
    return " ".join(f"{key}={show(value)}" for key, value in zip(keys, point, strict=True))
