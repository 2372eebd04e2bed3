"""A link with all that `solve` needs, and the model's equations in plain NumPy to judge by."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver import Harvester, Link, Result, solve

Floats = NDArray[np.float64]


def each(values: Any) -> Any:
    """Values of whole links, ready to meet those of their subcarriers."""
    return np.asarray(values)[..., None]


class Measured(NamedTuple):
    capacity: Any
    harvested: Any
    transmit: Any
    supply: Any
    peak: Any


@dataclass(frozen=True)
class Case:
    gain: Floats
    interference_w: Floats
    link: Link
    scheme: str
    m: int
    harvester: Harvester | None = None
    receiver: str = "power_splitting"

    def solve(self, **changes: Any) -> Result:
        return solve(**(vars(self) | changes))

    def objective(self, result: Result) -> Any:
        by_capacity = np.equal(self.scheme, "capacity")
        return np.where(by_capacity, result.capacity_bps, result.energy_efficiency_bpj)[()]

    @property
    def noise(self) -> Any:
        return each(self.link.antenna_noise_w) + self.interference_w

    def sinr_per_watt(self, rho: Any) -> Any:
        decoded = each(1 - rho) if self.receiver == "power_splitting" else 1
        noise = decoded * self.noise + each(self.link.processing_noise_w)
        return decoded / each(self.link.snr_gap) * self.gain / noise

    def harvest(self, radio: Any) -> Any:
        if self.harvester is None:
            return self.link.harvest_efficiency * radio
        return np.interp(radio, self.harvester.input_w, self.harvester.output_w)

    def measure(self, rho: Any, power: Floats, slot: Any = 0.0) -> Measured:
        """Subcarriers are the last axis of `power`."""
        link, sent = self.link, power.sum(axis=-1)
        width = link.bandwidth_hz * link.rx_antennas / self.gain.shape[-1] / math.log(2)
        capacity = width * np.log1p(power * self.sinr_per_watt(rho)).sum(axis=-1)
        noise = self.noise.sum(axis=-1)
        radio = (power * self.gain).sum(axis=-1) + noise
        if self.receiver == "time_switching":
            harvested = rho * self.harvest(self.gain.max(axis=-1) * slot + noise)
            capacity, transmit = (1 - rho) * capacity, (1 - rho) * sent + rho * slot
        elif self.receiver == "ideal":
            harvested = np.minimum(self.harvest(radio), link.harvest_max_w)
            transmit = sent
        else:
            harvested, transmit = self.harvest(rho * radio), sent
        supply = link.circuit_power_w + transmit / link.amplifier_efficiency
        return Measured(capacity, harvested, transmit, supply, np.maximum(sent, slot))

    def limits(self, measured: Measured) -> dict[str, tuple[Any, Any]]:
        """Each constraint as (left, right) of left ≤ right."""
        link = self.link
        found = {
            "harvest_min": (link.harvest_min_w, measured.harvested),
            "p_max": (measured.transmit, link.p_max_w),
            "r_min": (link.r_min_bps, measured.capacity),
            "p_grid": (measured.supply, link.p_grid_w),
            "harvest_max": (measured.harvested, link.harvest_max_w),
        }
        if self.receiver == "time_switching":
            found["peak"] = (measured.peak, link.peak_ratio * link.p_max_w)
        return found
