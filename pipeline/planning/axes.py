"""Check the composed values, and sort them into fixed settings and axes."""

import itertools
import json
import typing
from collections.abc import Collection, Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, Literal

from pipeline.defaults import GROUPS
from pipeline.engines import EngineSettings
from pipeline.errors import InputError, setting
from pipeline.planning.user_groups import group_axes_and_settings, group_keys
from pipeline.schema import (
    accepted_keys,
    build,
    in_group,
    model_class,
    models,
    unknown_setting,
    values_of,
)
from pipeline.settings.groups import LinkSettings, RunSettings, SolverSettings
from pipeline.settings.overrides import is_axis
from pipeline.store import MAIN_AXES, OPTIONS, as_stored

Flat = dict[str, Any]
"""Settings by dotted key, in which a list is an axis.

A `job` is such a dict for one composition, once its keys have been checked.
"""


def settings_class(composed: Flat, group: str) -> Any:
    """Return the class that checks a group's settings, such as the chosen channel's `Model`."""
    if group in ("link", "solver"):
        return LinkSettings if group == "link" else SolverSettings
    if isinstance(composed.get(f"{group}.type"), list):
        raise InputError(f"{group}.type cannot be an axis. Sweep the group: {group}=A,B.")
    return model_class(group, composed.get(f"{group}.type"))


def without_keys_of_other_options(
    compositions: Sequence[Flat], checked: Collection[str] | None = None
) -> list[Flat]:
    """Check the keys of all compositions, and remove from each those that its options lack.

    With channel=rayleigh,rician, for example, a setting that only the Rician model has is valid,
    but it is removed from the Rayleigh composition.

    Args:
        compositions: The settings of each combination of options.
        checked: The keys to check. The default is all of them.

    Raises:
        InputError: A checked key belongs to none of the chosen options.
    """
    known = []
    for composed in compositions:
        keys = [*MAIN_AXES, *GROUPS, "engine", "study", "channel.type", "harvester.type"]
        keys += ["receiver", "options", *(key for key in composed if key.startswith(OPTIONS))]
        keys += ["users", *group_keys(composed)]
        keys += [f.name for f in fields(RunSettings)]
        keys += [f"engine.{f.name}" for f in fields(EngineSettings)]
        keys += [
            f"{group}.{name}"
            for group in GROUPS
            for name in accepted_keys(settings_class(composed, group), in_group(composed, group))
        ]
        known.append(keys)
    anywhere = sorted(set().union(*known))
    for composed in compositions:
        for key in composed:
            if key not in anywhere and (checked is None or key in checked):
                raise _unknown_key(composed, key, anywhere)
    return [
        {k: v for k, v in composed.items() if k in accepted}
        for composed, accepted in zip(compositions, known, strict=True)
    ]


def _unknown_key(composed: Flat, key: str, known: list[str]) -> InputError:
    """Return the error for an unknown key. It names the options that have the key, if any do."""
    group, _, name = key.partition(".")
    others = models(group) if group in ("channel", "harvester") else {}
    if owners := [
        option for option, model in others.items() if name in accepted_keys(model, [name])
    ]:
        return InputError(
            f"There is no setting {key} with {group}={composed[f'{group}.type']}. "
            f"Add {' or '.join(setting(group, owner) for owner in owners)}, or drop that key. "
            "If you did not type it, it may come from the study's file."
        )
    return unknown_setting(key, known)


def build_combinations(composed: Flat, schema: Any, group: str) -> list[Any]:
    """Return a checked settings object for each combination of the values on a group's axes.

    Args:
        composed: The composed settings.
        schema: The group's `settings` class.
        group: The group's name, or "" for the top-level settings.

    Raises:
        InputError: A value is not valid.
    """
    prefix = f"{group}." if group else ""
    names = accepted_keys(schema, in_group(composed, group))
    values = {name: composed[prefix + name] for name in names if prefix + name in composed}
    options = [v if is_axis(prefix + key, v) else [v] for key, v in values.items()]
    combinations = itertools.product(*options)
    return [build(schema, dict(zip(values, each, strict=True)), group) for each in combinations]


def axes_and_settings(
    composed: Flat, built: dict[str, list[Any]], keys: list[str], stored: Mapping[str, str]
) -> tuple[dict[str, list[Any]], dict[str, str], dict[str, Any]]:
    """Sort the checked values of one sweep into axes and fixed settings, as a dataset has them.

    Args:
        composed: The composed settings.
        built: The result of `build_combinations` for each group, and for "", the top level.
        keys: The dataset's axes.
        stored: The type of each axis that the dataset has already.

    Returns:
        The values of each axis, the type of each axis that applies, and the fixed settings.
    """
    values: dict[str, list[Any]] = {}
    types = {}
    for group, objects in built.items():
        rows = [values_of(each) for each in objects]
        defaults = {f.name: f.default for f in fields(objects[0])}
        hints = typing.get_type_hints(type(objects[0]))
        for name in rows[0]:
            key = f"{group}.{name}" if group else name
            found = list(dict.fromkeys(_hashable(row[name]) for row in rows))
            # A fixed setting at its class's default is left out, so that older datasets resume.
            if key in keys or found != [defaults.get(name, MISSING)]:
                values[key] = found
                types[key] = (
                    _column_type(_type_names(hints[name]))
                    if name in hints
                    else inferred_column_type(found, stored.get(key))
                )
    for key in (*GROUPS, "channel.type", "harvester.type"):
        values[key], types[key] = (
            composed[key] if isinstance(composed[key], list) else [composed[key]],
            "str",
        )

    axes = {
        key: [as_stored(v) if types.get(key) == "mixed" else v for v in values.get(key, [None])]
        for key in keys
    }
    settings = {key: each[0] for key, each in values.items() if key not in axes}
    as_json: dict[str, Any] = json.loads(json.dumps(settings))  # tuples become lists
    group_axes, group_types, group_settings = group_axes_and_settings(composed, keys)
    types |= group_types
    return (
        axes | group_axes,
        {key: types[key] for key in keys if key in types},
        as_json | group_settings,
    )


def _hashable(value: Any) -> Any:
    """Return the value with its lists, at any depth, as tuples."""
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def inferred_column_type(values: list[Any], stored: str | None) -> str:
    """Infer the column type from the values of an axis that declares none, such as options.KEY.

    Integers are stored as floats, because a later run may add fractions to the axis. `stored` is
    the type that the dataset has for it already.
    """
    as_floats = [float(v) if type(v) is int and abs(v) <= 2**53 else v for v in values]
    # An integer that a float cannot hold exactly fits no typed column, so the axis is "mixed".
    kinds = {"huge" if type(value) is int else type(value).__name__ for value in as_floats}
    if stored == "mixed" or not kinds - {"NoneType"}:
        return stored or "float"
    return _column_type(kinds)


def _column_type(kinds: set[str]) -> str:
    """Return the column type that holds values of these Python types, or "mixed" if none does."""
    kinds = kinds - {"NoneType"}
    return kinds.pop() if len(kinds) == 1 and kinds <= {"float", "int", "bool", "str"} else "mixed"


def _type_names(hint: Any) -> set[str]:
    """Return the names of the Python types that an annotation allows."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Literal:
        return {type(value).__name__ for value in arguments}
    if origin in (None, tuple):
        return {hint.__name__}
    return set().union(*map(_type_names, arguments))
