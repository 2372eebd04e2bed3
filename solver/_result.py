"""What `solve` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver._link import Link
from solver._names import CONSTRAINTS, MULTIPLIERS, OPTIMAL, STATUSES, Flags, Floats
from solver._tolerances import PROMISE


class FreeEnergyError(ValueError):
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
    """The best allocation: Python scalars for one realization, arrays for a batch.

    An infeasible realization has NaN for `rho` and `consumed_w`, and zeros elsewhere. A
    `not_converged` one holds the last iterate, with `feasible` false.
    """

    feasible: bool | Flags
    status: str | NDArray[np.str_]
    """optimal, not_converged, infeasible_harvest, infeasible_rate or infeasible_grid."""
    rho: float | Floats
    power_w: Floats
    transmit_w: float | Floats
    capacity_bps: float | Floats
    harvested_w: float | Floats
    consumed_w: float | Floats
    energy_efficiency_bpj: float | Floats
    upper_bound: float | Floats
    """A proven bound on the scheme's objective, over all the ρ searched."""
    gap: float | Floats
    """The relative distance to that bound. NaN where there is none, as for `subgradient`."""
    binding: dict[str, bool | Flags]
    """Whether each of harvest_min, p_max, r_min, p_grid and harvest_max holds with equality."""
    multipliers: dict[str, float | Floats]
    """Their Lagrange multipliers alpha, beta, gamma, lambda and theta."""


def relative_gap(bound: Floats, objective: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = np.where(bound == objective, 0.0, bound / objective - 1)
    gap[np.isinf(gap)] = np.nan
    return gap


def binding(
    link: Link, transmit: Floats, capacity: Floats, harvested: Floats, within: float = PROMISE
) -> list[Any]:
    """Which limits are met with equality, in the order of CONSTRAINTS."""
    supply = link.circuit_power_w + transmit / link.amplifier_efficiency
    pairs = (
        (harvested, link.harvest_min_w),
        (transmit, link.p_max_w),
        (capacity, link.r_min_bps),
        (supply, link.p_grid_w),
        (harvested, link.harvest_max_w),
    )
    lifted = (link.harvest_min_w == 0, False, link.r_min_bps == 0, False, False)
    return [
        (np.abs(value - limit) <= within * limit) & (limit < np.inf and not absent)
        for (value, limit), absent in zip(pairs, lifted, strict=True)
    ]


def assemble(
    link: Link,
    scheme: str,
    answers: Floats,
    power: Floats,
    binds: list[Any],
    multipliers: list[Floats],
    single: bool,
) -> Result:
    """Build a result from the first seven fields of the kernels' answers."""
    status, rho, transmit, capacity, harvested, efficiency, bound = answers[:7]
    solved = ~np.isnan(rho)
    consumed = link.circuit_power_w + transmit / link.amplifier_efficiency - harvested

    def shaped(values: Any) -> Any:
        return values[0].item() if single else values

    return Result(
        feasible=shaped(status == OPTIMAL),
        status=shaped(np.array(STATUSES)[status.astype(np.intp)]),
        rho=shaped(rho),
        power_w=power[0] if single else power,
        transmit_w=shaped(transmit),
        capacity_bps=shaped(capacity),
        harvested_w=shaped(harvested),
        consumed_w=shaped(np.where(solved, consumed, np.nan)),
        energy_efficiency_bpj=shaped(efficiency),
        upper_bound=shaped(bound),
        gap=shaped(relative_gap(bound, capacity if scheme == "capacity" else efficiency)),
        binding={name: shaped(b & solved) for name, b in zip(CONSTRAINTS, binds, strict=True)},
        multipliers={name: shaped(m) for name, m in zip(MULTIPLIERS, multipliers, strict=True)},
    )
