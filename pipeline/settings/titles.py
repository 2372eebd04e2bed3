"""Collect the settings' titles, which label them in figures and tables."""

from collections.abc import Sequence
from typing import Any

from pipeline.defaults import GROUPS
from pipeline.schema import models
from pipeline.settings.groups import LinkSettings, MainAxes, RunSettings, SolverSettings
from pipeline.settings.users import USERS, UserGroup
from pipeline.store import Sweep


def axis_titles(sweeps: Sequence[Sweep]) -> dict[str, str]:
    """Return the title of each setting that the sweeps can have, by its dotted key."""
    classes = [("", RunSettings), ("", MainAxes), ("link.", LinkSettings)]
    classes += [("solver.", SolverSettings)]
    classes += [
        (f"{kind}.", cls) for kind in ("channel", "harvester") for cls in models(kind).values()
    ]
    declared = {
        prefix + name: title for prefix, cls in classes for name, title in _titles(cls).items()
    }
    return {group: group.capitalize() for group in GROUPS} | declared | _group_titles(sweeps)


def _titles(cls: Any) -> dict[str, str]:
    """Return the titles in a class of settings, by the settings' names."""
    return {name: field.title for name, field in cls.__pydantic_fields__.items() if field.title}


def _group_titles(sweeps: Sequence[Sweep]) -> dict[str, str]:
    """Return the title of each axis users.GROUP.KEY, such as "Distance of phones", by its key."""
    keys = {key for sweep in sweeps for key in (*sweep.axes, *sweep.settings)}
    parts = {key: key.split(".") for key in keys if key.startswith(f"{USERS}.")}
    is_only_group = len({name for _, name, _ in parts.values()}) == 1
    titles = {}
    for axis in parts.keys() & sweeps[0].axes.keys():
        _, name, key = parts[axis]
        if key == "count":
            titles[axis] = f"Number of {name} ({name})"
        else:
            titles[axis] = _titles(UserGroup)[key] + (f" of {name}" if not is_only_group else "")
    return titles
