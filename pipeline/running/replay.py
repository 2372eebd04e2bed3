"""Find a stored point again from what a command says of it, ready to be drawn and solved."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.planning.scenario import Case, cases
from pipeline.store.manifest import Manifest
from pipeline.store.points import Point, Value, show
from pipeline.store.stored import Stored
from pipeline.store.sweep import Sweep

TOLERANCE = 1e-9


def keys(manifest: Manifest) -> list[str]:
    """What a command may give: the axes, and the channel's files, which may have moved."""
    inputs = (key.partition("=")[0] for sweep in manifest.sweeps for key in sweep.inputs)
    return list(dict.fromkeys([*manifest.axes, *(k for k in inputs if k.startswith("channel."))]))


def find(stored: Stored, given: Mapping[str, str]) -> Case:
    """The one point that has the given values. The scheme is `efficiency` unless named."""
    manifest = stored.manifest
    files = {key: given[key] for key in keys(manifest) if key in given and _is_file(manifest, key)}
    wanted = {**given, **{key: _by_content(manifest, key, path) for key, path in files.items()}}
    point = _choose(stored, wanted)
    sweep = manifest.sweep_by_point[point]
    moved = {k: path for k, path in files.items() if not _is(point.get(k), path)}
    here = {k: path for k, path in files.items() if Path(path).is_file()}
    recorded = {k: path for k, path in sweep.locations.items() if Path(path).is_file()}
    [case] = cases(replace(sweep, locations=here | recorded | moved), [point])
    _check_inputs(case, sweep)
    return case


def _is_file(manifest: Manifest, key: str) -> bool:
    return any(name.partition("=")[0] == key for sweep in manifest.sweeps for name in sweep.inputs)


def _by_content(manifest: Manifest, key: str, path: str) -> str:
    """The value of the axis `key` that stands for this file, wherever it is now."""
    file = Path(path).expanduser()
    if path in manifest.axes.get(key, [path]) or not file.is_file():
        return path
    with file.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    found = (n for s in manifest.sweeps for n, d in s.inputs.items() if d == digest)
    return next((n.partition("=")[2] for n in found if n.startswith(f"{key}=")), path)


def _choose(stored: Stored, given: Mapping[str, str]) -> Point:
    points = list(stored.manifest.sweep_by_point)
    for key in sorted(stored.manifest.axes, key=lambda axis: axis not in given):
        values = list(dict.fromkeys(point[key] for point in points))
        listed = ", ".join(map(show, values))
        wanted = given.get(
            key, "efficiency" if key == "scheme" and "efficiency" in values else None
        )
        if wanted is None and len(values) > 1:
            raise InputError(f"{key} has several values. Add {key}= with one of {listed}.")
        points = [point for point in points if wanted is None or _is(point[key], wanted)]
        if not points:
            raise InputError(f"{stored.out} has no {key}={wanted}. Choose one of {listed}.")
    return points[0]


def _is(value: Value, text: str) -> bool:
    def parsed(value: Any) -> Any:
        try:
            return json.loads(value)
        except (TypeError, ValueError):
            return value

    return bool(parsed(value) in (parsed(text), [parsed(text)]))


def _check_inputs(case: Case, sweep: Sweep) -> None:
    survey = case.scenario.source.channel.survey()
    for key, digest in survey.digests.items() if survey else ():
        if digest != sweep.inputs.get(key, sweep.inputs.get(f"{key}={case.point.get(key)}")):
            raise InputError(
                f"The content of {case.sweep.settings_at(case.point)[key]} has changed since the "
                f"run. Name the original with {key}=."
            )
