"""The class `Result` that `solve` returns, and its assembly from a kernel's output."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from solver._codes import NOT_CONVERGED, OPTIMAL, STATUSES, Flags, Floats
from solver._constraints import constraints, supply_w
from solver._kernel_types import KernelResult
from solver._link import Link
from solver._receivers import Performance, Receiver


class FreeEnergyError(ValueError):
    """The harvest could cover all consumption, so that bits per joule have no maximum.

    Attributes:
        realization: The index of a realization in which that can happen.
        p_max_w: The P_max at which it can.
    """

    def __init__(self, realization: int, p_max_w: float) -> None:
        super().__init__(realization, p_max_w)
        self.realization, self.p_max_w = realization, p_max_w

    def __str__(self) -> str:
        return (
            f"In realization {self.realization} the harvest could pay for the circuits and the "
            "amplifier: consumed power can reach zero, so efficiency has no meaning. Raise the "
            "circuit power, lower the harvest's upper limit below it, or check the gains' scale."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The best allocation. Each field is a scalar for one realization, and an array for several.

    An infeasible realization has NaN for `rho` and `consumed_w`, and zeros elsewhere. A
    `not_converged` one holds the last iterate.

    Attributes:
        feasible: Whether the status is optimal or feasible.
        status: optimal, not_converged, infeasible_harvest, infeasible_rate or infeasible_grid.
            With several users it may also be feasible, which meets every constraint but not its
            bound, or no_answer, where nothing was found and nothing was proven.
        rho: The splitting ratio ρ. It is τ with time switching, and NaN for the ideal receiver.
            With `users` there is one for each user.
        power_w: The powers, in the shape of `gain` without its axis of users. With time switching,
            those of the decoding slot.
        transmit_w: The mean transmit power.
        capacity_bps: The capacity U.
        harvested_w: The harvested power H.
        consumed_w: The consumed power D: the circuits and the amplifier, less the harvest.
        energy_efficiency_bpj: U / D.
        upper_bound: A proven bound on the scheme's objective, over all the ρ searched.
        gap: The relative distance to that bound. NaN where there is none, as for `subgradient`.
        binding: Whether each of harvest_min, p_max, r_min, p_grid and harvest_max holds with
            equality. Time switching adds peak, and `users` adds user_r_min. A limit on each user
            binds if it does for any of them.
        multipliers: Their Lagrange multipliers alpha, beta, gamma, lambda and theta. Empty for time
            switching and for several users.
        harvest_slot_w: With time switching, the power E of the harvesting slot.
        owner: With `users`, the index of the user that decodes each subcarrier, or −1 for none.
        user_capacity_bps, user_harvested_w: With `users`, each user's part of U and of H.
    """

    feasible: bool | Flags
    status: str | NDArray[np.str_]
    rho: float | Floats
    power_w: Floats
    transmit_w: float | Floats
    capacity_bps: float | Floats
    harvested_w: float | Floats
    consumed_w: float | Floats
    energy_efficiency_bpj: float | Floats
    upper_bound: float | Floats
    gap: float | Floats
    binding: dict[str, bool | Flags]
    multipliers: dict[str, float | Floats]
    harvest_slot_w: float | Floats = 0.0
    # These are None without `users`. They are no fields then, so a loop over the fields skips them.
    owner = user_capacity_bps = user_harvested_w = cast(Any, None)


@dataclass(frozen=True, kw_only=True, eq=False)
class ResultWithUsers(Result):
    """The `Result` of a call with `users`, which has three more fields."""

    owner: NDArray[np.intp]
    user_capacity_bps: Floats
    user_harvested_w: Floats


_STATUSES = np.array(STATUSES)


def assemble(
    link: Link, receiver: Receiver, results: Floats, power: Floats, tolerance: float, single: bool
) -> Result:
    """Return a `Result` from the fields of `KernelResult` × realizations, and the powers.

    A constraint binds within the share `tolerance` of its limit. With `single` there is one
    realization, and the fields are Python scalars.
    """
    result: Any = KernelResult._make(results[:, 0].tolist() if single else results)
    performance = Performance(
        result.transmit,
        result.capacity,
        result.harvested,
        result.peak if receiver.has_slots else None,
    )
    solved = result.status <= NOT_CONVERGED
    zero = 0.0 if single else np.zeros(len(power))
    consumed = np.where(solved, supply_w(link, performance) - result.harvested, np.nan)
    by_p_max = link.transmit_cap_w == link.p_max_w
    multipliers = {
        "alpha": result.alpha,
        "beta": result.cap_price if by_p_max else zero,
        "gamma": result.gamma,
        "lambda": zero if by_p_max else result.cap_price * link.amplifier_efficiency,
        "theta": result.theta,
    }
    return Result(
        feasible=result.status == OPTIMAL,
        status=STATUSES[int(result.status)] if single else _STATUSES[result.status.astype(np.intp)],
        rho=result.rho,
        power_w=power[0] if single else power,
        transmit_w=result.transmit,
        capacity_bps=result.capacity,
        harvested_w=result.harvested,
        consumed_w=float(consumed) if single else consumed,
        energy_efficiency_bpj=result.efficiency,
        upper_bound=result.bound,
        gap=result.gap,
        binding={
            name: solved & limit.binds(tolerance)
            for name, limit in constraints(link, performance).items()
        },
        multipliers={} if receiver.has_slots else multipliers,
        harvest_slot_w=result.slot,
    )


def relative_gap(bound: Floats, objective: Floats) -> Floats:
    """Return `bound` / `objective` − 1, like `Result.gap`. It is NaN where it would be infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = np.where(bound == objective, 0.0, bound / objective - 1)
    return np.where(np.isinf(gap), np.nan, gap)
