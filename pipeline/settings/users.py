"""Declare the setting `users`: a number of identical receivers, or named groups of them."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pipeline.errors import InputError, setting
from pipeline.schema import Decibels, NonNegative, Positive, settings, whole_as_int
from solver.sweeps import MAX_USERS

USERS = "users"

_NAME = re.compile(r"[^\W\d][\w-]*")


def _checked_count(value: object) -> object:
    """Return a number of users as an int, and refuse one that is past the limit."""
    if isinstance(value, int | float) and value > MAX_USERS:
        raise ValueError(f"is past the limit of {MAX_USERS} users")
    return whole_as_int(value)


Count = Annotated[int, Field(ge=0), BeforeValidator(_checked_count)]


@settings
class UserGroup:
    """The settings `users.GROUP.KEY` of one group of identical users. None means no limit.

    For a key in `INHERITED` that a group does not set, it has the link's or the channel's value.
    This class cannot tell that from an explicit None, so look for the key in the composed settings.
    """

    count: Count = 1
    role: Annotated[Literal["both", "data", "energy"], Field(title="Role")] = "both"
    r_min_bps: Annotated[NonNegative | None, Field(title="Rate floor")] = 0.0
    harvest_min_dbm: Annotated[Decibels | None, Field(title="Required harvest")] = None
    distance_m: Annotated[Positive, Field(title="Distance")] = 1.0
    distance_max_m: Annotated[Positive | None, Field(title="Largest distance")] = None


KEYS = tuple(field.name for field in fields(UserGroup))
"""The keys that a group can have."""

INHERITED = ("harvest_min_dbm", "distance_m", "distance_max_m")
"""The keys for which a group has the link's or the channel's value, unless it gives its own."""


def group_names(composed: Mapping[str, Any]) -> list[str]:
    """Return the names of the groups of users in composed settings, in order of first mention.

    Raises:
        InputError: A key below `users` does not have the form users.GROUP.KEY.
    """
    names = []
    for key, value in composed.items():
        group, *rest = key.split(".")
        if group != USERS or not rest:
            continue
        name = rest[0]
        if name in KEYS and len(rest) == 1:
            raise InputError(
                f"{key} needs a group, under a name of your choice. Write "
                f"{setting(f'users.phones.{name}', value)}. The group's key count then gives the "
                "number of users."
            )
        if len(rest) == 1 and value not in (None, {}):
            raise InputError(
                f"{key} is a group of users. Give it keys, as in {setting(f'{key}.count', value)}. "
                f"They are {', '.join(KEYS)}."
            )
        if not _NAME.fullmatch(name) or name == "options":
            raise InputError(
                f"A group of users can't be named {name}. Use a word such as phones or sensors."
            )
        names.append(name)
    return list(dict.fromkeys(names))


def refuse_lost_count(count: object, typed: Mapping[str, Any]) -> None:
    """Raise `InputError` if a command's groups of users would silently discard `users=N`.

    For example, `users=4 users.phones.role=data` would give one user, because groups replace the
    number, and a group's count is 1 by default.

    Args:
        count: The value of `users` before the groups of the command replace it.
        typed: The command's settings by dotted key.
    """
    keys = [key for key in typed if re.fullmatch(rf"{USERS}\.[^.]+\.[^.]+", key)]
    is_count = isinstance(count, int | list) and count != 1
    if is_count and keys and not any(key.endswith(".count") for key in keys):
        raise InputError(
            f"{keys[0]} names a group, and groups take the place of {setting(USERS, count)}. "
            f"Write {setting(keys[0].rpartition('.')[0] + '.count', count)} instead."
        )
