"""manifest.json: what has been asked of a dataset. What is done is told by its files alone."""

import json
import platform
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib import metadata
from typing import Any

from pipeline import __version__
from pipeline.errors import InputError
from pipeline.store.folder import Folder
from pipeline.store.sweep import GROUPS, PRESETS, Point, Sweep, Value, show

FORMAT_VERSION = 1
NAME = "manifest.json"

_PACKAGES = ("numpy", "numba", "ray", "hydra-core", "pyarrow", "polars", "matplotlib")


@dataclass(frozen=True, kw_only=True)
class Manifest:
    study: str
    sweeps: list[Sweep]
    """Oldest first. Of those that hold a point, the last says how many realizations it needs."""
    versions: dict[str, str]

    @property
    def axes(self) -> dict[str, list[Value]]:
        return {
            key: _in_order([value for sweep in self.sweeps for value in sweep.axes[key]])
            for key in self.sweeps[0].axes
        }

    @property
    def types(self) -> dict[str, str]:
        types = {key: kind for sweep in self.sweeps for key, kind in sweep.types.items()}
        return {key: types[key] for key in self.sweeps[0].axes}

    def sweep_by_point(self) -> dict[Point, Sweep]:
        return {point: sweep for sweep in self.sweeps for point in sweep.points()}

    def document(self) -> dict[str, Any]:
        """The file's content. All but `study`, `sweeps` and `versions` is derived, for readers."""
        first, *others = self.sweeps
        return {
            "format_version": FORMAT_VERSION,
            "study": self.study,
            "seed": first.settings["seed"],
            "axes": self.axes,
            "settings": {
                key: value
                for key, value in first.settings.items()
                if all(key in other.settings and other.settings[key] == value for other in others)
            },
            "commands": list(dict.fromkeys(sweep.command for sweep in self.sweeps)),
            "versions": self.versions,
            "sweeps": [asdict(sweep) for sweep in self.sweeps],
        }

    def write(self, out: Folder) -> None:
        text = json.dumps(self.document(), indent=1, ensure_ascii=False, allow_nan=False)
        out.replace(NAME, f"{text}\n".encode(errors="backslashreplace"))


def read(out: Folder) -> Manifest | None:
    if not out.exists(NAME):
        return None
    try:
        document = json.loads(out.read(NAME))
        version = document["format_version"]
        if version <= FORMAT_VERSION:
            sweeps = [Sweep(**sweep) for sweep in document["sweeps"]]
            manifest = Manifest(
                study=document["study"], sweeps=sweeps, versions=document["versions"]
            )
            manifest.document()
            return manifest
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{out}/{NAME} is damaged, or not swipt's ({type(error).__name__}: {error}). "
            "Restore it from a copy, or use another folder with out=."
        ) from None
    raise InputError(
        f"{out} has format version {version}, and this swipt reads up to {FORMAT_VERSION}. "
        "Upgrade swipt to open it."
    )


def require(out: Folder) -> Manifest:
    manifest = read(out)
    if manifest is None:
        raise InputError(f"{out} has no {NAME}. Name the folder that `swipt run` wrote.")
    return manifest


def extend(stored: Manifest | None, study: str, sweeps: Sequence[Sweep], out: Folder) -> Manifest:
    """Add a command's sweeps, or refuse them if their rows would not belong with the others."""
    if stored is None:
        return Manifest(study=study, sweeps=list(sweeps), versions=_versions())
    changes = [c for old in stored.sweeps for new in sweeps for c in _differences(old, new)]
    if changes:
        listed = "".join(f"\n  {change}" for change in dict.fromkeys(changes))
        raise InputError(
            f"{out} holds a run with other settings:{listed}\n"
            "Use the stored values, or another folder with out=."
        )
    kept = [old for old in stored.sweeps if not any(_covers(new, old) for new in sweeps)]
    return Manifest(study=stored.study, sweeps=[*kept, *sweeps], versions=_versions())


def _differences(old: Sweep, new: Sweep) -> list[str]:
    changes = [
        f"{key} is fixed at {show(old.settings.get(key))} there, and cannot become an axis"
        for key in new.axes
        if key not in old.axes
    ]
    # Each option of a swept group has settings of its own, but for those that a command gives.
    apart = [g for g in GROUPS if g in old.axes and old.axes[g] != new.axes[g]]
    exempt = set(old.inputs) & set(new.inputs)  # a file may move: its content is what counts
    exempt |= set(PRESETS)
    typed = set(re.findall(r"([\w.]+)=", f"{old.command} {new.command}"))
    if any(key.startswith("channel.path") for key in (*old.inputs, *new.inputs)):
        exempt.add("link.subcarriers")  # the file's width
    for key, value in new.settings.items():
        shared = key.split(".")[0] not in apart or key in typed
        if shared and key not in exempt and old.settings.get(key, value) != value:
            changes.append(f"{key} is {show(old.settings[key])} there, and {show(value)} here")
    for key, digest in new.inputs.items():
        if key.split(".")[0] not in apart and old.inputs.get(key, digest) != digest:
            changes.append(f"{key}: the content of {new.settings.get(key, 'this file')} differs")
    return changes


def _covers(new: Sweep, old: Sweep) -> bool:
    """Whether the new sweep alone gives every row that the old one asked for."""
    as_precise = new.precision is None or new.precision <= (old.precision or 0)
    holds = all(set(values) <= set(new.axes[key]) for key, values in old.axes.items())
    return holds and as_precise and new.realizations >= old.realizations


def _in_order(values: list[Any]) -> list[Value]:
    unique = list(dict.fromkeys(values))
    if any(isinstance(value, str) for value in unique):
        return unique
    return sorted(unique, key=lambda value: (value is not None, value))


def _versions() -> dict[str, str]:
    ours = {"python": platform.python_version(), "swipt": __version__}
    return ours | {package: metadata.version(package) for package in _PACKAGES}
