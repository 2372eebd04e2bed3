"""What `solve` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver._limits import limits, supply_w
from solver._link import Link
from solver._names import NOT_CONVERGED, OPTIMAL, STATUSES, Flags, Floats
from solver._receivers import Flows, Receiver
from solver._records import Answer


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
    """τ with time switching, and NaN for the ideal receiver."""
    power_w: Floats
    """With time switching, the decoding slot's."""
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
    """Whether each of harvest_min, p_max, r_min, p_grid and harvest_max holds with equality.

    Time switching adds peak.
    """
    multipliers: dict[str, float | Floats]
    """Their Lagrange multipliers alpha, beta, gamma, lambda and theta. Empty for time switching."""
    harvest_slot_w: float | Floats = 0.0
    """With time switching, the power E of the harvesting slot."""


_STATUSES = np.array(STATUSES)


def assemble(
    link: Link, receiver: Receiver, answers: Floats, power: Floats, near: float, single: bool
) -> Result:
    """Build a result from `Answer`'s fields × realizations. A limit binds within the share `near`.

    The same lines serve the Python floats of one realization and the arrays of a batch.
    """
    answer: Any = Answer._make(answers[:, 0].tolist() if single else answers)
    flows = Flows(
        answer.transmit,
        answer.capacity,
        answer.harvested,
        answer.peak if receiver.has_slots else None,
    )
    solved, none = answer.status <= NOT_CONVERGED, 0.0 if single else np.zeros(len(power))
    consumed = np.where(solved, supply_w(link, flows) - answer.harvested, np.nan)
    by_p_max = link.transmit_cap_w == link.p_max_w
    multipliers = {
        "alpha": answer.alpha,
        "beta": answer.cap_price if by_p_max else none,
        "gamma": answer.gamma,
        "lambda": none if by_p_max else answer.cap_price * link.amplifier_efficiency,
        "theta": answer.theta,
    }
    return Result(
        feasible=answer.status == OPTIMAL,
        status=STATUSES[int(answer.status)] if single else _STATUSES[answer.status.astype(np.intp)],
        rho=answer.rho,
        power_w=power[0] if single else power,
        transmit_w=answer.transmit,
        capacity_bps=answer.capacity,
        harvested_w=answer.harvested,
        consumed_w=float(consumed) if single else consumed,
        energy_efficiency_bpj=answer.efficiency,
        upper_bound=answer.bound,
        gap=answer.gap,
        binding={name: solved & limit.binds(near) for name, limit in limits(link, flows).items()},
        multipliers={} if receiver.has_slots else multipliers,
        harvest_slot_w=answer.slot,
    )
