"""The part of `solve` for a call with `users`."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver._allocation import is_absent
from solver._arguments import for_realizations
from solver._codes import Flags
from solver._constraints import ConstrainedValue, supply_w
from solver._receivers import receiver_named
from solver._result import FreeEnergyError, Result, ResultWithUsers, relative_gap
from solver._search import Search
from solver._single_link import solve_single_link
from solver._tolerances import RESULT_TOLERANCE
from solver._users.allocation import UserAllocation, measure_users, user_constraints
from solver._users.band import Band
from solver._users.kernels.arguments import Region, SharedProblem
from solver._users.problem import (
    Answer,
    least_consumed,
    nats_per_bps,
    problems_of,
    within_harvest_limits,
)
from solver._users.user import least_harvest_w

_BINDING_TOLERANCE = 1e-6  # an interior-point method comes near a limit, but never reaches it


class SearchOutcome(NamedTuple):
    """How the search of one realization ended. The bound is in nats, or in nats per watt."""

    status: str
    bound: float = 0.0
    answer: Answer | None = None


def solve_for_users(band: Band, scheme: str, search: Search) -> Result:
    """Return what `solve` returns with `users`, for arguments that have been checked.

    Raises:
        FreeEnergyError: Consumed power could reach zero in some realization.
    """
    if len(band.users) == 1:
        return _solve_for_one(band, scheme, search)
    # The search divides by ratios and gains that may be zero, and works with the infinities.
    with np.errstate(all="ignore"):
        outcomes = [
            _search_one(problem, root, scheme, search, FreeEnergyError(row, band.link.p_max_w))
            for row, (problem, root) in enumerate(problems_of(band, search))
        ]
    return _assemble(band, scheme, search, outcomes)


def _search_one(
    problem: SharedProblem, whole: Region, scheme: str, search: Search, refusal: FreeEnergyError
) -> SearchOutcome:
    """Search one realization. Raise `refusal` if its consumed power could reach zero."""
    from solver._users.tree import BranchAndBound

    if problem.cap <= 0:
        return SearchOutcome("infeasible_grid")
    root = within_harvest_limits(problem, whole)
    if root is None:
        return SearchOutcome("infeasible_harvest")
    if not least_consumed(problem, root) > RESULT_TOLERANCE * problem.circuit:
        raise refusal
    tree = BranchAndBound(problem, root, scheme == "efficiency", search.max_gap)
    tree.run(search.max_nodes)
    if tree.answer is not None:
        return SearchOutcome("feasible", tree.bound, tree.answer)
    if tree.bound >= 0:
        return SearchOutcome("no_answer", tree.bound)
    if not problem.rate_min.any():
        return SearchOutcome("infeasible_harvest")
    # Nothing is feasible. To name the cause, see whether C1 alone can be met. The huge gap ends
    # that search at its first answer.
    without_floors = problem._replace(rate_min=np.zeros_like(problem.rate_min))
    tree = BranchAndBound(without_floors, root, is_efficiency=False, max_gap=1e100)
    tree.run(search.max_nodes)
    return SearchOutcome("infeasible_harvest" if tree.bound < 0 else "infeasible_rate")


def _assemble(band: Band, scheme: str, search: Search, outcomes: list[SearchOutcome]) -> Result:
    """Return the `Result` of all realizations, measured from their allocations."""
    link, receiver, shape = band.link, receiver_named(search.receiver), band.shape
    power, owner = np.zeros(shape), np.full(shape, -1, np.intp)
    rho, slot = np.full((shape[0], len(band.users)), np.nan), np.zeros(shape[0])
    for row, outcome in enumerate(outcomes):
        if outcome.answer is not None:
            _, power[row], rho[row], owner[row] = outcome.answer
    each = measure_users(band, receiver, search.harvester, UserAllocation(power, rho, owner, slot))
    found = ~is_absent(rho)
    capacity, harvested = each.total.capacity_bps, each.harvested_w * found[:, None]
    consumed = np.where(found, supply_w(link, each.total) - harvested.sum(axis=1), np.nan)
    efficiency = np.where(found, capacity / consumed, 0.0)
    objective = efficiency if scheme == "efficiency" else capacity
    bound = np.array([outcome.bound for outcome in outcomes]) / nats_per_bps(link, shape[1])
    bound = np.maximum(bound, objective)
    gap = relative_gap(bound, objective)
    statuses = np.array([outcome.status for outcome in outcomes], str)

    def as_given(values: NDArray[Any]) -> Any:
        return for_realizations(values, band.is_single)

    def binds(limits: list[ConstrainedValue]) -> Flags:
        each_binds = [found & limit.binds(_BINDING_TOLERANCE) for limit in limits]
        return np.asarray(np.any(each_binds, axis=0))

    return ResultWithUsers(
        feasible=as_given(found),
        status=as_given(np.where(found & (gap <= RESULT_TOLERANCE), "optimal", statuses)),
        rho=as_given(rho if receiver.has_ratio else np.full_like(rho, np.nan)),
        power_w=as_given(power),
        transmit_w=as_given(each.total.transmit_w),
        capacity_bps=as_given(capacity),
        harvested_w=as_given(harvested.sum(axis=1)),
        consumed_w=as_given(consumed),
        energy_efficiency_bpj=as_given(efficiency),
        upper_bound=as_given(bound),
        gap=as_given(gap),
        binding={
            name: as_given(binds(limits)) for name, limits in user_constraints(band, each).items()
        },
        multipliers={},
        harvest_slot_w=as_given(slot),
        owner=as_given(owner),
        user_capacity_bps=as_given(each.capacity_bps),
        user_harvested_w=as_given(harvested),
    )


def _solve_for_one(band: Band, scheme: str, search: Search) -> Result:
    """Solve the single link that has the one user's limits, and add the axis of users."""
    (user,), (channels,) = band.users, band.channels
    rate_min = max(band.link.r_min_bps, user.r_min_bps)
    link = replace(band.link, r_min_bps=rate_min, harvest_min_w=least_harvest_w(user, band.link))
    if not user.harvests:
        link, search = replace(link, harvest_efficiency=0), replace(search, rho=0, harvester=None)
    result = solve_single_link(channels, link, scheme, search)

    def binds(floor_bps: float) -> bool | Flags:
        return result.binding["r_min"] & (floor_bps >= rate_min * (1 - RESULT_TOLERANCE))

    floors = {"r_min": binds(band.link.r_min_bps), "user_r_min": binds(user.r_min_bps)}
    result = replace(result, rho=np.expand_dims(result.rho, -1), binding=result.binding | floors)
    return ResultWithUsers(
        **vars(result),
        owner=np.where(result.power_w > 0, 0, -1),
        user_capacity_bps=np.expand_dims(result.capacity_bps, -1),
        user_harvested_w=np.expand_dims(result.harvested_w, -1),
    )
