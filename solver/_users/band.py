"""The checked users and channels of a shared band, and the limits of the model."""

from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from solver._arguments import broadcast_interference, check_powers, checked_channels, real
from solver._kernel_types import ChannelArrays
from solver._link import Link
from solver._search import Search
from solver._users.user import User, checked_users, least_harvest_w

MAX_SHARED_SUBCARRIERS = 4096


class Band(NamedTuple):
    """A link, the users that share it, and each user's channels."""

    link: Link
    users: tuple[User, ...]
    channels: tuple[ChannelArrays, ...]

    @property
    def is_single(self) -> bool:
        """Whether the caller gave one realization, and so expects no axis of realizations."""
        return self.channels[0].is_single

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of realizations and of subcarriers."""
        return self.channels[0].gain.shape


def check_users(
    users: int | Sequence[User],
    link: Link,
    subcarriers: int,
    search: Search,
    scheme: str = "efficiency",
) -> tuple[User, ...]:
    """Refuse what the model of several users does not cover.

    Args:
        users, link, scheme: As for `solve`.
        subcarriers: The number of subcarriers.
        search: The method and the receiver.

    Returns:
        A `User` for each user.

    Raises:
        ValueError: Nobody decodes, a user's limits contradict the link's, or there are several
            users and something that only one user can have.
    """
    listed = checked_users(users)
    if not any(user.decodes for user in listed):
        raise ValueError("No user decodes: give at least one the role both or data.")
    for index, user in enumerate(listed):
        if least_harvest_w(user, link) > link.harvest_max_w:
            raise ValueError(
                f"User {index} must harvest {user.harvest_min_w} W, which is above the link's "
                f"upper limit of {link.harvest_max_w} W: lower the first or raise the second."
            )
    if len(listed) == 1:
        return listed
    if search.receiver not in ("power_splitting", "ideal"):
        raise ValueError(
            f"The receiver {search.receiver} is for one user. Use power_splitting or ideal."
        )
    if link.rx_antennas > 1 or link.tx_antennas > 1:
        raise ValueError("Several antennas are for one user. Use one antenna at each end.")
    if scheme == "equal_power":
        raise ValueError("The scheme equal_power is for one user. Use efficiency or capacity.")
    if search.method != "certified":
        method = search.method if isinstance(search.method, str) else "subgradient"
        raise ValueError(f"The method {method} is for one user. Use certified.")
    if subcarriers > MAX_SHARED_SUBCARRIERS:
        raise ValueError(
            f"Several users can share up to {MAX_SHARED_SUBCARRIERS:,} subcarriers, "
            f"not {subcarriers:,}."
        )
    return listed


def checked_band(
    gain: ArrayLike,
    interference_w: ArrayLike,
    link: Link,
    users: int | Sequence[User],
    search: Search,
    scheme: str = "efficiency",
) -> Band:
    """Check the arguments of `solve` or `evaluate` that describe the users and their channels.

    Raises:
        ValueError: An argument is bad, or the model does not cover it.
    """
    count = len(checked_users(users))
    a, interference = real("gain", gain), real("interference_w", interference_w)
    if a.ndim not in (2, 3) or a.shape[-2] != count:
        raise ValueError(
            f"gain has the shape {a.shape}, but users={count} needs ({count}, subcarriers) or "
            f"(realizations, {count}, subcarriers)."
        )
    hint = f" One value for each user has the shape ({count}, 1)."
    spread = broadcast_interference(interference, a.shape, hint)
    check_powers("gain", a)  # here, so that an error gives the user's index too
    check_powers("interference_w", interference)
    each = tuple(checked_channels(a[..., k, :], spread[..., k, :], link) for k in range(count))
    return Band(link, check_users(users, link, a.shape[-1], search, scheme), each)
