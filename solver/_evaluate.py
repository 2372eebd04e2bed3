"""The function `evaluate`, which measures any allocation and checks it against the constraints."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from solver._allocation import (
    checked_allocation,
    checked_slot_gain,
    is_absent,
    measure,
    per_row,
    shaped,
)
from solver._arguments import checked_channels, for_realizations
from solver._codes import Flags, Floats
from solver._constraints import constraints, supply_w
from solver._harvester import Harvester, check_harvester
from solver._link import Link
from solver._receivers import receiver_named
from solver._search import Search
from solver._users.allocation import checked_user_allocation, measure_users, user_constraints
from solver._users.band import checked_band
from solver._users.user import User


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """What an allocation achieves by the model's equations, whether or not it is feasible.

    Each field is a scalar for one realization, and an array for several.

    Attributes:
        feasible: Whether there is an allocation, and none of its violations exceeds the tolerance.
        transmit_w: The mean transmit power.
        capacity_bps: The capacity U.
        harvested_w: The harvested power H.
        consumed_w: The consumed power D: the circuits and the amplifier, less the harvest.
        energy_efficiency_bpj: U / D.
        violations: By what share of its limit each constraint is missed, or 0. The keys are those
            of `Result.binding`. For a limit on each user, it is that of the worst user.
        user_capacity_bps, user_harvested_w: With `users`, each user's part of U and of H.
    """

    feasible: bool | Flags
    transmit_w: float | Floats
    capacity_bps: float | Floats
    harvested_w: float | Floats
    consumed_w: float | Floats
    energy_efficiency_bpj: float | Floats
    violations: dict[str, float | Floats]
    # These are None without `users`. They are no fields then, so a loop over the fields skips them.
    user_capacity_bps = user_harvested_w = cast(Any, None)


@dataclass(frozen=True, kw_only=True, eq=False)
class EvaluationWithUsers(Evaluation):
    """The `Evaluation` of a call with `users`, which has two more fields."""

    user_capacity_bps: Floats
    user_harvested_w: Floats


def evaluate(
    gain: ArrayLike,
    interference_w: ArrayLike,
    link: Link,
    power_w: ArrayLike,
    rho: ArrayLike,
    *,
    receiver: str = "power_splitting",
    harvester: Harvester | None = None,
    harvest_slot_w: ArrayLike = 0,
    harvest_slot_gain: ArrayLike | None = None,
    tolerance: float = 1e-6,
    users: int | Sequence[User] | None = None,
    owner: ArrayLike | None = None,
) -> Evaluation:
    """Measure an allocation by the model's equations, and check it against the link's limits.

    Args:
        gain, interference_w, link, receiver, harvester, users: As for `solve`.
        power_w: The powers, in the shape of `gain` without its axis of users. One that is below
            zero by no more than `tolerance` × the cap on transmit power counts as zero.
        rho: ρ or τ: one number, or one for each realization. The ideal receiver ignores it. NaN
            with zero powers, which is how `solve` says that there is no allocation, is infeasible.
            With `users` it is one for each user, with or without realizations before that, and
            must be 0 for the role data and 1 for the role energy. One number is the ρ of every
            user with the role both.
        harvest_slot_w: With time switching, the power E of the harvesting slot, shaped like `rho`.
        harvest_slot_gain: The gain of the subcarrier that this slot uses, shaped like `rho`. By
            default it is the largest gain.
        tolerance: By what share of its limit a constraint may be missed.
        owner: With `users`, the index of the user that decodes each subcarrier, shaped like
            `power_w`. With −1 nobody does, but the power still feeds the harvesters. It may be
            left out if only one user decodes.

    Returns:
        The capacity, the harvest, the efficiency and each constraint's violation.

    Raises:
        ValueError: An argument is bad. A broken constraint is no error: see `violations`.

    >>> mine = evaluate([0.1, 0.05], 1e-15, Link(p_max_w=0.1), power_w=[0.1, 0.05], rho=0.5)
    >>> mine.feasible, round(mine.violations["p_max"], 9)
    (False, 0.5)
    """
    kind = receiver_named(receiver)
    check_harvester(harvester)
    if not isinstance(tolerance, Real) or not 0 <= tolerance < 1:
        raise ValueError(f"tolerance must be a number from 0 to below 1, not {tolerance!r}.")
    rounding = tolerance * max(link.transmit_cap_w, 0.0)
    each = None
    if users is None:
        if owner is not None:
            raise ValueError("owner is for several users: give users too, or leave it out.")
        channels = checked_channels(gain, interference_w, link)
        shape, single = channels.gain.shape, channels.is_single
        rows = () if single else shape[:1]
        power = shaped("power_w", power_w, (*rows, shape[1])).reshape(shape)
        slot = per_row("harvest_slot_w", harvest_slot_w, rows)
        ratio = per_row("rho", rho if kind.has_ratio else 0, rows)
        power, slot = checked_allocation(kind, power, slot, ratio, rounding)
        absent = is_absent(ratio)
        ratio, slot_gain = np.where(absent, 0, ratio), checked_slot_gain(harvest_slot_gain, rows)
        total = measure(channels, link, kind, harvester, power, ratio, slot, slot_gain)
        violations = {name: limit.violation() for name, limit in constraints(link, total).items()}
    else:
        band = checked_band(gain, interference_w, link, users, Search(receiver=receiver))
        given = checked_user_allocation(band, kind, power_w, rho, owner, harvest_slot_w, rounding)
        slot_gain = checked_slot_gain(
            harvest_slot_gain, () if band.is_single else (len(given.rho),)
        )
        each = measure_users(band, kind, harvester, given, slot_gain)
        single, absent, total = band.is_single, is_absent(given.rho), each.total
        violations = {
            name: np.max([limit.violation() for limit in limits], axis=0)
            for name, limits in user_constraints(band, each).items()
        }

    consumed = np.where(absent, np.nan, supply_w(link, total) - total.harvested_w)
    with np.errstate(divide="ignore", invalid="ignore"):
        efficiency = np.where(total.capacity_bps > 0, total.capacity_bps / consumed, 0.0)

    def as_given(values: Any) -> Any:
        return for_realizations(values, single)

    totals = Evaluation(
        feasible=as_given((np.max(list(violations.values()), axis=0) <= tolerance) & ~absent),
        transmit_w=as_given(total.transmit_w),
        capacity_bps=as_given(total.capacity_bps),
        harvested_w=as_given(total.harvested_w),
        consumed_w=as_given(consumed),
        energy_efficiency_bpj=as_given(efficiency),
        violations={name: as_given(values) for name, values in violations.items()},
    )
    if each is None:
        return totals
    return EvaluationWithUsers(
        **vars(totals),
        user_capacity_bps=as_given(each.capacity_bps),
        user_harvested_w=as_given(each.harvested_w),
    )
