"""The constraints C1 to C4 and C7, from which `Result.binding` and the violations are made."""

import math
from typing import NamedTuple

import numpy as np

from solver._codes import Flags, Floats
from solver._link import Link
from solver._receivers import Performance


class ConstrainedValue(NamedTuple):
    """A quantity, and the upper or lower limit that a constraint puts on it."""

    value: Floats
    limit: float
    is_lower_limit: bool = False

    def binds(self, tolerance: float) -> bool | Flags:
        """Return whether the value lies within the share `tolerance` of the limit.

        A lower limit of zero and an infinite upper limit never bind.
        """
        is_lifted = self.limit == (0 if self.is_lower_limit else math.inf)
        return not is_lifted and abs(self.value - self.limit) <= tolerance * self.limit

    def violation(self) -> Floats:
        """Return by what share of its limit the constraint is missed, or 0 where it holds."""
        miss = self.limit - self.value if self.is_lower_limit else self.value - self.limit
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(miss > 0, miss / self.limit, 0.0)


def supply_w(link: Link, performance: Performance) -> Floats:
    """Return the power that the transmitter's circuits and amplifier draw from the mains."""
    return link.circuit_power_w + performance.transmit_w / link.amplifier_efficiency


def constraints(link: Link, performance: Performance) -> dict[str, ConstrainedValue]:
    """Return the constraints on an allocation, by the names that results give them."""
    found = {
        "harvest_min": ConstrainedValue(
            performance.harvested_w, link.harvest_min_w, is_lower_limit=True
        ),
        "p_max": ConstrainedValue(performance.transmit_w, link.p_max_w),
        "r_min": ConstrainedValue(performance.capacity_bps, link.r_min_bps, is_lower_limit=True),
        "p_grid": ConstrainedValue(supply_w(link, performance), link.p_grid_w),
        "harvest_max": ConstrainedValue(performance.harvested_w, link.harvest_max_w),
    }
    if performance.peak_w is not None:
        found["peak"] = ConstrainedValue(performance.peak_w, link.peak_ratio * link.p_max_w)
    return found
