"""Define the record of a sweep, which the manifest and each part's footer store."""

import itertools
import json
import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from pipeline import defaults
from pipeline.store.names import escaped
from pipeline.store.points import Point, Value, from_stored

MAIN_AXES = ("scheme", "inr_db", "m", "p_max_dbm")
PRESETS = ("link", "solver")
"""The groups whose options only fill in other settings. Sweeps may differ in the option's name."""
OPTIONS = "options."
"""The prefix of the settings that are passed to a user's scheme."""
LIST_VALUED = ("solver.rho", "channel.subcarriers")
"""The settings for which a flat list is one value, and not an axis."""
FUNCTION_TYPE = "function"
"""The type of a scheme that is a user's function. That of a built-in scheme is its usual name."""


@dataclass(frozen=True, kw_only=True)
class FunctionRecord:
    """What a dataset records of a user's scheme. Reading it never imports the function.

    Attributes:
        source: Where the function was, as FILE.py:NAME or MODULE:NAME.
        code: A digest of its code.
        objective: What it maximises: "efficiency" or "capacity".
        tolerance: The relative tolerance on its constraints, and on repeating its answers.
        options: The axes that it takes as options. Its points are null on other options' axes.
        generation: How often `redo` has solved it again with no change in the other attributes, as
            after a change of its weights. This tells the rows from before and after apart.
    """

    source: str
    code: str
    objective: str
    tolerance: float
    options: list[str]
    generation: int = 0


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What a dataset records of an entry: one named scheme of the mapping given as `scheme`.

    An entry may override the study's settings. Its sweeps hold the values after that override. If
    the entry sets a key that is an axis, its sweeps have only the entry's value on that axis.

    Attributes:
        type: The built-in scheme, or `FUNCTION_TYPE`.
        settings: The checked values that it sets, by dotted key.
        inputs: The digest of each file or function among those values, by the same key.
        implied: The other keys in which it departs from the study, such as the defaults of a
            channel that it chooses.
        names: The names of all entries of its mapping, in order.
        folder: What follows `scheme=` in the folder of its parts.
    """

    type: str
    settings: dict[str, Any]
    inputs: dict[str, str]
    implied: list[str]
    names: list[str]
    folder: str


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A sweep is some fixed settings, and every combination of the values on some axes.

    A command makes one sweep for each option of a swept group, each channel file, each harvester
    and each scheme of the user's or entry of a mapping.

    Attributes:
        axes: The values of each axis. A list among them is written as JSON text. An axis that does
            not apply to this sweep is `[None]`.
        types: The type of each axis that applies: float, int, bool, str, or mixed (stored as text).
        settings: The fixed settings. One that format 1 lacked is left out while it has its default.
        inputs: The SHA-256 of each input file, by its setting, or by SETTING=PATH for an axis.
        harvester_curve: The harvester's `input_w` and `output_w`, unless it is linear.
        realizations: How many realizations each point needs, or at most needs under `precision`.
        precision: The relative half-width of the interval at which a point stops early.
        command: The command that repeats the run.
        option_defaults: The settings of the swept groups' options when nothing overrides them.
        locations: The absolute path of each input file that is a value of an axis, by that axis.
        warnings: The warnings about the settings and the input files.
        notes: The notes on how the input files were read.
        function: The record of the user's scheme, or None for built-in schemes.
        entry: The record of the scheme's entry, if the command named its schemes in a mapping.
    """

    axes: dict[str, list[Value]]
    types: dict[str, str]
    settings: dict[str, Any]
    inputs: dict[str, str]
    harvester_curve: dict[str, list[float]] | None
    realizations: int
    precision: float | None
    command: str = field(compare=False)
    option_defaults: dict[str, Any] = field(default_factory=dict, compare=False)
    locations: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list, compare=False)
    function: FunctionRecord | None = None
    entry: Entry | None = None

    @staticmethod
    def from_document(document: dict[str, Any]) -> "Sweep":
        """Return the sweep for a dictionary that the method `document` has made."""
        plain = {key: value for key, value in document.items() if key not in ("own", "entry")}
        return Sweep(
            **plain,
            function=FunctionRecord(**document["own"]) if document.get("own") else None,
            entry=Entry(**document["entry"]) if document.get("entry") else None,
        )

    def document(self) -> dict[str, Any]:
        """Return the sweep as a dictionary that JSON can hold.

        The attribute `function` is stored under the key "own".
        """
        names = (f.name for f in fields(self) if f.name not in ("function", "entry"))
        plain = {name: getattr(self, name) for name in names}
        plain["own"] = vars(self.function) if self.function else None
        return plain | ({"entry": vars(self.entry)} if self.entry else {})

    @cached_property
    def sweep_json(self) -> bytes:
        """The sweep as JSON, which the footer of each of its parts records."""
        return json.dumps(self.document()).encode()

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(map(len, self.axes.values()))

    @property
    def schemes(self) -> list[str]:
        """The names of the schemes."""
        return [str(name) for name in self.axes["scheme"]]

    @property
    def scheme(self) -> str:
        """The name of the first scheme. The sweep of a function or of an entry has no other."""
        return self.schemes[0]

    @property
    def has_users(self) -> bool:
        """Whether `users` is an axis, or has any value but its default of one user."""
        return "users" in self.axes or "users" in self.settings

    def type_of(self, scheme: str) -> str:
        """Return the type of the scheme with this name: a built-in scheme, or `FUNCTION_TYPE`.

        The name alone does not tell, because an entry may have any name.
        """
        return self.entry.type if self.entry else FUNCTION_TYPE if self.function else scheme

    def folder_of(self, scheme: str) -> str:
        """Return what follows `scheme=` in the name of the folder with this scheme's parts."""
        return self.entry.folder if self.entry else escaped(scheme)

    @property
    def entry_settings(self) -> dict[str, Any]:
        """The settings that the sweep's entry sets, which win over the study's."""
        return self.entry.settings if self.entry else {}

    @cached_property
    def entry_keys(self) -> frozenset[str]:
        """The keys of the settings that the sweep's entry decides, in place of the study."""
        return frozenset([*self.entry.settings, *self.entry.implied] if self.entry else ())

    def with_schemes(self, schemes: Collection[str]) -> "Sweep | None":
        """Return the sweep with only those of its schemes that are listed, or None if none is."""
        kept = [name for name in self.axes["scheme"] if name in schemes]
        if kept == self.axes["scheme"]:
            return self
        return replace(self, axes=self.axes | {"scheme": kept}) if kept else None

    def points(self) -> Iterator[Point]:
        """Return every combination of the axes' values, with the last axis changing fastest."""
        return map(Point.on(self.axes), itertools.product(*self.axes.values()))

    def holds(self, other: "Sweep") -> bool:
        """Return whether this sweep has every point of the other."""
        return all(set(values) <= set(self.axes[key]) for key, values in other.axes.items())

    def settings_at(self, point: Point) -> dict[str, Any]:
        """Return the settings at one point: the fixed ones, and its values on the axes."""
        swept = {
            key: from_stored(point[key]) if kind == "mixed" else point[key]
            for key, kind in self.types.items()
            if not key.startswith(OPTIONS) or (self.function and key in self.function.options)
        }
        return self.settings | swept | self.locations

    def option(self, group: str) -> str:
        """Return the name of the option chosen for a group, such as "rician" for "channel"."""
        return str(self.axes[group][0] if group in self.axes else self.settings.get(group))

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The default settings for this sweep's kind of channel and harvester."""
        return defaults.for_settings(self.settings)

    @property
    def changed(self) -> dict[str, Any]:
        """The study's fixed settings that differ from the defaults."""
        return {
            key: value
            for key, value in self.settings.items()
            if key not in (*PRESETS, *self.entry_keys)
            and not key.endswith(".type")
            and self.defaults.get(key, ...) != value
        }


def by_scheme(sweeps: Iterable[Sweep]) -> dict[str, Sweep]:
    """Return the last sweep of each scheme, by the scheme's name."""
    return {name: sweep for sweep in sweeps for name in sweep.schemes}
