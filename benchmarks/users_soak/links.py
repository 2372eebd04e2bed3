"""A link with several users, and the model's equations in plain NumPy to judge by."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from benchmarks.links import Floats
from solver import Harvester, Link, Result, User, solve


class Allocation(NamedTuple):
    """A power and an owner (or −1) for each subcarrier, and a ratio for each user."""

    power_w: Floats
    rho: Floats
    owner: Any


class Achieved(NamedTuple):
    """What an allocation achieves. The first two fields have an entry for each user."""

    capacity: Any
    harvested: Any
    transmit: Any
    supply: Any

    @property
    def consumed(self) -> Any:
        """The consumed power D."""
        return self.supply - self.harvested.sum()


@dataclass(frozen=True)
class SharedLink:
    """The arguments of `solve` for one realization with several users.

    Attributes:
        stop: `max_gap` and `max_nodes`, where they are not the defaults.
        planted: The allocation around which the limits were drawn. It may break them.
    """

    gain: Floats
    interference_w: Floats
    link: Link
    users: tuple[User, ...]
    scheme: str = "efficiency"
    m: int = 1000
    rho: tuple[float, ...] | None = None
    harvester: Harvester | None = None
    receiver: str = "power_splitting"
    stop: dict[str, Any] = field(default_factory=dict)
    planted: Allocation | None = None

    def solve(self, **changes: Any) -> Result:
        """Return the solver's answer, with these arguments changed."""
        names = "link", "users", "scheme", "m", "rho", "harvester", "receiver"
        arguments = {name: getattr(self, name) for name in names} | self.stop | changes
        return solve(self.gain, self.interference_w, **arguments)

    @cached_property
    def decodes(self) -> Any:
        """Whether each user may own subcarriers."""
        return np.array([user.role != "energy" for user in self.users])

    @cached_property
    def harvests(self) -> Any:
        """Whether each user harvests, and so has the constraint C1."""
        return np.array([user.role != "data" for user in self.users])

    @cached_property
    def splits(self) -> Any:
        """Whether each user has a ratio to choose."""
        return self.decodes & self.harvests & (self.receiver != "ideal")

    @cached_property
    def r_min_bps(self) -> Floats:
        """Each user's own rate floor."""
        return np.array([user.r_min_bps for user in self.users])

    @cached_property
    def harvest_min_w(self) -> Floats:
        """The least that each user must harvest."""
        floors = [user.harvest_min_w for user in self.users]
        least: Floats = np.array([self.link.harvest_min_w if w is None else w for w in floors])
        return np.where(self.harvests, least, 0.0)

    @cached_property
    def ratios(self) -> Floats:
        """The allowed ratios in rising order. It is empty if ρ is continuous."""
        return np.arange(self.m) / max(self.m, 1) if self.rho is None else np.unique(self.rho)

    @cached_property
    def noise(self) -> Floats:
        """The noise and interference ahead of the splitters, as users × subcarriers."""
        return self.link.antenna_noise_w + self.interference_w

    def harvest(self, radio: Any) -> Any:
        """Return the harvester's output for each user's input."""
        if self.harvester is None:
            return self.link.harvest_efficiency * radio
        x, y = np.array([self.harvester.input_w, self.harvester.output_w], radio.dtype)
        shares = (radio[:, None] - x[:-1]) / (x[1:] - x[:-1])
        return np.minimum(np.maximum(shares, 0), 1) @ (y[1:] - y[:-1])

    def measure(self, allocation: Allocation) -> Achieved:
        """Return what an allocation achieves.

        It works in extended precision where the machine has it. At an SNR of 130 dB, the power that
        a rounding error of doubles would free is enough to carry a rate that matters.
        """
        link, power = self.link, allocation.power_w.astype(np.longdouble)
        rho = np.where(self.splits, allocation.rho, 0).astype(np.longdouble)
        decoded = 1 - rho[:, None]
        sinr = decoded * self.gain * power / (decoded * self.noise + link.processing_noise_w)
        owns = allocation.owner == np.arange(len(self.users))[:, None]
        nats = np.log1p(owns * sinr / link.snr_gap).sum(axis=1) * self.decodes
        radio = (self.gain * power + self.noise).sum(axis=1)
        harvested = self.harvest(np.where(self.splits, rho, self.harvests) * radio)
        if self.receiver == "ideal":
            harvested = np.minimum(harvested, link.harvest_max_w)
        transmit = power.sum()
        supply = link.circuit_power_w + transmit / link.amplifier_efficiency
        return Achieved(
            nats * link.bandwidth_hz / power.size / math.log(2), harvested, transmit, supply
        )

    def objective(self, achieved: Achieved) -> float:
        """Return the capacity or the efficiency, whichever the scheme maximises."""
        consumed = achieved.consumed if self.scheme == "efficiency" else 1
        return float(achieved.capacity.sum() / consumed)

    def broken(self, achieved: Achieved, tolerance: float = 0.0) -> list[str]:
        """Return the constraints that are missed by more than this share of their limit."""
        link, over = self.link, 1 + tolerance
        kept = {
            "harvest_min": (self.harvest_min_w <= achieved.harvested * over).all(),
            "harvest_max": achieved.harvested.max() <= link.harvest_max_w * over,
            "p_max": achieved.transmit <= link.p_max_w * over,
            "p_grid": achieved.supply <= link.p_grid_w * over,
            "r_min": link.r_min_bps <= achieved.capacity.sum() * over,
            "user_r_min": (self.r_min_bps <= achieved.capacity * over).all(),
        }
        return [name for name, is_kept in kept.items() if not is_kept]
