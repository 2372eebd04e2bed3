"""manifest.json: what has been asked of a dataset. What is done is told by its files alone."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pipeline.errors import InputError
from pipeline.store.compatibility import differences
from pipeline.store.folder import Folder
from pipeline.store.parts import versions
from pipeline.store.points import Point, Value
from pipeline.store.sweep import OPTIONS, Sweep

FORMAT_VERSION = 2
NAME = "manifest.json"


@dataclass(frozen=True, kw_only=True)
class Manifest:
    study: str
    sweeps: list[Sweep]
    """Oldest first. Of those that hold a point, the last says how many realizations it needs."""
    versions: dict[str, str] = field(default_factory=versions)
    """Of the first run. Each part has its own."""
    first_format: int = FORMAT_VERSION
    warnings: list[str] = field(default_factory=list)
    """Those that came up during a run. Each sweep has those about its settings."""
    accepted_code: dict[str, list[str]] = field(default_factory=dict)
    """For each own scheme, the digests of its earlier code whose rows the user has accepted."""
    order: dict[str, list[Value]] = field(default_factory=dict, compare=False)
    """The axes as last written. A name keeps its place in them, and so its colour."""

    @cached_property
    def axes(self) -> dict[str, list[Value]]:
        return {
            key: _in_order([v for s in self.sweeps for v in s.axes[key]], self.order.get(key, []))
            for key in self.sweeps[0].axes
        }

    @cached_property
    def types(self) -> dict[str, str]:
        types = {key: kind for sweep in self.sweeps for key, kind in sweep.types.items()}
        return {key: types[key] for key in self.axes}

    @cached_property
    def sweep_by_point(self) -> dict[Point, Sweep]:
        return {point: sweep for sweep in self.sweeps for point in sweep.points()}

    @property
    def changed(self) -> dict[str, Any]:
        """The fixed settings that differ from the defaults, where all that have them agree.

        An option on which own schemes disagree stands once for each, as `options.NAME.SCHEME`.
        """
        last = {key: value for sweep in self.sweeps for key, value in sweep.changed.items()}
        agreed = {
            key
            for key, value in last.items()
            if all(sweep.settings.get(key, value) == value for sweep in self.sweeps)
        }
        return {
            key if key in agreed else f"{key}.{sweep.scheme}": value
            for sweep in self.sweeps
            for key, value in sweep.changed.items()
            if key in agreed or key.startswith(OPTIONS)
        }

    def document(self) -> dict[str, Any]:
        """The file's content: the fields, and for its readers what follows from the sweeps."""
        first, *others = self.sweeps
        return {
            "format_version": FORMAT_VERSION,
            "first_format": self.first_format,
            "study": self.study,
            "seed": first.settings["seed"],
            "axes": self.axes,
            "settings": {
                key: value
                for key, value in first.settings.items()
                if all(other.settings.get(key, ...) == value for other in others)
            },
            "changed": self.changed,
            "commands": list(dict.fromkeys(sweep.command for sweep in self.sweeps)),
            "versions": self.versions,
            "warnings": self.warnings,
            "own_schemes": {sweep.scheme: vars(sweep.own) for sweep in self.sweeps if sweep.own},
            "kept": self.accepted_code,
            "sweeps": [sweep.document() for sweep in self.sweeps],
        }

    def write(self, out: Folder) -> None:
        text = json.dumps(self.document(), indent=1, ensure_ascii=False, allow_nan=False)
        out.replace(NAME, f"{text}\n".encode(errors="backslashreplace"))

    def extended(self, sweeps: Sequence[Sweep], out: Folder) -> "Manifest":
        """With a command's sweeps, unless their rows would not belong with the others."""
        changes = dict.fromkeys(text for new in sweeps for text in differences(self.sweeps, new))
        if changes:
            listed = "".join(f"\n  {change}" for change in changes)
            raise InputError(
                f"{out} holds a run with other settings:{listed}\n"
                "Use the stored values, or another folder with out=."
            )
        kept = [old for old in self.sweeps if not any(_covers(new, old) for new in sweeps)]
        return replace(self, sweeps=[*kept, *sweeps])


def read(out: Folder) -> Manifest | None:
    if not out.exists(NAME):
        return None
    try:
        document = json.loads(out.read(NAME))
        version = document["format_version"]
        if version <= FORMAT_VERSION:
            manifest = Manifest(
                study=document["study"],
                sweeps=[Sweep.of(sweep) for sweep in document["sweeps"]],
                versions=document["versions"],
                first_format=document.get("first_format", version),
                warnings=document.get("warnings", []),
                accepted_code=document.get("kept", {}),
                order=document["axes"],
            )
            manifest.document()
            return manifest
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{out}/{NAME} is damaged, or not swipt's ({type(error).__name__}: {error}). "
            "Restore it from a copy, or use another folder with out=."
        ) from None
    raise InputError(
        f"{out} has format version {version}, and this swipt reads up to {FORMAT_VERSION}. "
        "Upgrade swipt to open it."
    )


def _covers(new: Sweep, old: Sweep) -> bool:
    """Whether the new sweep alone gives every row that the old one asked for."""
    as_precise = new.precision is None or new.precision <= (old.precision or 0)
    return new.holds(old) and as_precise and new.realizations >= old.realizations


def _in_order(values: list[Any], earlier: list[Value]) -> list[Value]:
    unique = list(dict.fromkeys(values))
    if any(isinstance(value, str) for value in unique):
        return list(dict.fromkeys([*(value for value in earlier if value in unique), *unique]))
    return sorted(unique, key=lambda value: (value is not None, value))
