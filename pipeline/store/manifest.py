"""Read and write manifest.json, which records what the runs have asked of a dataset.

It records no progress: the parts alone tell what is done.
"""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pipeline.errors import InputError
from pipeline.store.compatibility import differences
from pipeline.store.folder import Folder
from pipeline.store.parts import versions
from pipeline.store.points import Point, Value
from pipeline.store.sweep import OPTIONS, Sweep, by_scheme

FORMAT_VERSION = 3
MANIFEST = "manifest.json"


class DamagedManifestError(InputError):
    """A manifest's file exists, but cannot be understood."""


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """The content of manifest.json.

    Attributes:
        study: The name of the first run's study.
        sweeps: What the runs asked for, oldest first. Of the sweeps that hold a point, the last
            says how many realizations it needs.
        versions: The versions of swipt, Python and the libraries in the first run.
        first_format: The format in which the dataset was begun.
        warnings: The warnings that came up while a run was solving. Each sweep has those about its
            settings.
        scheme_warnings: The warnings about a scheme's rows, by its name. They last until those
            rows are solved again.
        accepted_code: For each function of the user's, the digests of earlier versions of its code
            whose rows the user has accepted with `keep`.
        order: The axes as they were last written. A name keeps its place, and so its colour.
    """

    study: str
    sweeps: list[Sweep]
    versions: dict[str, str] = field(default_factory=versions)
    first_format: int = FORMAT_VERSION
    warnings: list[str] = field(default_factory=list)
    scheme_warnings: dict[str, list[str]] = field(default_factory=dict)
    accepted_code: dict[str, list[str]] = field(default_factory=dict)
    order: dict[str, list[Value]] = field(default_factory=dict, compare=False)

    @cached_property
    def axes(self) -> dict[str, list[Value]]:
        """The values of each axis over all sweeps.

        Numbers are sorted, and names keep their earlier order. If commands named their schemes in a
        mapping, the schemes of the latest one come first, in its order. A mapping with a single
        entry states no order, so an entry that is added by itself comes last.
        """
        mappings = [[], *(s.entry.names for s in self.sweeps if s.entry and len(s.entry.names) > 1)]
        order = self.order | {"scheme": [*mappings[-1], *self.order.get("scheme", [])]}
        return {
            key: _in_order([v for s in self.sweeps for v in s.axes[key]], order.get(key, []))
            for key in self.sweeps[0].axes
        }

    @cached_property
    def types(self) -> dict[str, str]:
        """The type of each axis."""
        types = {key: kind for sweep in self.sweeps for key, kind in sweep.types.items()}
        # An axis that applies to no scheme has no recorded type.
        return {key: types.get(key, "float") for key in self.axes}

    @cached_property
    def sweep_by_point(self) -> dict[Point, Sweep]:
        """Each point of the dataset, with the latest sweep that holds it."""
        return {point: sweep for sweep in self.sweeps for point in sweep.points()}

    @property
    def changed(self) -> dict[str, Any]:
        """The fixed settings that differ from the defaults, where all sweeps agree on them.

        An option on which the user's schemes disagree is listed for each: `options.NAME.SCHEME`.
        """
        last = {key: value for sweep in self.sweeps for key, value in sweep.changed.items()}
        agreed = {
            key
            for key, value in last.items()
            if all(s.settings.get(key, value) == value or key in s.entry_keys for s in self.sweeps)
        }
        return {
            key if key in agreed else f"{key}.{sweep.scheme}": value
            for sweep in self.sweeps
            for key, value in sweep.changed.items()
            if key in agreed or key.startswith(OPTIONS)
        }

    def document(self) -> dict[str, Any]:
        """Return the file's content: the fields, and a summary of the sweeps for other readers."""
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
            "scheme_warnings": self.scheme_warnings,
            "own_schemes": {
                sweep.scheme: vars(sweep.function) for sweep in self.sweeps if sweep.function
            },
            "kept": self.accepted_code,
            "sweeps": [sweep.document() for sweep in self.sweeps],
        }

    def write(self, out: Folder) -> None:
        """Write the manifest into a dataset's folder."""
        text = json.dumps(self.document(), indent=1, ensure_ascii=False, allow_nan=False)
        out.replace(MANIFEST, f"{text}\n".encode(errors="backslashreplace"))

    def extended(self, sweeps: Sequence[Sweep], out: Folder) -> "Manifest":
        """Return the manifest with a command's sweeps added, after checking that they fit.

        Args:
            sweeps: The sweeps of the command.
            out: The dataset's folder, which the error names.

        Raises:
            InputError: The new sweeps have other settings than the stored ones.
        """
        changes = dict.fromkeys(text for new in sweeps for text in differences(self.sweeps, new))
        if changes:
            listed = "".join(f"\n  {change}" for change in changes)
            raise InputError(
                f"{out} holds a run with other settings:{listed}\n"
                "Use the stored values, or another folder with out=."
            )
        return self.with_sweeps(sweeps)

    def without(self, schemes: Collection[str]) -> "Manifest":
        """Return the manifest without these schemes' points, warnings and accepted edits.

        It may be left with no sweep.
        """
        others = by_scheme(self.sweeps).keys() - set(schemes)
        return replace(
            self,
            sweeps=[kept for sweep in self.sweeps if (kept := sweep.with_schemes(others))],
            scheme_warnings={k: v for k, v in self.scheme_warnings.items() if k not in schemes},
            accepted_code={k: v for k, v in self.accepted_code.items() if k not in schemes},
        )

    def with_sweeps(self, sweeps: Sequence[Sweep]) -> "Manifest":
        """Return the manifest with these sweeps appended, without checking that they fit.

        An earlier sweep is dropped if a new one asks for all of its rows.
        """
        earlier = [old for old in self.sweeps if not any(_covers(new, old) for new in sweeps)]
        return replace(self, sweeps=[*earlier, *sweeps])


