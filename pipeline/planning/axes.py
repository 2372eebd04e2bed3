"""Which of a job's keys are settings and which are axes, with their checked values."""

import itertools
import json
import typing
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, Literal

from pipeline.defaults import GROUPS
from pipeline.engines import EngineSettings
from pipeline.errors import InputError
from pipeline.schema import (
    build,
    in_group,
    model_class,
    models,
    names_of,
    unknown_setting,
    values_of,
)
from pipeline.settings.groups import LinkSettings, RunSettings, SolverSettings
from pipeline.store.points import as_stored
from pipeline.store.sweep import LIST_VALUED, MAIN_AXES, OPTIONS

Flat = dict[str, Any]
"""Settings by dotted key. A list is an axis."""


def schema_of(job: Flat, group: str) -> Any:
    if group in ("link", "solver"):
        return LinkSettings if group == "link" else SolverSettings
    if isinstance(job.get(f"{group}.type"), list):
        raise InputError(f"{group}.type cannot be an axis. Sweep the group: {group}=A,B.")
    return model_class(group, job.get(f"{group}.type"))


def without_foreign_keys(jobs: Sequence[Flat]) -> list[Flat]:
    """Drop the keys that only another swept option has, and refuse those that none has."""
    known = []
    for job in jobs:
        keys = [*MAIN_AXES, *GROUPS, "engine", "study", "channel.type", "harvester.type"]
        keys += ["receiver", "options", *(key for key in job if key.startswith(OPTIONS))]
        keys += [f.name for f in fields(RunSettings)]
        keys += [f"engine.{f.name}" for f in fields(EngineSettings)]
        keys += [
            f"{g}.{name}" for g in GROUPS for name in names_of(schema_of(job, g), in_group(job, g))
        ]
        known.append(keys)
    anywhere = sorted(set().union(*known))
    for job in jobs:
        for key in job:
            if key not in anywhere:
                raise _foreign_key(job, key, anywhere)
    return [
        {k: v for k, v in job.items() if k in own} for job, own in zip(jobs, known, strict=True)
    ]


def _foreign_key(job: Flat, key: str, known: list[str]) -> InputError:
    group, _, name = key.partition(".")
    others = models(group) if group in ("channel", "harvester") else {}
    if owners := [option for option, model in others.items() if name in names_of(model, [name])]:
        return InputError(
            f"There is no setting {key} with {group}={job[f'{group}.type']}. "
            f"Add {' or '.join(f'{group}={owner}' for owner in owners)}, or drop that key. "
            "If you did not type it, it may come from the study's file."
        )
    return unknown_setting(key, known)


def is_axis(key: str, value: Any) -> bool:
    may_be = key.partition(".")[0] in (*MAIN_AXES, *GROUPS, "receiver", "options")
    if not isinstance(value, list) or not may_be:
        return False
    if not value:
        raise InputError(f"{key}=[] has no values. Give it at least one.")
    return key not in LIST_VALUED or not all(isinstance(item, int | float) for item in value)


def variations(job: Flat, schema: Any, group: str) -> list[Any]:
    """Build a group's settings for every combination of its axes."""
    prefix = f"{group}." if group else ""
    names = names_of(schema, in_group(job, group))
    values = {name: job[prefix + name] for name in names if prefix + name in job}
    options = [v if is_axis(prefix + key, v) else [v] for key, v in values.items()]
    combinations = itertools.product(*options)
    return [build(schema, dict(zip(values, each, strict=True)), group) for each in combinations]


def tabulate(
    job: Flat, built: dict[str, list[Any]], keys: list[str], stored: Mapping[str, str]
) -> tuple[dict[str, list[Any]], dict[str, str], dict[str, Any]]:
    """Read the checked values back, as axes, their types, and fixed settings."""
    values: dict[str, list[Any]] = {}
    types = {}
    for group, each_one in built.items():
        rows = [values_of(each) for each in each_one]
        defaults = {f.name: f.default for f in fields(each_one[0])}
        hints = typing.get_type_hints(type(each_one[0]))
        for name in rows[0]:
            key = f"{group}.{name}" if group else name
            found = list(dict.fromkeys(_hashable(row[name]) for row in rows))
            if key in keys or found != [defaults.get(name, MISSING)]:
                values[key] = found
                types[key] = (
                    _kind(_kinds(hints[name])) if name in hints else kind_of(found, stored.get(key))
                )
    for key in (*GROUPS, "channel.type", "harvester.type"):
        values[key], types[key] = job[key] if isinstance(job[key], list) else [job[key]], "str"

    axes = {
        key: [as_stored(v) if types.get(key) == "mixed" else v for v in values.get(key, [None])]
        for key in keys
    }
    settings = {key: each[0] for key, each in values.items() if key not in axes}
    as_json: dict[str, Any] = json.loads(json.dumps(settings))  # tuples become lists
    return axes, {key: types[key] for key in keys if key in types}, as_json


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def kind_of(values: list[Any], stored: str | None) -> str:
    """The type of a column for a key of the user's. Numbers are floats, as fractions may follow."""
    fits = [float(v) if type(v) is int and abs(v) <= 2**53 else v for v in values]
    kinds = {"huge" if type(value) is int else type(value).__name__ for value in fits}
    if stored == "mixed" or not kinds - {"NoneType"}:
        return stored or "float"
    return _kind(kinds)


def _kind(kinds: set[str]) -> str:
    kinds = kinds - {"NoneType"}
    return kinds.pop() if len(kinds) == 1 and kinds <= {"float", "int", "bool", "str"} else "mixed"


def _kinds(hint: Any) -> set[str]:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Literal:
        return {type(value).__name__ for value in arguments}
    if origin in (None, tuple):
        return {hint.__name__}
    return set().union(*map(_kinds, arguments))
