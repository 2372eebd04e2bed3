"""The class `User`, which says what one of several receivers does and what it is owed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

from solver._link import Link

MAX_USERS = 32
ROLES = ("both", "data", "energy")


@dataclass(frozen=True)
class User:
    """One of several receivers that share the band.

    Attributes:
        role: "both" splits its signal, "data" only decodes, and "energy" only harvests.
        r_min_bps: The least capacity of this user. The link's `r_min_bps` holds for the sum.
        harvest_min_w: The least power that this user harvests. None means the link's, or no limit
            for the role data.

    Raises:
        ValueError: The role is unknown, a limit is negative or no finite number, or the role
            cannot meet it.

    >>> User("energy", harvest_min_w=1e-4)
    User(role='energy', r_min_bps=0.0, harvest_min_w=0.0001)
    """

    role: str = "both"
    r_min_bps: float = 0.0
    harvest_min_w: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.role, str) or self.role not in ROLES:
            raise ValueError(f"role must be one of {', '.join(ROLES)}, not {self.role!r}.")
        object.__setattr__(self, "r_min_bps", _limit("r_min_bps", self.r_min_bps))
        if self.harvest_min_w is not None:
            object.__setattr__(self, "harvest_min_w", _limit("harvest_min_w", self.harvest_min_w))
        if self.r_min_bps and not self.decodes:
            raise ValueError(
                "A user with the role energy decodes nothing, so it cannot have a rate floor. "
                "Leave r_min_bps out, or give it the role both."
            )
        if self.harvest_min_w and not self.harvests:
            raise ValueError(
                "A user with the role data harvests nothing, so it cannot have a least harvest. "
                "Leave that limit out, or give it the role both."
            )

    @property
    def decodes(self) -> bool:
        """Whether the user can own subcarriers."""
        return self.role != "energy"

    @property
    def harvests(self) -> bool:
        """Whether the user has a harvester."""
        return self.role != "data"


def least_harvest_w(user: User, link: Link) -> float:
    """Return the H_min that holds for this user on this link."""
    if not user.harvests:
        return 0.0
    return link.harvest_min_w if user.harvest_min_w is None else user.harvest_min_w


def checked_users(users: object) -> tuple[User, ...]:
    """Return the users that a count or a sequence stands for, or raise a ValueError."""
    if isinstance(users, Integral) and not isinstance(users, bool):
        count, listed = int(users), None
    elif isinstance(users, Sequence) and all(isinstance(user, User) for user in users):
        count, listed = len(users), tuple(users)
    else:
        raise ValueError(f"users must be a whole number or a list of User, not {users!r}.")
    if not 1 <= count <= MAX_USERS:
        raise ValueError(f"There are {count:,} users: give 1 to {MAX_USERS}.")
    return listed or (User(),) * count


def _limit(name: str, value: object) -> float:
    """Return a lower limit as a float, or raise a ValueError if it is out of range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number, 0 or more, not {value!r}.")
    return float(value)
