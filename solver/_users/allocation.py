"""An allocation to several users: its checks, what it achieves, and its constraints."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver._allocation import BadAllocationError, checked_allocation, measure, per_row, shaped
from solver._codes import Flags, Floats
from solver._constraints import ConstrainedValue, constraints
from solver._harvester import Harvester
from solver._receivers import Performance, Receiver
from solver._users.band import Band
from solver._users.user import least_harvest_w


class UserAllocation(NamedTuple):
    """A checked allocation. The first axis of each field is the realizations."""

    power_w: Floats
    rho: Floats  # one for each user; all NaN where there is no allocation
    owner: NDArray[np.intp]
    slot_w: Floats


class UserPerformance(NamedTuple):
    """What an allocation achieves in all, and for each user as realizations × users."""

    total: Performance
    capacity_bps: Floats
    harvested_w: Floats


def checked_user_allocation(
    band: Band,
    receiver: Receiver,
    power_w: ArrayLike,
    rho: ArrayLike,
    owner: ArrayLike | None,
    harvest_slot_w: ArrayLike,
    rounding: float,
) -> UserAllocation:
    """Check the arguments of `evaluate` that make up an allocation.

    Raises:
        BadAllocationError: One has a wrong shape or an impossible value, or goes against a role.
    """
    shape, count = band.shape, len(band.users)
    rows = () if band.is_single else shape[:1]
    power = shaped("power_w", power_w, (*rows, shape[1])).reshape(shape)
    slot = per_row("harvest_slot_w", harvest_slot_w, rows)
    ratio = shaped("rho", rho if receiver.has_ratio else 0, (), (count,), (*rows, count))
    splits = np.array([user.role == "both" for user in band.users])
    by_role = np.array([float(user.harvests) for user in band.users])
    if ratio.ndim == 0 and not np.isnan(ratio):
        ratio = np.where(splits, ratio, by_role)
    ratio = np.broadcast_to(ratio, (shape[0], count))
    power, slot = checked_allocation(receiver, power, slot, ratio, rounding)
    if fault := _first(~splits & (ratio != by_role) & ~np.isnan(ratio)):
        row, k = fault
        raise BadAllocationError(
            f"rho[{k}] is {ratio[row, k]}, but user {k} has the role {band.users[k].role}, "
            f"whose ρ is {by_role[k]:g}.",
            row,
        )
    return UserAllocation(power, ratio, _checked_owners(band, owner, rows), slot)


def _checked_owners(band: Band, owner: ArrayLike | None, rows: tuple[int, ...]) -> NDArray[np.intp]:
    """Return the owners as realizations × subcarriers, or raise a BadAllocationError."""
    shape = band.shape
    decoders = [k for k, user in enumerate(band.users) if user.decodes]
    if owner is None:
        if len(decoders) > 1:
            raise BadAllocationError(
                "owner is missing: give the index of the user that decodes each subcarrier."
            )
        return np.full(shape, decoders[0], np.intp)
    given = np.broadcast_to(shaped("owner", owner, (*rows, shape[1]), shape[1:]), shape)
    if fault := _first(~np.isin(given, [-1, *decoders])):
        row, i = fault
        reason = f"it must be a user's index from 0 to {len(band.users) - 1}, or −1 for none"
        if given[row, i] in range(len(band.users)):
            reason = "that user has the role energy, and decodes nothing. Use −1 for no owner"
        raise BadAllocationError(f"owner[{i}] is {given[row, i]:g}: {reason}.", row)
    return given.astype(np.intp)


def _first(faults: Flags) -> list[int]:
    """Return the row and the column of the first fault, or an empty list if there is none."""
    return [int(index) for index in np.argwhere(faults)[0]] if faults.any() else []


def measure_users(
    band: Band,
    receiver: Receiver,
    harvester: Harvester | None,
    allocation: UserAllocation,
    slot_gain: Floats | None = None,
) -> UserPerformance:
    """Return what each user decodes from its own subcarriers, and harvests from all of them."""
    power, rho, owner, slot = allocation
    rho = np.where(np.isnan(rho), 0.0, rho)
    capacity, harvested = np.empty(rho.shape), np.empty(rho.shape)
    for k, (user, channels) in enumerate(zip(band.users, band.channels, strict=True)):
        own = np.where(owner == k, power, 0.0)
        decoded = measure(channels, band.link, receiver, harvester, own, rho[:, k], slot)
        received = measure(
            channels, band.link, receiver, harvester, power, rho[:, k], slot, slot_gain
        )
        capacity[:, k], harvested[:, k] = decoded.capacity_bps, received.harvested_w * user.harvests
    total = received._replace(capacity_bps=capacity.sum(axis=1), harvested_w=harvested.sum(axis=1))
    return UserPerformance(total, capacity, harvested)


def user_constraints(band: Band, each: UserPerformance) -> dict[str, list[ConstrainedValue]]:
    """Return the constraints by name. One that holds for each user has an entry for each."""
    link = band.link
    harvests = list(zip(band.users, each.harvested_w.T, strict=True))
    rates = zip(band.users, each.capacity_bps.T, strict=True)
    return {name: [limit] for name, limit in constraints(link, each.total).items()} | {
        "harvest_min": [
            ConstrainedValue(value, least_harvest_w(user, link), is_lower_limit=True)
            for user, value in harvests
        ],
        "harvest_max": [ConstrainedValue(value, link.harvest_max_w) for _, value in harvests],
        "user_r_min": [
            ConstrainedValue(value, user.r_min_bps, is_lower_limit=True) for user, value in rates
        ],
    }