def read_manifest(out: Folder, name: str = MANIFEST) -> Manifest | None:
    """Return the manifest in a folder, or None if there is no file of that name.

    Raises:
        DamagedManifestError: The file is cut short, or is no manifest of swipt's.
        InputError: A newer swipt wrote it.
    """
    if not out.exists(name):
        return None
    try:
        document = json.loads(out.read(name))
        version = document["format_version"]
        if version <= FORMAT_VERSION:
            manifest = Manifest(
                study=document["study"],
                sweeps=[Sweep.from_document(sweep) for sweep in document["sweeps"]],
                versions=document["versions"],
                first_format=document.get("first_format", version),
                warnings=document.get("warnings", []),
                scheme_warnings=document.get("scheme_warnings", {}),
                accepted_code=document.get("kept", {}),
                order=document["axes"],
            )
            manifest.document()  # This fails if a field has the wrong shape.
            return manifest
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise DamagedManifestError(
            f"{out}/{name} is damaged, or not swipt's ({type(error).__name__}: {error}). "
            "Restore it from a copy, or use another folder with out=."
        ) from None
    raise InputError(
        f"{out} has format version {version}, and this swipt reads up to {FORMAT_VERSION}. "
        "Upgrade swipt to open it."
    )


def _covers(new: Sweep, old: Sweep) -> bool:
    """Return whether the new sweep alone gives every row that the old one asked for."""
    as_precise = new.precision is None or new.precision <= (old.precision or 0)
    return new.holds(old) and as_precise and new.realizations >= old.realizations


def _in_order(values: list[Any], earlier: list[Value]) -> list[Value]:
    """Return the distinct values: numbers sorted, and names in their earlier order."""
    unique = list(dict.fromkeys(values))
    if any(isinstance(value, str) for value in unique):
        return list(dict.fromkeys([*(value for value in earlier if value in unique), *unique]))
    return sorted(unique, key=lambda value: (value is not None, value))
