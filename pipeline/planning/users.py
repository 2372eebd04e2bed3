"""List the users (receivers) of one point, each with its limits and its `Placement`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pipeline.channels import Channel, Placement
from pipeline.errors import InputError
from pipeline.schema import build_model, in_group
from pipeline.settings.users import USERS
from pipeline.store import Sweep
from pipeline.units import limit_w
from solver import User
from solver.sweeps import MAX_USERS


def users_at(settings: Mapping[str, Any], channel: Channel) -> dict[Placement, User]:
    """Return the users at one point, in the order of their groups.

    Args:
        settings: The point's settings by dotted key.
        channel: The point's channel model, whose distance applies to a group that sets none.

    Returns:
        Each user's role and limits, by the `Placement` that decides how its channel is drawn.

    Raises:
        InputError: There are no users or too many, or a group's limits don't suit its role.
    """
    given = settings.get(USERS, 1)
    if isinstance(given, int):
        return {Placement(place=place): User() for place in range(given)}
    users = {}
    for position, name in enumerate(given):
        group = in_group(settings, f"{USERS}.{name}")
        max_m = group.get("distance_max_m")
        if max_m is None and "distance_max_m" in group:  # null means one fixed distance
            max_m = group.get("distance_m", channel.distance_m)
        for place in range(group["count"]):
            users[Placement(position, place, group.get("distance_m"), max_m)] = _user(name, group)
    if not 1 <= len(users) <= MAX_USERS:
        counts = " ".join(f"{USERS}.{n}.count={settings[f'{USERS}.{n}.count']}" for n in given)
        raise InputError(f"With {counts} there are {len(users)} users. Give 1 to {MAX_USERS}.")
    return users


def channel_warnings(sweep: Sweep) -> Iterator[str]:
    """Yield warnings about how a sweep's channel file is used for several users.

    For example, a file may have no axis of users, or the users' distances may have no effect on it.
    """
    if not sweep.has_users or sweep.settings["channel.type"] != "file":
        return
    # Only the axes of the users and of the channel matter, so the others keep one value each.
    axes = {k: v if k.startswith((USERS, "channel")) else v[:1] for k, v in sweep.axes.items()}
    for settings in map(sweep.settings_at, replace(sweep, axes=axes).points()):
        channel = build_model(in_group(settings, "channel"), "channel")
        yield from channel.check_users(tuple(users_at(settings, channel)))


def _user(name: str, group: Mapping[str, Any]) -> User:
    """Return a user of the group with this name and these settings."""
    min_harvest_w = limit_w(group["harvest_min_dbm"], 0.0) if "harvest_min_dbm" in group else None
    try:
        return User(group["role"], group["r_min_bps"] or 0.0, min_harvest_w)
    except ValueError as error:
        raise InputError(f"{USERS}.{name} is not valid. {error}") from None
