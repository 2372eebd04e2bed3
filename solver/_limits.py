"""The constraints C1 to C4 and C7, for whoever asks whether they bind or are broken."""

import math
from typing import NamedTuple

from solver._link import Link
from solver._names import Flags, Floats
from solver._receivers import Flows


class Limit(NamedTuple):
    value: Floats
    limit: float
    is_floor: bool = False

    def binds(self, near: float) -> bool | Flags:
        """Whether the value lies within the share `near` of a limit that is not lifted."""
        is_lifted = self.limit == (0 if self.is_floor else math.inf)
        return not is_lifted and abs(self.value - self.limit) <= near * self.limit


def supply_w(link: Link, flows: Flows) -> Floats:
    """What the transmitter draws from the mains."""
    return link.circuit_power_w + flows.transmit_w / link.amplifier_efficiency


def limits(link: Link, flows: Flows) -> dict[str, Limit]:
    found = {
        "harvest_min": Limit(flows.harvested_w, link.harvest_min_w, is_floor=True),
        "p_max": Limit(flows.transmit_w, link.p_max_w),
        "r_min": Limit(flows.capacity_bps, link.r_min_bps, is_floor=True),
        "p_grid": Limit(supply_w(link, flows), link.p_grid_w),
        "harvest_max": Limit(flows.harvested_w, link.harvest_max_w),
    }
    if flows.peak_w is not None:
        found["peak"] = Limit(flows.peak_w, link.peak_ratio * link.p_max_w)
    return found
