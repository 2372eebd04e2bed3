"""Check the settings of the groups of users, and sort them into axes and fixed settings."""

from collections.abc import Mapping, Sequence
from typing import Any

from pipeline.errors import InputError
from pipeline.schema import build, in_group
from pipeline.settings.overrides import is_axis
from pipeline.settings.users import INHERITED, KEYS, USERS, UserGroup, group_names

_TYPES = {"count": "int", "role": "str"}  # the other keys are floats


def group_keys(composed: Mapping[str, Any]) -> list[str]:
    """Return every valid key, users.GROUP and users.GROUP.KEY, of the groups in these settings."""
    groups = [f"{USERS}.{name}" for name in group_names(composed)]
    return [*groups, *(f"{group}.{key}" for group in groups for key in KEYS)]


def group_axes_and_settings(
    composed: Mapping[str, Any], keys: Sequence[str]
) -> tuple[dict[str, list[Any]], dict[str, str], dict[str, Any]]:
    """Return the groups' checked values in the form that a dataset records.

    The fixed setting `users` then lists the groups' names. A user's draws depend on its group's
    position. A later run may not change a fixed setting, so it cannot reorder the groups either.

    Args:
        composed: The composed settings.
        keys: The dataset's axes.

    Returns:
        The values of the groups' axes, the types of these axes, and the fixed settings.

    Raises:
        InputError: A value is not valid, or the dataset's axes don't fit the groups.
    """
    names = group_names(composed)
    if names and USERS in keys:
        raise InputError(
            "users is an axis of this dataset, so it can't hold groups of users as well. Give a "
            "number of users, or use another folder with out=."
        )
    axes, types, settings = {}, {}, {USERS: names} if names else {}
    for group in (f"{USERS}.{name}" for name in names):
        given = in_group(composed, group)
        for name in KEYS:
            key = f"{group}.{name}"
            if name in INHERITED and name not in given:
                if key in keys:
                    raise InputError(f"{key} is an axis of this dataset. Give it a value.")
                continue
            typed = given.get(name, getattr(UserGroup(), name))
            values = [
                getattr(build(UserGroup, {name: value}, group), name)
                for value in (typed if is_axis(key, typed) else [typed])
            ]
            if key in keys:
                axes[key], types[key] = list(dict.fromkeys(values)), _TYPES.get(name, "float")
            else:
                settings[key] = values[0]
    return axes, types, settings
