"""A sweep: fixed settings and the Cartesian product of some axes, as a dataset records it."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from pipeline import defaults
from pipeline.store.points import Point, Value

MAIN_AXES = ("scheme", "inr_db", "m", "p_max_dbm")
PRESETS = ("link", "solver")  # groups whose options only fill in keys, so their names don't count
OPTIONS = "options."
"""What the keys of an own scheme's options begin with."""
LIST_VALUED = ("solver.rho", "channel.subcarriers")


@dataclass(frozen=True, kw_only=True)
class FunctionRecord:
    """A user's function as a dataset records it. Nothing is ever imported on its word."""

    source: str
    code: str
    """A digest."""
    objective: str
    tolerance: float
    options: list[str]
    """The axes that it names. On the other axes of options its points are null."""
    generation: int = 0
    """Counts each `redo` that left the rest as it was, as after a change of a weights file."""


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A command makes one for each group's option, channel file, harvester and own scheme."""

    axes: dict[str, list[Value]]
    """A list among the values is written as JSON text. An axis that doesn't apply is [None]."""
    types: dict[str, str]
    """Of each axis that applies: float, int, bool, str, or mixed, which is stored as text."""
    settings: dict[str, Any]
    """A setting that is newer than format 1 is left out while it has its default."""
    inputs: dict[str, str]
    """The SHA-256 of each input file, by its setting; or by SETTING=PATH if that is an axis."""
    harvester_curve: dict[str, list[float]] | None
    realizations: int
    precision: float | None
    command: str = field(compare=False)
    option_defaults: dict[str, Any] = field(default_factory=dict, compare=False)
    """What the options of the swept groups hold when nothing overrides them."""
    locations: dict[str, str] = field(default_factory=dict)
    """The absolute path of each input file that is a value of an axis, by that axis."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list, compare=False)
    """How its input files were read."""
    own: FunctionRecord | None = None

    @staticmethod
    def of(document: dict[str, Any]) -> "Sweep":
        own: Any = document.get("own") and FunctionRecord(**document["own"])
        return Sweep(**document | {"own": own})

    def document(self) -> dict[str, Any]:
        own = self.own and vars(self.own)
        return {f.name: getattr(self, f.name) for f in fields(self)} | {"own": own}

    @cached_property
    def sweep_json(self) -> bytes:
        """The sweep as each of its parts records it."""
        return json.dumps(self.document()).encode()

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @property
    def scheme(self) -> str:
        """The first; a sweep of an own scheme has no other."""
        return str(self.axes["scheme"][0])

    def points(self) -> Iterator[Point]:
        return map(Point.on(self.axes), itertools.product(*self.axes.values()))

    def holds(self, other: "Sweep") -> bool:
        """Whether every point of the other sweep is one of this."""
        return all(set(values) <= set(self.axes[key]) for key, values in other.axes.items())

    def settings_at(self, point: Point) -> dict[str, Any]:
        swept = {
            key: from_text(point[key]) if kind == "mixed" else point[key]
            for key, kind in self.types.items()
            if not key.startswith(OPTIONS) or (self.own and key in self.own.options)
        }
        return self.settings | swept | self.locations

    def option(self, group: str) -> str:
        return str(self.axes[group][0] if group in self.axes else self.settings.get(group))

    @cached_property
    def defaults(self) -> dict[str, Any]:
        return defaults.like(self.settings)

    @property
    def changed(self) -> dict[str, Any]:
        """The fixed settings that differ from the defaults."""
        return {
            key: value
            for key, value in self.settings.items()
            if key not in PRESETS
            and not key.endswith(".type")
            and self.defaults.get(key, ...) != value
        }


def from_text(text: Value) -> Any:
    try:
        return json.loads(text) if isinstance(text, str) else text
    except ValueError:
        return text
